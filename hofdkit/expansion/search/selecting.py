"""Calling the selector."""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import number_terms
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.plugins.contracts import Selection, blamed, checked_path
from hofdkit.selectors.protocol import Gram, Problem


def most_atoms(dictionary: Dictionary) -> int:
    """Return how many atoms a fit may keep."""
    return max(int(min(0.6 * dictionary.sample.n, 400 + 2 * dictionary.rules.inputs, 2500)), 1)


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
    """Run the selector on k unit-norm atoms, and return its path from the empty fit on."""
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
    label = options.selector_label
    path = checked_path(label, blamed("selector", label, options.selector.select, problem), problem)
    touched = path.coefficients.any(axis=0)
    coefficients = np.zeros((len(path.dof) + 1, np.count_nonzero(touched)))
    coefficients[1:] = path.coefficients if touched.all() else path.coefficients[:, touched]
    dof, position = np.append(0.0, path.dof), np.append(-np.inf, path.position)
    return Selection(path.atoms[touched], coefficients, dof, position)
