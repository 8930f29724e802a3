"""A quick game that is much like the true one, and so takes most of the luck out of sampling it.

A set of players is worth what least squares on a few of their own features explains of the fit.
Along one order of the players, a single Cholesky factor gives every gain.
"""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.regression import standardise

_MOST_FEATURES, _MOST_ROWS = 160, 4000
# Keeps features that repeat others from dividing by zero.
_RIDGE = 1e-6

# The places of the inputs that a feature needs, and its values (n,).
Feature = tuple[Sequence[int], Floats]


class Guide:
    """Regresses a function (n,) on the first few features. `seats` has each input's player."""

    def __init__(
        self, features: Iterable[Feature], function: Floats, weights: Floats, seats: Ints
    ) -> None:
        rows = np.random.default_rng(0).permutation(len(weights))[:_MOST_ROWS]
        chosen = list(islice(features, max(min(_MOST_FEATURES, len(rows) // 4), 1)))
        values = np.array([*(own[rows] for _, own in chosen), function[rows]], float)
        standardise(values, shares := weights[rows] / weights[rows].sum())
        self._gram = (values * shares) @ values.T + _RIDGE * np.eye(len(values))
        width = max(len(inputs) for inputs, _ in chosen)
        self._owners = seats[np.array([np.resize(inputs, width) for inputs, _ in chosen])]

    def gains(self, order: Ints) -> Floats:
        """Return what each of m players adds on joining in this order (m,)."""
        turns = order.argsort()[self._owners].max(axis=1)
        ranking = turns.argsort(kind="stable")
        places = np.append(ranking, len(ranking))
        factor = np.linalg.cholesky(self._gram.take(places, axis=0).take(places, axis=1))
        return np.asarray(np.bincount(order[turns[ranking]], factor[-1, :-1] ** 2, len(order)))
