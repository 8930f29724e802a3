"""Fitting a Gaussian copula to one set of inputs, and testing it against their rows."""

from collections.abc import Sequence
from math import comb

import numpy as np
import scipy

from hofdkit.arrays import Floats
from hofdkit.expansion.functions import Points
from hofdkit.laws.inference import moments, support
from hofdkit.laws.inference.correlation import simplest_correlation
from hofdkit.laws.inference.designs import is_low_discrepancy
from hofdkit.laws.inference.ranks import RankedRuns
from hofdkit.laws.scores import nearest_scores, normal_scores, quantiles, score_levels

# A copula gains less over the rows than independence does, so it is refused more readily.
COPULA_LEVEL = 0.03
# A value with a larger share hides its normal scores, and so weakens the correlations.
COPULA_TIES = 0.06
# Below this eigenvalue an input is as good as a function of the others.
_SINGULAR = 1e-3
_DECIMALS = 6


def fit_copula(columns: Floats, weights: Floats, marginals: Sequence[Points]) -> Floats | None:
    """Return the correlation (k, k) of a copula for columns (k, n), if it passes every test."""
    if any(shares.max() > COPULA_TIES for _, shares in marginals):
        return None
    scores, n = _normal_scores(columns, weights, marginals), 1 / float(weights @ weights)
    sample = np.cov(scores, aweights=weights, bias=True)
    correlation = simplest_correlation(sample, n)
    if correlation is None or np.linalg.eigvalsh(correlation)[0] < _SINGULAR:
        return None
    root = np.linalg.cholesky(correlation)
    whitened = RankedRuns.of(np.linalg.solve(root, scores), weights, np.zeros(len(root), bool))
    if _are_dependent(whitened) or _leaves_support(columns, weights, scores, marginals, root):
        return None
    # An even design knows its correlations far better than chance, so none may be simplified.
    if is_low_discrepancy(whitened) and np.linalg.eigvalsh(sample)[0] >= _SINGULAR:
        correlation = sample
    return np.asarray(((correlation + correlation.T) / 2).round(_DECIMALS) + 0.0)


def _normal_scores(columns: Floats, weights: Floats, marginals: Sequence[Points]) -> Floats:
    """Return standardised scores (k, n), by the very marginals that the law will have."""
    # A run on a bound would have an endless score.
    scores, reach = np.empty(columns.shape), 0.5 - scipy.special.ndtri(0.5 / len(weights))
    for own, x, (values, shares) in zip(scores, columns, marginals, strict=True):
        own[:] = np.interp(x, values, normal_scores(shares)).clip(-reach, reach)
    scores -= (scores @ weights)[:, None]
    return np.asarray(scores / np.sqrt(scores**2 @ weights)[:, None])


def _are_dependent(whitened: RankedRuns) -> bool:
    """Under the copula, the whitened scores are independent."""
    level, labels = COPULA_LEVEL, np.arange(whitened.p)
    p_values = moments.pair_p_values(whitened, 1.0)
    return bool(
        p_values[labels[:, None] < labels].min() < 2 * level / comb(whitened.p, 2)
        or moments.pooled_p_value(whitened, labels, 1.0) < level
        or moments.dependent_triples(whitened, labels, level / 2)
        or support.empty_boxes(whitened, support.closest_pairs(p_values, labels), level / 2)
    )


def _leaves_support(
    columns: Floats, weights: Floats, scores: Floats, marginals: Sequence[Points], root: Floats
) -> bool:
    """Whether draws from the copula go where the runs do not."""
    shape = len(root), support.model_rows(*columns.shape)
    normal = np.random.default_rng(0).standard_normal(shape, np.float32)
    cells, ranks = (
        nearest_scores(root.astype(np.float32) @ normal),
        score_levels().astype(np.float32),
    )
    drawn = np.array([quantiles(own)[row] for own, row in zip(marginals, cells, strict=True)])
    pairs = support.closest_pairs(-np.abs(root @ root.T), np.arange(len(root)))
    n, own = 1 / float(weights @ weights), ranks[nearest_scores(scores)]
    return bool(
        support.breaks_constraint(columns, drawn, n, pairs)
        or support.bounded_sums(own, ranks[cells], n, pairs, COPULA_LEVEL)
        or support.narrow_sums(columns, weights, drawn, COPULA_LEVEL / 2)
    )
