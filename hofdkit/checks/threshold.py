"""Warnings that the runs cannot place an event's threshold."""

import numpy as np

from hofdkit.arrays import Floats

# Within this part of the output's standard deviation, runs are level with a threshold.
LEVEL = 0.02
# A smooth law has far fewer of its runs, and of those on the rarer side, so close to one value.
_OF_ALL, _OF_RARER, _FEWEST = 0.03, 0.25, 6


def plateau_share(y: Floats, errors: Floats, threshold: float) -> float:
    """Return the share of outputs (n,) at a threshold that their `errors` would flip, if many."""
    flips = np.count_nonzero(abs(y - threshold) <= np.minimum(errors, LEVEL * y.std()))
    rarer = min(np.count_nonzero(y > threshold), np.count_nonzero(y < threshold))
    return flips / len(y) if flips >= max(_FEWEST, _OF_ALL * len(y), _OF_RARER * rarer) else 0.0
