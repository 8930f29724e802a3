"""The simplest correlation matrix that differs from the sample's by no more than chance."""

from collections.abc import Iterator
from math import comb, log, sqrt

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.laws.inference import surprise
from hofdkit.laws.inference.sets import SUSPECTED_LEVEL

_MOST_PARENTS = 8
# A free matrix can be told from the rows' noise only with this many rows an input.
_ROWS_AN_INPUT = 5


def simplest_correlation(sample: Floats, n: float) -> Floats | None:
    """Return a matrix (k, k) for n effective rows, or None if they are too few for any."""
    fewest, best = comb(len(sample), 2), sample if n >= _ROWS_AN_INPUT * len(sample) else None
    for matrix, count in _simpler(sample, n) if len(sample) > 2 else ():
        # Where many numbers are spared, the gain outweighs a misfit that can barely be seen.
        spared = max(comb(len(sample), 2) - count, 1)
        level = SUSPECTED_LEVEL / min(sqrt(spared), 10)
        if count < fewest and _misfit(matrix, count, sample, n) < surprise.limit(level):
            fewest, best = count, matrix
    return best


def _simpler(sample: Floats, n: float) -> Iterator[tuple[Floats, int]]:
    """Yield matrices, and how many numbers each takes from the sample."""
    k = len(sample)
    if (common := (sample.sum() - k) / (k * (k - 1))) > -0.99 / (k - 1):
        yield np.where(np.eye(k), 1.0, common), 1
    yield _sparse(sample, n)


def _sparse(sample: Floats, n: float) -> tuple[Floats, int]:
    """Regress each input on a few before it, in the order that grows the strongest tree."""
    k = len(sample)
    order, nearest = [0], np.abs(sample[0])
    for _ in range(k - 1):
        nearest[order[-1]] = -np.inf
        order.append(int(nearest.argmax()))
        nearest = np.where(nearest < 0, nearest, np.maximum(nearest, np.abs(sample[order[-1]])))
    ordered, implied, count = sample[np.ix_(order, order)], np.eye(k), 0
    for i in range(1, k):
        parents = _parents(ordered[: i + 1, : i + 1], n)
        slopes = np.linalg.solve(ordered[np.ix_(parents, parents)], ordered[parents, i])
        implied[i, :i] = implied[:i, i] = slopes @ implied[parents, :i]
        implied[i, i] = 1 - slopes @ ordered[parents, i] + slopes @ implied[parents, i]
        count += len(parents)
    spreads, back = np.sqrt(implied.diagonal()), np.argsort(order)
    return (implied / np.outer(spreads, spreads))[np.ix_(back, back)], count


def _parents(sample: Floats, n: float) -> list[int]:
    """Select, by partial correlation, the inputs that foretell the last one."""
    parents: list[int] = []
    removed: list[Floats] = []
    links, variances = sample[-1].copy(), np.ones(len(sample))
    while len(parents) < min(_MOST_PARENTS, len(sample) - 1):
        partial = links[:-1] ** 2 / np.maximum(variances[:-1] * variances[-1], 1e-9)
        best = int(partial.argmax())
        gain = -(n - len(parents) - 2) * log(max(1 - partial[best], 1e-300))
        if parents and gain < 4 + 4 * log(len(sample) - 1):
            break
        rest = (sample[best] - sum(own * own[best] for own in removed)) / sqrt(variances[best])
        links, variances = links - rest * rest[-1], variances - rest**2
        parents, removed = [*parents, best], [*removed, rest]
    return parents


def _misfit(matrix: Floats, count: int, sample: Floats, n: float) -> float:
    """Return the surprise of the correlations that whitening by a matrix leaves in the sample."""
    try:
        whitening = np.linalg.inv(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        return np.inf
    left, k = whitening @ sample @ whitening.T, len(sample)
    variances = np.maximum(left.diagonal(), 1e-300)
    z = (left / np.sqrt(np.outer(variances, variances)))[np.triu_indices(k, 1)] * sqrt(n - 2)
    found = [
        surprise.of_squares(
            z @ z + n / 2 * np.sum(np.log(variances) ** 2) * (count == 1), len(z) - count
        ),
        surprise.of_normal(z.sum() / sqrt(len(z))),
        surprise.of_normal(np.abs(z).max()) - log(len(z)),
    ]
    return float(max(found)) - log(2)
