"""Naming atoms, and their penalties. `kernels.codes` gives the layout of an atom."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from math import comb, log

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.codes import ORDINAL, SHIFT, number_rows, penalties_of, sort_codes

Term = tuple[int, ...]


def codes(inputs: Ints | int, ordinals: Ints | int) -> Ints:
    """Return the code of each input and ordinal; ordinal 0 is the constant."""
    return np.where(
        np.asarray(ordinals) > 0, (np.asarray(inputs, np.int64) + 1) << SHIFT | ordinals, 0
    )


def slots(atoms: Ints) -> Ints:
    """Return input + 1 for each code, and 0 for padding."""
    return atoms >> SHIFT


def ordinals(atoms: Ints) -> Ints:
    """Return the ordinal for each code, and 0 for padding."""
    return atoms & ORDINAL


def inputs_of(atoms: Ints) -> list[int]:
    """Return the inputs that the atoms use, in increasing order."""
    return [slot - 1 for slot in sorted(set(slots(atoms).ravel().tolist())) if slot]


def terms_of(atoms: Ints) -> list[Term]:
    """Return the inputs of each atom (k, order), in increasing order."""
    return [tuple(slot - 1 for slot in reversed(row) if slot) for row in slots(atoms).tolist()]


def no_atoms(order: int) -> Ints:
    return np.zeros((0, order), np.int64)


def canonical(atoms: Ints, order: int) -> Ints:
    """Sort the codes of atoms (k, order or fewer), and pad them to shape (k, order)."""
    return sort_codes(np.ascontiguousarray(atoms, np.int64), order)


def distinct(*groups: Ints) -> Ints:
    """Join groups of atoms, keeping the first of any repeats, in order."""
    atoms = np.concatenate(groups)
    return atoms.take(number_rows(atoms)[0], axis=0)


def are_among(atoms: Ints, others: Ints) -> Bools:
    """Return whether each row of `atoms` (k, order) is a row of `others`."""
    first, numbers = number_rows(np.concatenate([others, atoms]))
    return first.take(numbers[len(others) :]) < len(others)


def number_terms(atoms: Ints) -> tuple[Ints, Ints]:
    """Return the first atom (t,) of each term, and each atom's term number (k,)."""
    return number_rows(slots(atoms))


def orders_of(atoms: Ints) -> Ints:
    """Return how many inputs each atom (k, order) has."""
    return np.asarray(np.add.reduce(atoms != 0, axis=1))


@lru_cache(maxsize=4096)
def subterms(term: Term) -> tuple[Term, ...]:
    """Return the strict subsets of a term, smallest first, from the empty one on."""
    return tuple(subset for size in range(len(term)) for subset in combinations(term, size))


@lru_cache(maxsize=256)
def ordinal_grid(sizes: tuple[int, ...], flat: tuple[bool, ...], cap: int | None) -> Ints:
    """Return the ordinals (k, len(sizes)) of all products whose degrees sum to at most `cap`.

    A function's degree is its ordinal, or 1 where its input is `flat`. The result is shared.
    """
    grid, spent = np.zeros((1, 0), np.int64), np.zeros(1, np.int64)
    for position, (size, is_flat) in enumerate(zip(sizes, flat, strict=True)):
        own = np.arange(1, size + 1)
        totals = spent[:, None] + (np.ones_like(own) if is_flat else own)
        room = np.inf if cap is None else cap - (len(sizes) - position - 1)
        rows, columns = np.nonzero(totals <= room)
        grid, spent = np.column_stack([grid[rows], own[columns]]), totals[rows, columns]
    return grid


