"""Tests of independence between sets of inputs, by the mixed moments of their ranks."""

from math import comb, log, sqrt

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.laws.inference import surprise
from hofdkit.laws.inference.evidence import Evidence

# The share of a pair's test that goes to a monotone trend; the curved kinds split the rest.
_TREND = 0.6
# Multiplications.
_MOST_TRIPLE_WORK, _MOST_LEVEL_WORK = 3e8, 2e10


def pair_surprises(evidence: Evidence, sharpness: float = 1.0) -> Floats:
    """Return the surprise (p, p) of each pair, as a trend, a bend or any pattern.

    `sharpness` says how many times closer than chance the design holds correlations.
    """
    moments, rest = evidence.moments, log((1 - _TREND) / 2)
    found = surprise.of_normal(sharpness * moments[0, :, 0]) + log(_TREND)
    for degree in {2, len(moments)}:
        own = moments[:degree, :, :degree]
        counts = np.minimum(evidence.levels - 1, degree).astype(np.float32)
        squares = np.einsum("aibj,aibj->ij", own, own)
        found = np.maximum(found, surprise.of_squares(squares, np.outer(counts, counts)) + rest)
    labelled, others = _by_level(evidence)
    found[labelled] = np.maximum(found[labelled], others + rest)
    found[:, labelled] = found[labelled].T
    return np.asarray(found)


def _by_level(evidence: Evidence) -> tuple[Ints, Floats]:
    """Return k inputs of many unordered levels, and the surprise (k, p) of each input by them."""
    weights, n, p = evidence.weights, evidence.size, evidence.p
    inputs = np.flatnonzero(evidence.is_label & (evidence.levels > 3))
    classes = [_classes(evidence, i) for i in inputs.tolist()]
    counts = np.array([own.max() + 1 for own in classes], np.int64)
    kept = np.count_nonzero(counts.cumsum() ** 2 * len(weights) <= _MOST_LEVEL_WORK)
    if not kept:
        return inputs[:0], np.zeros((0, p))
    inputs, counts, classes = inputs[:kept], counts[:kept], classes[:kept]
    starts, roots = counts.cumsum() - counts, np.sqrt(weights).astype(np.float32)
    indicators = np.zeros((counts.sum(), len(weights)), np.float32)
    for start, own in zip(starts, classes, strict=True):
        indicators[start + own, np.arange(len(own))] = (
            roots / np.sqrt(np.bincount(own, weights))[own]
        )
    means = np.square(indicators @ (evidence.features[:2] * roots).transpose(0, 2, 1)).sum(axis=0)
    dof = np.outer(counts - 1, np.minimum(evidence.levels - 1, 2))
    found = surprise.of_squares(n * np.add.reduceat(means, starts), dof)
    # Between two such inputs, the whole table of their levels is compared with its margins.
    cells = np.add.reduceat(np.square(indicators @ indicators.T, dtype=float), starts)
    excess = np.maximum(np.add.reduceat(cells, starts, axis=1) - 1, 0)
    found[:, inputs] = surprise.of_squares(n * excess, np.outer(counts - 1, counts - 1))
    return inputs, found


def _classes(evidence: Evidence, i: int) -> Ints:
    """Return the level (n,) of each row; for a number, whether it is blank."""
    is_blank = np.isnan(evidence.columns[i])
    is_number = is_blank.any() and evidence.levels[i] > evidence.size / 5
    return np.asarray(is_blank if is_number else evidence.numbers[i], np.int64)


def diffuse_surprise(evidence: Evidence, labels: Ints, sharpness: float = 1.0) -> float:
    """Return the surprise of dependence that is faint in each pair of sets, but common to many."""
    if (labels == labels[0]).all():
        return 0.0
    n, trends, bends = evidence.size, evidence.moments[0, :, 0], evidence.moments[1, :, 1]
    found = [
        surprise.of_normal(sharpness * _summed(trends, labels, n)),
        surprise.of_normal(_summed(bends, labels, n)),
        _squared(trends, labels, n, sharpness),
        _squared(bends, labels, n, 1.0),
    ]
    return float(max(found)) - log(len(found))


def diffuse_parts(evidence: Evidence, labels: Ints, sharpness: float) -> Floats:
    """Return the surprise (p,) of each input's summed trends, or bends, with the other sets."""
    found, is_apart = np.zeros(evidence.p), labels[:, None] != labels
    for degree, factor in enumerate((sharpness, 1.0)):
        z = evidence.moments[degree, :, degree]
        within = np.bincount(labels, (z * ~is_apart).sum(axis=1, dtype=float)) / sqrt(evidence.size)
        spreads = np.sqrt(np.maximum(within.sum() - within[labels], 1e-9))
        found = np.maximum(found, surprise.of_normal(factor * (z * is_apart).sum(axis=1) / spreads))
    return np.asarray(found - log(2))


def _between(within: Floats, labels: Ints) -> float:
    """Sum the entries (p, p) within each set, and then their products over the pairs of sets."""
    sums = np.bincount(labels, (within * (labels[:, None] == labels)).sum(axis=1, dtype=float))
    return max(float(sums.sum() ** 2 - sums @ sums) / 2, 1e-9)


def _summed(z: Floats, labels: Ints, n: float) -> float:
    total = float(z[labels[:, None] < labels].sum(dtype=float))
    return total / sqrt(_between(z / sqrt(n), labels))


def _squared(z: Floats, labels: Ints, n: float, sharpness: float) -> float:
    """Match a χ² to the sum of squares, whose terms are alike where a set's inputs are."""
    squares, apart = z * z, labels[:, None] < labels
    mean = max(float(np.outer(z.diagonal() > 0, z.diagonal() > 0)[apart].sum()), 1.0)
    scale = max(_between(squares / n, labels) / mean, 1.0)
    total = float(squares[apart].sum(dtype=float)) * sharpness**2 * (1 - 2 / n)
    return float(surprise.of_squares(total / scale, mean / scale))


def dependent_triples(evidence: Evidence, labels: Ints, level: float) -> list[Ints]:
    """Return the triples across sets whose product has a mean, though no pair need show it."""
    lines, weights, p = evidence.features[0], evidence.weights.astype(np.float32), evidence.p
    if p < 3 or p**3 * len(weights) > _MOST_TRIPLE_WORK:
        return []
    from scipy.special import ndtri

    found, squares, least = [], lines * lines, ndtri(level / comb(p, 3) / 2) ** 2
    for i in range(p - 2):
        later, own, apart = slice(i + 1, None), lines[i] * weights, labels[i + 1 :] != labels[i]
        means = (lines[later] * own) @ lines[later].T
        variances = (squares[later] * own**2) @ squares[later].T - means**2 / len(weights)
        is_odd = np.triu(means**2 > least * variances + 1e-10, 1) & (apart[:, None] | apart)
        found += [np.append(i, pair + i + 1) for pair in np.argwhere(is_odd)]
    return found
