"""Smooth tests of independence: the mixed moments of the ranks should all be 0."""

from math import comb, sqrt
from typing import Any

import numpy as np
import scipy

from hofdkit.arrays import Floats, Ints
from hofdkit.laws.inference.ranks import RankedRuns

# Most dependence is monotone, so a trend gets this share of a pair's level, and each other test
# half of the rest.
_TREND = 0.6
# Multiplications.
_MOST_TRIPLE_WORK, _MOST_LEVEL_WORK = 3e8, 2e10


def normal_p(z: Any) -> Any:
    """Return the two-sided p-values of standard normal statistics."""
    return 2 * scipy.special.ndtr(-np.abs(z))


def chi2_p(total: Any, dof: Any) -> Any:
    """Return those of χ² statistics, by Wilson and Hilferty's cube root: there may be millions."""
    variance = 2 / (9 * dof)
    return scipy.special.ndtr((1 - variance - np.cbrt(total / dof)) / np.sqrt(variance))


def pair_p_values(runs: RankedRuns, sharpness: float) -> Floats:
    """Test each pair (p, p) for a trend, and for any pattern up to degree 2 and up to the last.

    `sharpness` says how many times closer than chance the design holds correlations.
    """
    patterns = _by_level(runs)
    for degree in {2, len(runs.moments)}:
        own, dof = runs.moments[:degree, :, :degree], np.minimum(runs.levels - 1, degree)
        squares = np.einsum("aibj,aibj->ij", own, own)
        patterns = np.minimum(patterns, chi2_p(squares, np.outer(dof, dof).astype(np.float32)))
    trends = normal_p(sharpness * runs.moments[0, :, 0])
    return np.asarray(np.minimum(trends / _TREND, patterns * 2 / (1 - _TREND)))


def _by_level(runs: RankedRuns) -> Floats:
    """Test the pairs (p, p) that hold a factor of many levels, which no polynomial can follow."""
    found, n = np.ones((runs.p, runs.p), np.float32), runs.size
    factors = np.flatnonzero(runs.is_factor & (runs.levels > 3))
    factors = factors[runs.levels[factors].cumsum() ** 2 * len(runs.weights) <= _MOST_LEVEL_WORK]
    if not len(factors):
        return found
    counts, roots = runs.levels[factors], np.sqrt(runs.weights).astype(np.float32)
    starts, indicators = counts.cumsum() - counts, np.zeros((counts.sum(), len(roots)), np.float32)
    for start, i in zip(starts, factors, strict=True):
        shares = runs.marginals[i][1][runs.numbers[i]]
        indicators[start + runs.numbers[i], np.arange(len(roots))] = roots / np.sqrt(shares)
    means = np.square(indicators @ (runs.polynomials[:2] * roots).mT).sum(axis=0)
    dof = np.outer(counts - 1, np.minimum(runs.levels - 1, 2))
    found[factors] = chi2_p(n * np.add.reduceat(means, starts), dof)
    # Between two factors this is Pearson's test of the whole table of their levels.
    cells = np.add.reduceat(np.square(indicators @ indicators.T, dtype=float), starts)
    excess = np.maximum(np.add.reduceat(cells, starts, axis=1) - 1, 0)
    found[np.ix_(factors, factors)] = chi2_p(n * excess, np.outer(counts - 1, counts - 1))
    return np.minimum(found, found.T)


def pooled_p_value(runs: RankedRuns, labels: Ints, sharpness: float) -> float:
    """Test all the pairs across sets at once, for a dependence that is faint in each.

    Trends, and the like moments of degree 2, may share a sign, or only be too large on the whole.
    """
    n, is_across, found = runs.size, labels[:, None] < labels, []
    if not is_across.any():
        return 1.0

    def variance(correlations: Floats) -> float:
        """Pairs are alike where a set's inputs are, which adds to the variance of their sum."""
        sums = np.bincount(labels, (correlations * (labels[:, None] == labels)).sum(1, float))
        return max(float(sums.sum() ** 2 - sums @ sums) / 2, 1e-9)

    for degree, factor in enumerate((sharpness, 1.0)):
        z = runs.moments[degree, :, degree]
        across = factor * z[is_across].astype(float)
        count = max(int(np.count_nonzero(across)), 1)
        scale = max(variance(z * z / n) / count, 1.0)
        found.append(normal_p(across.sum() / sqrt(variance(z / sqrt(n)))))
        found.append(chi2_p(across @ across * (1 - 2 / n) / scale, count / scale))
    return float(min(found)) * len(found)


def input_p_values(runs: RankedRuns, labels: Ints, sharpness: float) -> Floats:
    """Test the sum of the same moments of each input (p,) with all the other sets."""
    found, is_apart = [], labels[:, None] != labels
    for degree, factor in enumerate((sharpness, 1.0)):
        z = runs.moments[degree, :, degree]
        within = np.bincount(labels, (z * ~is_apart).sum(axis=1, dtype=float)) / sqrt(runs.size)
        spreads = np.sqrt(np.maximum(within.sum() - within[labels], 1e-9))
        found.append(normal_p(factor * (z * is_apart).sum(axis=1) / spreads))
    return np.asarray(2 * np.minimum(*found))


def dependent_triples(runs: RankedRuns, labels: Ints, level: float) -> list[Ints]:
    """Return the triples across sets whose product has a mean, though no pair need show it."""
    lines, weights, p = runs.polynomials[0], runs.weights.astype(np.float32), runs.p
    if p < 3 or p**3 * len(weights) > _MOST_TRIPLE_WORK:
        return []
    found, squares, least = [], lines * lines, scipy.special.chdtri(1, level / comb(p, 3))
    for i in range(p - 2):
        later, own, apart = slice(i + 1, None), lines[i] * weights, labels[i + 1 :] != labels[i]
        means = (lines[later] * own) @ lines[later].T
        variances = (squares[later] * own**2) @ squares[later].T - means**2 / len(weights)
        fails = np.triu(means**2 > least * variances + 1e-10, 1) & (apart[:, None] | apart)
        found += [np.append(i, pair + i + 1) for pair in np.argwhere(fails)]
    return found