@dataclass(frozen=True)
class AtomRules:
    """Which atoms exist, and what each must earn to be kept.

    A penalty is in units of the noise variance over n, as for an information criterion. It is about
    twice the logarithm of the number of atoms that are as simple, so that the best of them seldom
    earns it by chance.

    Attributes
    ----------
    order : int
    cap : int or None
        The limit on the summed degrees of a product.
    inputs : int
        How many inputs vary.
    contrasts : ndarray of shape (p + 1,)
        By slot: the number of functions of an unordered input, and 0 for any other.
    asked : tuple of p (int or None)
        The degree that the user gave for each input.
    between : ndarray of shape (p + 1,), or None
        By slot, where there are blocks: the share of an input's variance that lies between them.
    design_effects : (float, float)
        How many times its penalty an atom pays if it varies only between blocks, and only within.
    """

    order: int
    cap: int | None
    inputs: int
    contrasts: Ints
    asked: tuple[int | None, ...]
    between: Floats | None = None
    design_effects: tuple[float, float] = (1.0, 1.0)

    def are_between(self, atoms: Ints) -> Bools:
        """Return whether each atom (k, order) is constant within every block."""
        if self.between is None:
            return np.zeros(len(atoms), bool)
        return np.asarray((self.between[slots(atoms)] == 1).all(axis=1))

    def _inflated(self, atoms: Ints, penalties: Floats) -> Floats:
        if self.between is None:
            return penalties
        share, (between, within) = self.between[slots(atoms)].prod(axis=1), self.design_effects
        effects = share * between + (1 - share) * within
        # A product with an input of the blocks may be their own slopes, which are noise as well.
        return np.asarray(penalties * np.maximum(effects, orders_of(atoms) > 1))

    def degrees(self, atoms: Ints) -> Ints:
        """Return the degree of each code. Every function of an unordered input has degree 1."""
        return np.where(self.contrasts[slots(atoms)] > 0, 1, ordinals(atoms))

    def complexity(self, atoms: Ints) -> Floats:
        """Return the part (k,) of each atom's penalty that its degrees account for."""
        return penalties_of(np.ascontiguousarray(atoms), self.contrasts, np.zeros(self.order + 2))

    def atom_penalties(self, atoms: Ints, n: float) -> Floats:
        """Return the penalty (k,) of each atom within a term that is kept already."""
        by_order = np.zeros(self.order + 2) + log(max(n, 3.0))
        return self._inflated(atoms, penalties_of(atoms, self.contrasts, by_order))

    @cached_property
    def order_penalties(self) -> Floats:
        """The penalty of a new term of each order, from 0 up."""
        return np.array([2 * log(comb(self.inputs, order)) for order in range(self.order + 1)])

    def term_penalties(self, atoms: Ints) -> Floats:
        """Return the penalty (k,) of each atom's term."""
        return self._inflated(atoms, self.order_penalties[orders_of(atoms)])

    def penalties(self, atoms: Ints, n: float) -> Floats:
        """Return the penalty (k,) of each atom as the first of its term."""
        by_order = self.order_penalties + log(max(n, 3.0))
        return self._inflated(atoms, penalties_of(atoms, self.contrasts, by_order))

    def total_penalty(self, atoms: Ints, n: float) -> float:
        """Return the penalty of keeping all these atoms."""
        leaders = atoms[number_terms(atoms)[0]]
        mains = int(np.count_nonzero(orders_of(leaders) == 1))
        # Main effects are penalised as a set, so that many small ones can be kept together.
        together = 2 * log(comb(self.inputs, min(mains, self.inputs // 2)))
        rebate = mains * self.order_penalties[1] - together
        return float(
            self.atom_penalties(atoms, n).sum() + self.term_penalties(leaders).sum() - rebate
        )

    def count(self, sizes: Sequence[int]) -> int:
        """Return the size of the dictionary, where input i has `sizes[i]` functions."""
        cap = self.cap or 0
        # counts[o, d] is the number of products of o functions whose degrees sum to d.
        counts = np.zeros((self.order + 1, cap + 1), object)
        counts[0, 0] = 1
        for size, contrasts in zip(sizes, self.contrasts[1:], strict=True):
            before = counts[:-1].copy()
            if self.cap is None:
                counts[1:] += before * size
            elif contrasts:
                counts[1:, 1:] += before[:, :-1] * size
            else:
                for degree in range(1, min(size, cap) + 1):
                    counts[1:, degree:] += before[:, :-degree]
        return sum(sizes) + int(counts[2:].sum())
