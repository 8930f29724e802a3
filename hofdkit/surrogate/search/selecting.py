"""Calling the selector."""

from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.contracts import checked_path
from hofdkit.errors import InputError, PluginError
from hofdkit.selectors.protocol import Gram, Problem
from hofdkit.surrogate.atoms import number_terms
from hofdkit.surrogate.search.dictionary import Dictionary


@dataclass(frozen=True)
class Selection:
    """A selector's path from the empty fit on: s fits on the atoms at m places."""

    places: Ints
    coefficients: Floats
    dof: Floats
    positions: Floats


def most_atoms(dictionary: Dictionary) -> int:
    """Return how many atoms a fit may keep."""
    return max(int(min(0.6 * dictionary.sample.n, 400 + 2 * dictionary.grammar.inputs, 2500)), 1)


def select(
    dictionary: Dictionary,
    atoms: Ints,
    gram: Gram,
    xty: Floats,
    penalty: Floats,
    max_atoms: int,
    max_steps: int,
    min_gain: float,
) -> Selection:
    """Run the selector on k unit-norm atoms, and check what it returns."""
    options = dictionary.options
    if not len(atoms) or not xty.any():
        return Selection(np.zeros(0, np.int64), np.zeros((1, 0)), np.zeros(1), np.full(1, -np.inf))
    problem = Problem(
        gram=gram,
        xty=xty.copy(),
        yty=1.0,
        n=dictionary.sample.n,
        terms=number_terms(atoms)[1],
        penalty=penalty / penalty.min(),
        max_atoms=max_atoms,
        max_steps=max_steps,
        min_gain=min_gain,
    )
    try:
        path = options.selector.select(problem)
    except (InputError, PluginError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(
            f"Selector {options.selector_label!r} failed with {error!r}. Choose another selector, "
            "or run hofdkit.testing.check_selector on this one."
        ) from error
    path = checked_path(options.selector_label, path, problem)
    assert path.atoms is not None
    assert path.dof is not None
    assert path.position is not None
    touched = path.coefficients.any(axis=0)
    coefficients = np.zeros((len(path.dof) + 1, np.count_nonzero(touched)))
    coefficients[1:] = path.coefficients if touched.all() else path.coefficients[:, touched]
    return Selection(
        path.atoms[touched],
        coefficients,
        np.concatenate([[0.0], path.dof]),
        np.concatenate([[-np.inf], path.position]),
    )
