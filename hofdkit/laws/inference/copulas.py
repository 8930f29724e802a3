"""Fitting a Gaussian copula to one set of inputs, and testing it against their rows."""

from collections.abc import Sequence
from math import comb

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.expansion.functions import Points
from hofdkit.laws.inference import moments, surprise, voids
from hofdkit.laws.inference.correlation import simplest_correlation
from hofdkit.laws.inference.designs import is_low_discrepancy
from hofdkit.laws.inference.evidence import Evidence
from hofdkit.laws.inference.sets import standard_values
from hofdkit.laws.scores import SCORES, nearest_scores, quantile_places, score_levels

# A copula gains less over the rows than independence does, so it is refused more readily.
COPULA_LEVEL = 0.03
# A value with a larger share hides its normal scores, and so weakens the correlations.
COPULA_TIES = 0.06
# Below this eigenvalue an input is as good as a function of the others.
_SINGULAR = 1e-3
_DECIMALS = 6


def fit_copula(evidence: Evidence, families: Sequence[Points | None]) -> Floats | None:
    """Return the correlation (k, k) of a copula that passes every test, or None.

    `families` has the points of each input's fitted marginal, or None where it keeps its own.
    """
    is_lumpy = any(shares.max() > COPULA_TIES for _, shares in evidence.marginals)
    if is_lumpy or evidence.is_label.any():
        return None
    scores, weights = _normal_scores(evidence, families), evidence.weights
    sample = np.cov(scores, aweights=weights, bias=True)
    correlation = simplest_correlation(sample, evidence.size)
    if correlation is None or np.linalg.eigvalsh(correlation)[0] < _SINGULAR:
        return None
    root = np.linalg.cholesky(correlation)
    residuals = Evidence.of(np.linalg.solve(root, scores), weights)
    if _are_dependent(residuals) or _strays(evidence, families, scores, root):
        return None
    # An even design knows its correlations far better than chance, so none may be simplified.
    if is_low_discrepancy(residuals) and np.linalg.eigvalsh(sample)[0] >= _SINGULAR:
        correlation = sample
    return np.asarray(((correlation + correlation.T) / 2).round(_DECIMALS) + 0.0)


def _normal_scores(evidence: Evidence, families: Sequence[Points | None]) -> Floats:
    """Return standardised scores (k, n), by the very marginals that the law will have."""
    from scipy.special import ndtri

    scores = ndtri(evidence.ranks.clip(1e-9, 1 - 1e-9))
    for i, points in enumerate(families):
        if points is not None and len(points[0]) == len(SCORES) and np.diff(points[0]).any():
            # A run on a bound would have an endless score.
            reach = 0.5 + np.abs(scores[i]).max()
            scores[i] = np.interp(evidence.columns[i], points[0], SCORES).clip(-reach, reach)
    scores -= (scores @ evidence.weights)[:, None]
    return np.asarray(scores / np.sqrt(scores**2 @ evidence.weights)[:, None])


def _are_dependent(residuals: Evidence) -> bool:
    """Under the copula, the whitened scores are independent."""
    level, labels = COPULA_LEVEL, np.arange(residuals.p)
    surprises = moments.pair_surprises(residuals)
    pairs = voids.suspects(surprises, labels)
    return bool(
        surprises[pairs[:, 0], pairs[:, 1]].max() > surprise.limit(2 * level, comb(residuals.p, 2))
        or moments.diffuse_surprise(residuals, labels) > surprise.limit(level)
        or moments.dependent_triples(residuals, labels, level / 2)
        or voids.empty_boxes(residuals, pairs, level / 2)
    )


def _strays(
    evidence: Evidence, families: Sequence[Points | None], scores: Floats, root: Floats
) -> bool:
    """Whether draws from the copula go where the runs do not, or spread in another way."""
    size, level = voids.model_rows(evidence), COPULA_LEVEL
    normal = np.random.default_rng(0).standard_normal((evidence.p, size), np.float32)
    cells = nearest_scores(root.astype(np.float32) @ normal)
    columns = np.empty(cells.shape)
    for i, (own, points) in enumerate(zip(evidence.marginals, families, strict=True)):
        values, weights = points or own
        columns[i] = values[quantile_places(weights)][cells[i]]
    levels = score_levels().astype(np.float32)
    model = voids.Cloud(levels[cells], standard_values(evidence, columns))
    runs = voids.Cloud(levels[nearest_scores(scores)], standard_values(evidence, evidence.columns))
    pairs = voids.suspects(np.abs(root @ root.T), np.arange(evidence.p))
    return bool(
        voids.broken_rules(evidence.columns, columns, evidence.size, pairs)
        or voids.empty_sides(runs, model, evidence.size, pairs, level)
        or voids.wrong_spreads(runs, model, evidence.weights, level / 2)
    )
