"""The grid of normal scores on which a continuous marginal is held."""

from functools import cache

import numpy as np
import scipy

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.functions import Points

SCORES = np.linspace(-6.5, 6.5, 4001)
SCORE_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


@cache
def score_levels() -> Floats:
    """Return the probability below each score of the grid."""
    return np.asarray(scipy.special.ndtr(SCORES))


def nearest_scores(scores: Floats) -> Ints:
    """Return the place on the grid of each normal score."""
    places = (scores - SCORES[0]) * ((len(SCORES) - 1) / (SCORES[-1] - SCORES[0])) + 0.5
    return np.asarray(np.clip(places, 0, len(SCORES) - 1, out=places), np.intp)


def normal_scores(shares: Floats) -> Floats:
    """Return the score at the middle of each of the shares (m,) of a marginal's ordered points."""
    return np.asarray(scipy.special.ndtri((shares.cumsum() - shares / 2).clip(1e-9, 1 - 1e-9)))


def quantiles(marginal: Points) -> Floats:
    """Return the value of a marginal at each score of the grid."""
    return marginal[0][quantile_places(marginal[1])]


def quantile_places(weights: Floats, levels: Floats | None = None) -> Ints:
    """Return which of a marginal's m points is its quantile at each level, or score of the grid."""
    levels = score_levels() if levels is None else levels
    return np.asarray(np.searchsorted(np.cumsum(weights[:-1]), levels))
