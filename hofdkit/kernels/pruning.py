"""Least squares on a Gram matrix: standardising, partialling out and backward elimination."""

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.jit import kernel

# A Gram matrix cannot resolve a smaller share of the variance than this.
RSS_FLOOR = 1e-12
_COLLINEAR = 1e-8


@kernel
def correlations(sums: Floats, places: Ints, means: Floats, norms: Floats) -> Floats:
    """Centre and scale the mean products of the m atoms at these places, to shape (m, m)."""
    gram, inverses = np.empty((len(places), len(places))), np.zeros(len(places))
    for a in range(len(places)):
        inverses[a] = 1.0 / norms[a]
    for a in range(len(places)):
        row = sums[places[a]]
        for b in range(len(places)):
            gram[a, b] = (row[np.uint64(places[b])] - means[a] * means[b]) * (
                inverses[a] * inverses[b]
            )
    return gram


@kernel
def partial_out(gram: Floats, xty: Floats, places: Ints, count: int) -> Floats:
    """Return the products of what the first `count` of the k atoms at `places` leave of the rest.

    The shape is (k − count + 1, k − count + 1), as y comes last.
    """
    k = len(places)
    # Rows of the Cholesky factor, with spare zeros so that they can be taken four at a time.
    factor, upper = np.zeros((count + 4, k + 1)), np.empty((k + 1, k + 1))
    for a in range(k + 1):
        row, given = upper[a], gram[places[min(a, k - 1)]]
        # Unsigned indices need no test for a negative one, which would keep loops from vectorising.
        start, stop = np.uint64(a), np.uint64(k)
        for b in range(start, stop):
            row[b] = given[np.uint64(places[b])]
        row[k] = xty[places[a]] if a < k else 1.0
        for j in range(0, min(a, count), 4):
            s, t, u, v = factor[j, a], factor[j + 1, a], factor[j + 2, a], factor[j + 3, a]
            for b in range(start, stop + np.uint64(1)):
                first = s * factor[j, b] + t * factor[j + 1, b]
                row[b] -= first + u * factor[j + 2, b] + v * factor[j + 3, b]
        if a < count and row[a] > _COLLINEAR:
            inverse = 1.0 / np.sqrt(row[a])
            for b in range(start, stop + np.uint64(1)):
                factor[a, b] = inverse * row[b]
    left = np.zeros((k + 1 - count, k + 1 - count))
    for a in range(len(left)):
        for b in range(a, len(left)):
            left[a, b] = left[b, a] = upper[count + a, count + b]
    return left


@kernel
def prune(
    gram: Floats,
    xty: Floats,
    places: Ints,
    n: float,
    atom_penalties: Floats,
    terms: Ints,
    term_penalties: Floats,
    is_main: Bools,
    strictness: Floats,
) -> Floats:
    """Fit the k unit-norm atoms at `places` to y, then drop those that do not earn their penalty.

    An atom costs `strictness` times its own penalty, plus its share of its term's penalty. That
    of a main effect falls as more are kept. `terms` (k,) indexes `term_penalties` and `is_main`.
    Returns coefficients (s, k), one nested fit for each of the s increasing strictnesses.
    """
    k = len(places)
    swept, live = np.zeros((k + 1, k + 1)), np.zeros(k + 1, np.bool_)
    for a in range(k):
        for b in range(a + 1):
            swept[a, b] = gram[places[a], places[b]]
        swept[k, a], live[a] = xty[places[a]], True
    swept[k, k], live[k] = 1.0, True
    members, column = np.zeros(len(term_penalties)), np.zeros(k + 1)
    count = mains = 0
    for a in range(k):
        live[a] = swept[a, a] > _COLLINEAR
        if live[a]:
            _sweep(swept, live, a, column)
            count += 1
            mains += is_main[terms[a]] and members[terms[a]] == 0
            members[terms[a]] += 1

    fits = np.zeros((len(strictness), k))
    for s in range(len(strictness)):
        while count:
            rss, dof = max(swept[k, k], RSS_FLOOR), max(n - count - 1.0, 1.0)
            discount = 2.0 * np.log(max(mains, 1))
            # A plain −1 would make Numba compile the sweep once more, for that literal.
            worst, deficit = int(np.int64(-1)), 0.0
            for a in range(k):
                if live[a]:
                    t, loss = terms[a], swept[k, a] * swept[k, a] / abs(swept[a, a] * rss)
                    shared = max(term_penalties[t] - discount * is_main[t], 0.0) / members[t]
                    penalty = strictness[s] * atom_penalties[a] + shared
                    # x / (1 + x) bounds log(1 + x) from below, and spares most logarithms.
                    if (penalty - deficit) * (1.0 + loss) > dof * loss:
                        shortfall = penalty - dof * np.log1p(loss)
                        if shortfall > deficit:
                            worst, deficit = a, shortfall
            if worst < 0:
                break
            _sweep(swept, live, worst, column)
            live[worst] = False
            count -= 1
            members[terms[worst]] -= 1
            mains -= is_main[terms[worst]] and members[terms[worst]] == 0
        for a in range(k):
            if live[a]:
                fits[s, a] = swept[k, a]
    return fits


@kernel
def _sweep(lower: Floats, live: Bools, pivot: int, column: Floats) -> None:
    """Move an atom into the fit, or out of it for good. Rows that are not live go stale."""
    for a in range(len(lower)):
        column[a] = lower[max(a, pivot), min(a, pivot)] if live[a] else 0.0
    inverse = 1.0 / column[pivot]
    for a in range(len(lower)):
        if live[a]:
            amount = column[a] * inverse
            for b in range(a + 1):
                lower[a, b] -= amount * column[b]
    for a in range(len(lower)):
        lower[max(a, pivot), min(a, pivot)] = column[a] * inverse
    lower[pivot, pivot] = -inverse
