"""The grid of normal scores on which a continuous marginal is held."""

from functools import cache

import numpy as np

from hofdkit.arrays import Floats, Ints

SCORES = np.linspace(-6.5, 6.5, 4001)
SCORE_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


@cache
def score_levels() -> Floats:
    """Return the probability below each score of the grid."""
    from scipy.special import ndtr

    return np.asarray(ndtr(SCORES))


def nearest_scores(scores: Floats) -> Ints:
    """Return the place on the grid of each normal score."""
    places = (scores - SCORES[0]) * ((len(SCORES) - 1) / (SCORES[-1] - SCORES[0])) + 0.5
    return np.asarray(np.clip(places, 0, len(SCORES) - 1, out=places), np.intp)


def quantile_places(weights: Floats) -> Ints:
    """Return, for each score of the grid, which of a marginal's m points is its quantile."""
    return np.asarray(np.searchsorted(np.cumsum(weights[:-1]), score_levels()))
