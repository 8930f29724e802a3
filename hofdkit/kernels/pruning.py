"""Least squares with backward elimination, by the sweep operator."""

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.jit import kernel

# A Gram matrix cannot resolve a smaller share of the variance than this.
RSS_FLOOR = 1e-12
_COLLINEAR = 1e-8


@kernel
def prune(
    gram: Floats,
    xty: Floats,
    n: float,
    atom_prices: Floats,
    terms: Ints,
    term_prices: Floats,
    is_main: Bools,
    strictness: Floats,
) -> Floats:
    """Fit k unit-norm atoms to a unit-norm y, then drop those that do not earn their price.

    An atom costs `strictness` times its own price, plus its share of its term's price. The price
    of a main effect falls as more are kept. `terms` (k,) indexes `term_prices` and `is_main`.
    Returns coefficients (s, k), one nested fit for each of the s increasing strictnesses.
    """
    k = len(xty)
    swept, inside = np.empty((k + 1, k + 1)), np.zeros(k, np.bool_)
    for a in range(k):
        for b in range(k):
            swept[a, b] = gram[a, b]
        swept[a, k] = swept[k, a] = xty[a]
    swept[k, k] = 1.0
    members, live = np.zeros(len(term_prices)), np.ones(k + 1, np.bool_)
    count = mains = 0
    for a in range(k):
        live[a] = inside[a] = swept[a, a] > _COLLINEAR
        if inside[a]:
            _sweep(swept, live, a)
            count += 1
            mains += is_main[terms[a]] and members[terms[a]] == 0
            members[terms[a]] += 1

    fits = np.zeros((len(strictness), k))
    for s in range(len(strictness)):
        while count:
            rss, freedom = max(swept[k, k], RSS_FLOOR), max(n - count - 1.0, 1.0)
            discount = 2.0 * np.log(max(mains, 1))
            worst, deficit = -1, 0.0
            for a in range(k):
                if inside[a]:
                    t = terms[a]
                    earned = freedom * np.log1p(swept[a, k] ** 2 / abs(swept[a, a]) / rss)
                    shared = max(term_prices[t] - discount * is_main[t], 0.0) / members[t]
                    shortfall = strictness[s] * atom_prices[a] + shared - earned
                    if shortfall > deficit:
                        worst, deficit = a, shortfall
            if worst < 0:
                break
            _sweep(swept, live, worst)
            live[worst] = inside[worst] = False
            count -= 1
            members[terms[worst]] -= 1
            mains -= is_main[terms[worst]] and members[terms[worst]] == 0
        for a in range(k):
            if inside[a]:
                fits[s, a] = swept[a, k]
    return fits


@kernel
def _sweep(matrix: Floats, live: Bools, pivot: int) -> None:
    """Move an atom into the fit, or out of it for good. Rows that are not live go stale."""
    row, inverse = matrix[pivot], 1.0 / matrix[pivot, pivot]
    for a in range(len(matrix)):
        if live[a] and a != pivot:
            other, factor = matrix[a], matrix[a, pivot] * inverse
            for b in range(len(row)):
                other[b] -= factor * row[b]
            other[pivot] = factor
    for b in range(len(row)):
        row[b] *= inverse
    row[pivot] = -inverse
