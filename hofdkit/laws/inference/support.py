"""Tests of the support: a model may not put mass where the runs leave a region empty.

A bound on a sum, a cut corner or a hole moves the moments little, but shows plainly here.
"""

from collections.abc import Iterator
from itertools import combinations, islice, product
from math import comb, log, log1p, sqrt

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.laws.inference.moments import normal_p
from hofdkit.laws.inference.ranks import RankedRuns

# These bound the work: the pairs that get a close look, and the values of all the sums.
_MOST_PAIRS, _MOST_SUMMED = 200, 1e6
# Sums are screened on a few of the model's rows, and the best are checked on all.
_FEWEST_SCREENED, _MOST_CHECKED = 400, 48
_MOST_MODEL_VALUES, _MOST_DECOMPOSED, _LONGEST_SUM = 4e6, 300, 40
_SLOPES = (1.0, 0.5, 2.0)


def model_rows(p: int, n: int) -> int:
    """Return how many rows of a model to set against n runs of p inputs."""
    return int(max(min(max(4 * n, 2000), _MOST_MODEL_VALUES / p), n))


def closest_pairs(distances: Floats, labels: Ints) -> Ints:
    """Return the pairs (k, 2) across sets that get a close look, by any `distances` (p, p)."""
    pairs = np.argwhere(labels[:, None] < labels)
    if len(pairs) <= _MOST_PAIRS:
        return pairs
    return pairs[np.argpartition(distances[pairs[:, 0], pairs[:, 1]], _MOST_PAIRS)[:_MOST_PAIRS]]


def empty_boxes(runs: RankedRuns, pairs: Ints, level: float) -> list[Ints]:
    """Return the pairs (k, 2) with an empty rectangle too large for independent inputs."""
    n, side = runs.size, int(np.clip(sqrt(runs.size / 2), 4, 16))
    cells, masses = {}, np.zeros((runs.p, side))
    for i in np.unique(pairs).tolist():
        own = runs.numbers[i] if runs.levels[i] <= side else (runs.ranks[i] * side).astype(np.int32)
        cells[i] = own.clip(max=side - 1)
        masses[i] = np.bincount(cells[i], runs.weights, side)
    filled = np.zeros((len(pairs), side, side), bool)
    for k, (i, j) in enumerate(pairs.tolist()):
        filled[k, cells[i], cells[j]] = True
    widths, heights = masses[pairs[:, 0]], masses[pairs[:, 1]].cumsum(axis=1)[:, None]
    largest = np.zeros(len(pairs))
    for start in range(side):
        blocked = np.logical_or.accumulate(filled[:, start:], axis=1)
        tallest = (heights - np.maximum.accumulate(heights * blocked, axis=2)).max(axis=2)
        largest = np.maximum(largest, (tallest * widths[:, start:].cumsum(axis=1)).max(axis=1))
    boxes = np.count_nonzero(masses, axis=1)[pairs].prod(axis=1)
    return list(pairs[(1 - largest) ** n * boxes < level / comb(runs.p, 2)])


def bounded_sums(runs: Floats, model: Floats, n: float, pairs: Ints, level: float) -> list[Ints]:
    """Return the inputs of each signed sum that a model (p, m) takes beyond runs (p, n) worth n."""
    p = len(runs)
    log_tests = np.array([log(comb(p, k)) + log(2 * min(k * k, p)) for k in range(1, p + 1)])

    def log_p_values(directions: Floats, drawn: Floats) -> Floats:
        own, others = directions @ runs, directions @ drawn
        sides = others < own.min(axis=1)[:, None] - 1e-5, others > own.max(axis=1)[:, None] + 1e-5
        beyond = np.maximum(*(side.sum(axis=1, dtype=np.int32) for side in sides))
        # A plain sum is the likelier bound, so it shares its level among fewer. Pairs have slopes.
        sizes, is_plain = np.count_nonzero(directions, axis=1), (directions >= 0).all(axis=1)
        signs = np.where(sizes == 2, 2, (sizes - 1) * ~is_plain)
        return np.asarray(log_tests[sizes - 1] + signs * log(2) - beyond * log1p(n / len(drawn.T)))

    directions = np.concatenate([*_directions(runs, pairs)])
    screened = log_p_values(directions, model[:, : max(runs.shape[1], _FEWEST_SCREENED)])
    directions = directions[np.argsort(screened)[:_MOST_CHECKED]]
    return list(map(np.flatnonzero, directions[log_p_values(directions, model) < log(level)]))


