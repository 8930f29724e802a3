"""Several expansions on one set of atoms, so that any combination is an expansion."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.errors import InputError
from hofdkit.expansion.atoms import canonical, slots
from hofdkit.expansion.expansion import Expansion, needed_sizes
from hofdkit.expansion.functions import Functions
from hofdkit.kernels.codes import ORDINAL, number_rows
from hofdkit.remarks.remark import phrase


class Stack:
    """k expansions of p inputs, on a atoms in t terms.

    Attributes
    ----------
    whole : Expansion
        Their sum, with every term and atom.
    coefficients : ndarray of shape (k, a)
    constants : ndarray of shape (k,)
    """

    def __init__(self, expansions: Sequence[Expansion], p: int) -> None:
        terms = sorted({t for own in expansions for t in own.terms}, key=lambda t: (len(t), t))
        numbers, width = {t: k for k, t in enumerate(terms)}, max(map(len, terms), default=1)
        functions, shifts = _joined(expansions, p)
        keys = []
        for own, shift in zip(expansions, shifts, strict=True):
            owners = np.array([numbers[term] for term in own.terms], np.int64)[own.owners]
            atoms = canonical((own.atoms + shift[slots(own.atoms)])[:, :width], width)
            keys.append(np.column_stack([owners, atoms]))
        first, places = number_rows(rows := np.concatenate(keys))
        modes = np.repeat(np.arange(len(keys)), list(map(len, keys)))
        self.coefficients = np.zeros((len(expansions), len(first)))
        given = np.concatenate([own.coefficients for own in expansions])
        np.add.at(self.coefficients, (modes, places), given)
        self.constants = np.array([own.constant for own in expansions])
        parts = rows[first, 1:], self.coefficients.sum(axis=0), rows[first, 0]
        self.whole = Expansion(functions, tuple(terms), *parts, float(self.constants.sum()))

    def combined(self, loadings: Floats, constant: float) -> tuple[Expansion, Ints]:
        """Return a constant plus `loadings` (k,) of the expansions, and which terms that has."""
        whole, coefficients = self.whole, loadings @ self.coefficients
        used = coefficients != 0
        present, owners = np.unique(whole.owners[used], return_inverse=True)
        terms = tuple(whole.terms[t] for t in present.tolist())
        functions = {i: whole.functions[i] for i in sorted({i for term in terms for i in term})}
        parts = whole.atoms[used], coefficients[used], owners
        return Expansion(
            functions, terms, *parts, constant + float(loadings @ self.constants)
        ), present

    def apart(self, modes: Ints) -> tuple[Expansion, Ints, Ints]:
        """Return each component of some modes as a term of its own, with its mode and term."""
        own, places = np.nonzero(self.coefficients[modes])
        keys = np.column_stack([modes[own], self.whole.owners[places]])
        first, owners = number_rows(keys)
        terms = tuple(self.whole.terms[t] for t in keys[first, 1].tolist())
        parts = self.whole.atoms[places], self.coefficients[modes[own], places], owners
        return Expansion(self.whole.functions, terms, *parts, 0.0), keys[first, 0], keys[first, 1]


def _joined(expansions: Sequence[Expansion], p: int) -> tuple[dict[int, Functions], Ints]:
    """Return each input's functions in every basis used, and where each fit's start (k, p + 1)."""
    functions, shifts = {}, np.zeros((len(expansions), p + 1), np.int64)
    sizes = [needed_sizes(own.atoms) for own in expansions]
    for i in sorted({i for own in expansions for i in own.functions}):
        users: dict[object, list[int]] = {}
        for k, own in enumerate(expansions):
            # Fits from other processes, or from a file, have equal bases but not the same ones.
            if (given := own.functions.get(i)) is not None:
                users.setdefault((given.family.label, given.recipe.tobytes()), []).append(k)
        parts: list[Functions] = []
        for same in users.values():
            shifts[same, i + 1] = sum(part.size for part in parts)
            given, needed = expansions[same[0]].functions[i], max(sizes[k].get(i, 1) for k in same)
            parts.append(given.first(needed) if parts else given)
        functions[i] = replace(parts[0], more=tuple(parts[1:]))
        if functions[i].size > ORDINAL:
            raise InputError(phrase("The modes use too many functions. Lower {@degree}."))
    return functions, shifts
