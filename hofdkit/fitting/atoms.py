"""Naming atoms, and pricing them.

An atom is a row of codes, largest first and padded with 0. A code names one function of one
input: ``(input + 1) << SHIFT | rank``, where the simplest function has rank 1. The row of zeros
is the constant.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from math import comb, log

import numpy as np

from hofdkit.arrays import Floats, Ints

Term = tuple[int, ...]

SHIFT = 10
MOST_FUNCTIONS = 500
_RANK = (1 << SHIFT) - 1


def codes(inputs: Ints | int, ranks: Ints | int) -> Ints:
    """Return the code of each input and rank; rank 0 is the constant."""
    return np.where(np.asarray(ranks) > 0, (np.asarray(inputs, np.int64) + 1) << SHIFT | ranks, 0)


def slots(atoms: Ints) -> Ints:
    """Return input + 1 for each code, and 0 for padding."""
    return atoms >> SHIFT


def ranks(atoms: Ints) -> Ints:
    """Return the rank for each code, and 0 for padding."""
    return atoms & _RANK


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
    padded = np.zeros((len(atoms), order), np.int64)
    padded[:, : atoms.shape[1]] = np.sort(atoms, axis=1)[:, ::-1]
    return padded


def keys(rows: Ints) -> Ints:
    """Return one integer for each row of codes (k, order): exact for pairs, a hash above."""
    return np.asarray(rows @ _multipliers(rows.shape[1]))


@lru_cache
def _multipliers(order: int) -> Ints:
    hashing = np.random.default_rng(0).integers(2**62, size=order) | 1
    return np.concatenate([[1, 2**32], hashing])[:order]


def distinct(*groups: Ints) -> Ints:
    """Join groups of atoms, keeping the first of any repeats, in order."""
    atoms = np.concatenate(groups)
    return atoms[np.sort(np.unique(keys(atoms), return_index=True)[1])]


def number_terms(atoms: Ints) -> tuple[Ints, Ints]:
    """Return the first atom (t,) of each term, and each atom's term number (k,)."""
    _, first, numbers = np.unique(keys(slots(atoms)), return_index=True, return_inverse=True)
    return first, numbers


def subterms(term: Term) -> list[Term]:
    """Return the strict subsets of a term, smallest first, from the empty one on."""
    return [subset for size in range(len(term)) for subset in combinations(term, size)]


@lru_cache(maxsize=256)
def rank_grid(sizes: tuple[int, ...], flat: tuple[bool, ...], cap: int | None) -> Ints:
    """Return the ranks (k, len(sizes)) of all products whose degrees sum to at most `cap`.

    A function's degree is its rank, or 1 where its input is `flat`. The result is shared.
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
class Grammar:
    """Which atoms exist, and what each must earn to be kept.

    A price is in units of the noise variance over n, as for an information criterion. It is about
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
    """

    order: int
    cap: int | None
    inputs: int
    contrasts: Ints
    asked: tuple[int | None, ...]

    def degrees(self, atoms: Ints) -> Ints:
        """Return the degree of each code. Every function of an unordered input has degree 1."""
        return np.where(self.contrasts[slots(atoms)] > 0, 1, ranks(atoms))

    def complexity(self, atoms: Ints) -> Floats:
        """Return each code's part of an atom's price."""
        return np.asarray(
            2 * np.log(np.maximum(self.contrasts[slots(atoms)], ranks(atoms).clip(1)))
        )

    def atom_prices(self, atoms: Ints, n: float) -> Floats:
        """Return the price (k,) of each atom within a term that is kept already."""
        return np.asarray(log(max(n, 3.0)) + self.complexity(atoms).sum(axis=1))

    def order_price(self, order: int) -> float:
        """Return the price of a new term of this order."""
        return 2 * log(comb(self.inputs, order))

    def term_prices(self, atoms: Ints) -> Floats:
        """Return the price (k,) of each atom's term."""
        by_order = np.array([self.order_price(order) for order in range(self.order + 1)])
        return by_order[(atoms > 0).sum(axis=1)]

    def prices(self, atoms: Ints, n: float) -> Floats:
        """Return the price (k,) of each atom as the first of its term."""
        return self.atom_prices(atoms, n) + self.term_prices(atoms)

    def total_price(self, atoms: Ints, n: float) -> float:
        """Return the price of keeping all these atoms."""
        leaders = atoms[number_terms(atoms)[0]]
        mains = int(((leaders > 0).sum(axis=1) == 1).sum())
        # Main effects are priced as a set, so that many small ones can be kept together.
        together = 2 * log(comb(self.inputs, min(mains, self.inputs // 2)))
        rebate = mains * self.order_price(1) - together
        return float(self.atom_prices(atoms, n).sum() + self.term_prices(leaders).sum() - rebate)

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