def _directions(runs: Floats, pairs: Ints) -> Iterator[Floats]:
    """Yield the factors (d, p) of sums of two inputs, and of more as far as time allows."""
    p, n = runs.shape

    def laid_out(inputs: Ints, factors: Floats) -> Floats:
        directions = np.zeros((len(inputs), len(factors), p), np.float32)
        np.put_along_axis(directions, inputs[:, None], factors[None], axis=2)
        return directions.reshape(-1, p)

    yield laid_out(pairs, np.array([(1, sign * slope) for slope in _SLOPES for sign in (1, -1)]))
    for is_plain in (True, False):
        room = _MOST_SUMMED / (n + _FEWEST_SCREENED)
        for k in sorted(range(3, p + 1), key=lambda k: min(k, p - k) if is_plain else k):
            if (room := room - comb(p, k) * (count := 1 if is_plain else 2 ** (k - 1))) < 0:
                break
            signs = np.array([*islice(product((1, -1), repeat=k), count)])
            yield laid_out(np.array([*combinations(range(p), k)]), signs)
    if 3 < p <= _MOST_DECOMPOSED:
        # A bound on a sum narrows it, so its inputs lead the direction of least variance.
        least = np.linalg.eigh(np.cov(runs))[1][:, 0]
        order = np.argsort(-np.abs(least))
        for k in range(3, min(p, _LONGEST_SUM) + 1):
            yield laid_out(order[None, :k], np.sign(least[order[None, :k]] * least[order[0]]))


def narrow_sums(runs: Floats, weights: Floats, model: Floats, level: float) -> list[Ints]:
    """Return the inputs of a weighted sum that a model (p, m) spreads more than runs (p, n) do.

    It is a sum of values, which ranks would bend. Half of the runs choose it, and the rest test it.
    """
    if (p := len(runs)) > _MOST_DECOMPOSED:
        return []
    # Dividing by the range first keeps squares finite, whatever the units.
    low, span = runs.min(axis=1)[:, None], np.ptp(runs, axis=1)[:, None]
    unit = span * ((runs - low) / span).std(axis=1)[:, None]
    runs, model = (runs - low) / unit, ((model - low) / unit).clip(-1e6, 1e6)
    variances, axes = np.linalg.eigh(np.cov(model[:, ::2]))
    kept = variances > 1e-6 * variances[-1]
    whitening = (axes[:, kept] / np.sqrt(variances[kept])).T
    halves = np.array_split(np.random.default_rng(0).permutation(len(weights)), 2)
    for choosing, testing in (halves, halves[::-1]):
        covariance = np.cov(whitening @ runs[:, choosing], aweights=weights[choosing], bias=True)
        direction = np.linalg.eigh(np.atleast_2d(covariance))[1][:, 0] @ whitening
        own, others = direction @ runs[:, testing], direction @ model[:, 1::2]
        shares = weights[testing] / weights[testing].sum()
        n, m, middle = 1 / (shares @ shares), len(others), np.median(others)
        beyond = max(np.sum(others < own.min() - 1e-4), np.sum(others > own.max() + 1e-4))
        # Ranks of the distances from the middle, since tails may be heavy.
        reference, distances = np.sort(abs(others - middle)), abs(own - middle)
        ranks = np.searchsorted(reference, [distances - 1e-4, distances + 1e-4]).mean(axis=0) / m
        z = min(shares @ ranks - 0.5, 0) / sqrt((1 / n + 1 / m) / 12)
        if min((1 + n / m) ** -beyond, normal_p(z)) < level / 8:
            sizes = np.abs(direction)
            return [np.flatnonzero(sizes > sizes.max() / min(p + 2, 10))]
    return []


def breaks_constraint(runs: Floats, model: Floats, n: float, pairs: Ints) -> bool:
    """Whether n runs (p, n) all keep an order, or are shares of a whole, and the model is not.

    Such constraints are common and seldom hold by chance, so one expected breach is enough.
    """

    def breaches(columns: Floats) -> Floats:
        first, second = columns[pairs[:, 0]], columns[pairs[:, 1]]
        # One input of a larger set may have joined it by chance.
        totals = columns.sum(axis=0) - np.vstack([0 * columns[0], columns * (len(columns) > 2)])
        wholes = totals > 1 + 1e-9, totals > 100 + 1e-7
        return np.asarray(np.vstack([first > second, first < second, *wholes]).mean(axis=1))

    return bool((n * breaches(model)[breaches(runs) == 0] > 1 + log(len(pairs))).any())
