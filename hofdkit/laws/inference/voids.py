"""Regions in which a model has mass, but which the runs leave emptier than chance would.

A bound on a sum, a cut corner or a hole moves the moments little, but shows plainly here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice, product
from math import comb, log, log1p, sqrt

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.laws.inference import surprise
from hofdkit.laws.inference.evidence import Evidence

_MOST_PAIRS, _MOST_PROJECTED, _MOST_CHECKED = 200, 1e6, 48
_MOST_CLIMBED, _CLIMBS = 40, 6
_FEWEST_SCREENED = 400
_MOST_MODEL_VALUES = 4e6
_MOST_DECOMPOSED = 300
_SLOPES = (1.0, 0.5, 2.0)


@dataclass(frozen=True)
class Cloud:
    """Rows of p inputs, as ranks (p, n) from 0 to 1, and as values (p, n) in standard units."""

    ranks: Floats
    values: Floats


def model_rows(evidence: Evidence) -> int:
    """Return how many rows of a model to set against the runs."""
    n = len(evidence.weights)
    return int(max(min(max(4 * n, 2000), _MOST_MODEL_VALUES / evidence.p), n))


def suspects(surprises: Floats, labels: Ints) -> Ints:
    """Return the pairs (k, 2) across sets that get a close look: the most surprising ones."""
    pairs = np.argwhere(labels[:, None] < labels)
    if len(pairs) <= _MOST_PAIRS:
        return pairs
    return pairs[np.argpartition(-surprises[pairs[:, 0], pairs[:, 1]], _MOST_PAIRS)[:_MOST_PAIRS]]


def empty_boxes(evidence: Evidence, pairs: Ints, level: float) -> list[Ints]:
    """Return the pairs (k, 2) with an empty rectangle too large for independent inputs."""
    n, side = evidence.size, int(np.clip(sqrt(evidence.size / 2), 4, 16))
    cells, masses = {}, np.zeros((evidence.p, side))
    for i in np.unique(pairs).tolist():
        is_few = evidence.levels[i] <= side
        cells[i] = evidence.numbers[i] if is_few else (evidence.ranks[i] * side).astype(np.int32)
        masses[i] = np.bincount(cells[i].clip(max=side - 1, out=cells[i]), evidence.weights, side)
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
    found = -n * np.log1p(-largest) - np.log(boxes)
    return list(pairs[found > surprise.limit(level, comb(evidence.p, 2))])


def empty_sides(runs: Cloud, model: Cloud, n: float, pairs: Ints, level: float) -> list[Ints]:
    """Return the inputs of each signed sum of ranks that the model takes beyond n runs."""
    p, every = len(runs.ranks), model.ranks.shape[1]
    counts = np.array([log(comb(p, k)) + log(2 * min(k * k, p)) for k in range(1, p + 1)])

    def surprises(directions: Floats, rows: int) -> Floats:
        own, others = directions @ runs.ranks, directions @ model.ranks[:, :rows]
        sides = others < own.min(axis=1)[:, None] - 1e-5, others > own.max(axis=1)[:, None] + 1e-5
        beyond = np.maximum(*(side.sum(axis=1, dtype=np.int32) for side in sides))
        # A plain sum is the likelier bound, so it shares its test among fewer. Pairs have slopes.
        sizes, is_plain = np.count_nonzero(directions, axis=1), (directions >= 0).all(axis=1)
        signs = np.where(sizes == 2, 2, (sizes - 1) * ~is_plain)
        return np.asarray(beyond * log1p(n / rows) - counts[sizes - 1] - signs * log(2))

    directions = np.concatenate([*_sums(runs, pairs)])
    screened = surprises(directions, max(runs.ranks.shape[1], _FEWEST_SCREENED))
    directions = directions[np.argsort(-screened)[:_MOST_CHECKED]]
    found = surprises(directions, every)
    if 4 < p <= _MOST_CLIMBED and found.max() <= surprise.limit(level):
        # Part of a bound shows faintly, so the best sums may grow into the whole of it.
        for k in np.argsort(-found)[:_CLIMBS]:
            while (gains := surprises(near := _neighbours(directions[k]), every)).max() > found[k]:
                directions[k], found[k] = near[gains.argmax()], gains.max()
    return [np.flatnonzero(direction) for direction in directions[found > surprise.limit(level)]]


def _neighbours(direction: Floats) -> Floats:
    """Return the signed sums of two or more inputs that differ from one (p,) in one input."""
    steps = np.eye(len(direction), dtype=np.float32)
    near = np.sign(direction) + np.concatenate([steps, -steps])
    return np.asarray(near[(abs(near).max(axis=1) == 1) & (abs(near).sum(axis=1) > 1)])


def _sums(runs: Cloud, pairs: Ints) -> Iterator[Floats]:
    """Yield directions (d, p): sums of two inputs, and of more as far as time allows."""
    p, n = runs.ranks.shape

    def laid_out(inputs: Ints, factors: Floats) -> Floats:
        directions = np.zeros((len(inputs), len(factors), p), np.float32)
        np.put_along_axis(directions, inputs[:, None], factors[None], axis=2)
        return directions.reshape(-1, p)

    yield laid_out(pairs, np.array([(1, sign * slope) for slope in _SLOPES for sign in (1, -1)]))
    for is_plain in (True, False):
        room = _MOST_PROJECTED / (n + _FEWEST_SCREENED)
        for k in sorted(range(3, p + 1), key=lambda k: min(k, p - k) if is_plain else k):
            if (room := room - comb(p, k) * (count := 1 if is_plain else 2 ** (k - 1))) < 0:
                break
            signs = np.array([*islice(product((1, -1), repeat=k), count)])
            yield laid_out(np.array([*combinations(range(p), k)]), signs)
    if 3 < p <= _MOST_DECOMPOSED:
        # A bound on a sum narrows it, so its inputs lead the direction of least variance.
        least = np.linalg.eigh(np.cov(runs.ranks))[1][:, 0]
        order = np.argsort(-np.abs(least))
        for k in range(3, min(p, _MOST_CLIMBED) + 1):
            yield laid_out(order[None, :k], np.sign(least[order[None, :k]] * least[order[0]]))


def broken_rules(runs: Floats, model: Floats, n: float, pairs: Ints) -> bool:
    """Whether n runs (p, n) all keep an order, or are shares of a whole, and the model is not.

    Such rules are common and seldom hold by chance, so one expected breach is evidence enough.
    """

    def breaches(columns: Floats) -> Floats:
        first, second = columns[pairs[:, 0]], columns[pairs[:, 1]]
        # One input of a larger set may have joined it by chance.
        totals = columns.sum(axis=0) - np.vstack([0 * columns[0], columns * (len(columns) > 2)])
        wholes = totals > 1 + 1e-9, totals > 100 + 1e-7
        return np.asarray(np.vstack([first > second, first < second, *wholes]).mean(axis=1))

    return bool((n * breaches(model)[breaches(runs) == 0] > 1 + log(len(pairs))).any())


def wrong_spreads(runs: Cloud, model: Cloud, weights: Floats, level: float) -> list[Ints]:
    """Return the inputs of sums of values whose range or spread the model has wrong.

    Half of the runs and of its rows choose the sums in which they differ most. The rest test those.
    """
    if (p := len(runs.values)) > _MOST_DECOMPOSED:
        return []
    values, vectors = np.linalg.eigh(np.cov(model.values[:, ::2]))
    kept = values > 1e-6 * values[-1]
    whitening = (vectors[:, kept] / np.sqrt(values[kept])).T
    halves = np.array_split(np.random.default_rng(0).permutation(len(weights)), 2)
    found: list[Ints] = []
    limit = surprise.limit(level, 8)
    for choosing, testing in (halves, halves[::-1]):
        whitened = whitening @ runs.values[:, choosing]
        covariance = np.atleast_2d(np.cov(whitened, aweights=weights[choosing], bias=True))
        directions = np.linalg.eigh(covariance)[1][:, [0, -1]].T @ whitening
        for direction, is_narrow in zip(directions, (True, False), strict=True):
            own, others = direction @ runs.values[:, testing], direction @ model.values[:, 1::2]
            if _differs(own, weights[testing] / weights[testing].sum(), others, is_narrow) > limit:
                sizes = np.abs(direction)
                found.append(np.flatnonzero(sizes > sizes.max() / min(p + 2, 10)))
    return found


def _differs(own: Floats, weights: Floats, others: Floats, is_narrow: bool) -> float:
    """Return the surprise that weighted values (n,) are narrower than the model's (m,), or wider.

    The test has one side, since a model fitted to both halves lies between them.
    """
    n, m = 1 / (weights @ weights), len(others)
    beyond = max(np.sum(others < own.min() - 1e-4), np.sum(others > own.max() + 1e-4))
    # Ranks of the distances from the middle, since tails may be heavy.
    middle = np.median(others)
    distances, reference = np.abs(own - middle), np.sort(np.abs(others - middle))
    below, within = (np.searchsorted(reference, distances + slack) for slack in (-1e-4, 1e-4))
    z = (weights @ (below + within) / (2 * m) - 0.5) / sqrt((1 / n + 1 / m) / 12)
    return float(
        max(is_narrow * beyond * log1p(n / m), ((z < 0) == is_narrow) * surprise.of_normal(z))
    )
