"""The simplest correlation matrix that differs from the sample's by no more than chance."""

from collections.abc import Iterator
from math import comb, sqrt

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.laws.inference.independence import SUSPECTED_LEVEL
from hofdkit.laws.inference.moments import chi2_p, normal_p

# A free matrix can be told from the rows' noise only with this many rows an input.
_ROWS_AN_INPUT = 5


def simplest_correlation(sample: Floats, n: float) -> Floats | None:
    """Return a matrix (k, k) for n effective rows, or None if they are too few for any."""
    fewest, best = comb(len(sample), 2), sample if n >= _ROWS_AN_INPUT * len(sample) else None
    for matrix, count in _simpler(sample) if len(sample) > 2 else ():
        # Where many numbers are spared, the gain outweighs a misfit that can barely be seen.
        spared = max(comb(len(sample), 2) - count, 1)
        level = SUSPECTED_LEVEL / min(sqrt(spared), 10)
        if count < fewest and _p_value(matrix, count, sample, n) > level:
            fewest, best = count, matrix
    return best


def _simpler(sample: Floats) -> Iterator[tuple[Floats, int]]:
    """Yield matrices, and how many numbers each takes from the sample."""
    k = len(sample)
    if (common := (sample.sum() - k) / (k * (k - 1))) > -0.99 / (k - 1):
        yield np.where(np.eye(k), 1.0, common), 1
    yield _tree(sample), k - 1


def _tree(sample: Floats) -> Floats:
    """Keep the k − 1 correlations of the strongest tree, and what they imply (Chow-Liu)."""
    implied, strengths = np.eye(len(sample)), np.abs(sample)
    is_out, parents = np.arange(len(sample)) > 0, np.zeros(len(sample), int)
    while is_out.any():
        best = strengths[np.arange(len(sample)), parents]
        i = int(np.argmax(np.where(is_out, best, -1)))
        implied[i] = implied[:, i] = sample[i, parents[i]] * implied[parents[i]]
        implied[i, i], is_out[i] = 1, False
        parents[strengths[i] > best] = i
    return implied


def _p_value(matrix: Floats, count: int, sample: Floats, n: float) -> float:
    """Test the correlations that whitening by a matrix leaves in the sample."""
    try:
        whitening = np.linalg.inv(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        return 0.0
    left, k = whitening @ sample @ whitening.T, len(sample)
    variances = np.maximum(left.diagonal(), 1e-300)
    z = (left / np.sqrt(np.outer(variances, variances)))[np.triu_indices(k, 1)] * sqrt(n - 2)
    squares = z @ z + n / 2 * np.sum(np.log(variances) ** 2) * (count == 1)
    overall, shared = chi2_p(squares, len(z) - count), normal_p(z.sum() / sqrt(len(z)))
    return 2 * float(min(overall, shared, len(z) * normal_p(np.abs(z).max())))
