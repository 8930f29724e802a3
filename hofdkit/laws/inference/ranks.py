"""Weighted rows as the tests see them: ranks, and polynomials of the ranks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.expansion.functions import Points

# The pairs of p inputs cost (degree × p)² multiplications a row.
_MOST_POLYNOMIALS, _MOST_DEGREE = 1000, 4


@dataclass(frozen=True)
class RankedRuns:
    """The columns (p, n) of inputs that vary, and the weights (n,) of their rows.

    Attributes
    ----------
    marginals : list of p Points
        The distinct values in order, with a blank last, and their shares.
    numbers : ndarray of shape (p, n)
        The place of each value among those.
    ranks : ndarray of shape (p, n)
        The middle of each value's share, from 0 to 1.
    is_factor : ndarray of shape (p,)
    """

    columns: Floats
    weights: Floats
    marginals: Sequence[Points]
    numbers: Ints
    ranks: Floats
    is_factor: Bools

    @classmethod
    def of(
        cls, columns: Floats, weights: Floats, is_factor: Bools, groups: Ints | None = None
    ) -> "RankedRuns":
        """Rank all the rows, or the first of each of these `groups` (n,) with all its weight."""
        if groups is not None:
            columns = columns[:, np.unique(groups, return_index=True)[1]]
            weights = np.asarray(np.bincount(groups, weights), float)
        marginals, ranks, numbers = [], np.empty(columns.shape), np.empty(columns.shape, np.int32)
        for i, column in enumerate(columns):
            values, numbers[i] = np.unique(column, return_inverse=True)
            shares = np.asarray(np.bincount(numbers[i], weights), float)
            marginals.append((values, shares))
            ranks[i] = (np.cumsum(shares) - shares / 2)[numbers[i]]
        return cls(columns, weights, marginals, numbers, ranks, is_factor)

    @property
    def p(self) -> int:
        return len(self.columns)

    @cached_property
    def size(self) -> float:
        """The number of equal rows that would tell as much."""
        return float(1 / (self.weights @ self.weights))

    @cached_property
    def levels(self) -> Ints:
        """The number (p,) of distinct values."""
        return np.array([len(values) for values, _ in self.marginals])

    @cached_property
    def polynomials(self) -> Floats:
        """Orthonormal ones (degree, p, n) of the ranks, with 0 beyond the last there is."""
        degree = int(np.clip(_MOST_POLYNOMIALS // self.p, 2, _MOST_DEGREE))
        found, line = np.empty((degree, *self.ranks.shape), np.float32), 2 * self.ranks - 1
        before, last, norms = np.zeros(line.shape), np.ones(line.shape), np.zeros((self.p, 1))
        for k in range(degree):
            rest = line * last
            rest -= ((rest * last) @ self.weights)[:, None] * last + norms * before
            norms = np.sqrt(rest**2 @ self.weights)[:, None]
            rest *= (self.levels[:, None] > k + 1) / np.maximum(norms, 1e-12)
            before, last, found[k] = last, rest, rest
        return found

    @cached_property
    def moments(self) -> Floats:
        """The mean products (degree, p, degree, p) of the polynomials, over their standard error.

        Those of two independent inputs are nearly standard normal, and independent.
        """
        degree, p, _ = self.polynomials.shape
        roots = np.sqrt(self.weights * np.sqrt(self.size)).astype(np.float32)
        flat = self.polynomials.reshape(degree * p, -1) * roots
        return np.asarray(flat @ flat.T).reshape(degree, p, degree, p)
