"""Regressions on rows that belong together, where only whole blocks are evidence.

Rows may be grouped in several ways at once, as scenarios and policies are. A feature must then
stand the test of each grouping.
"""

from collections.abc import Sequence

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.regression import (
    COLLINEAR,
    LEAST_FREE,
    MOST_REFUSALS,
    MOST_STEPS,
    WORTH_A_TEST,
)


class Grouping:
    """One division of n rows into blocks, of which some have several rows.

    Parameters
    ----------
    numbers, weights : ndarray of shape (n,)
        Each row's block, counted from 0 without gaps, and its weight. The weights sum to 1.
    """

    def __init__(self, numbers: Ints, weights: Floats) -> None:
        from scipy.sparse import csr_array

        self.numbers, self._weights = numbers, weights
        self._summing = csr_array((weights, (numbers, np.arange(len(numbers)))))
        self._masses = np.bincount(numbers, weights)
        self._size = float(self._masses @ self._masses / (weights @ weights))
        # The share of a variance that the means of the blocks hold by chance.
        self._luck = min(float(weights**2 @ (1 / self._masses[numbers])), 1 - 1e-12)

    def likeness(self, rows: np.ndarray) -> Floats:
        """Return the correlation (k,) within blocks of each of some centred functions (k, n)."""
        between = np.empty(len(rows))
        # One at a time, since a wide library would not fit in memory twice more.
        for k, row in enumerate(rows):
            weighted = self._weights * row
            sums = np.bincount(self.numbers, weighted)
            between[k] = sums @ (sums / self._masses) / (weighted @ row + 1e-300)
        return np.asarray(((between - self._luck) / (1 - self._luck)).clip(0, 1))

    def design_effect(self, likeness: Floats) -> Floats:
        """Return how many times blocks raise the variance of the mean of something so alike."""
        return np.asarray(1 + likeness * (self._size - 1))

    def squared_error(self, directions: Floats, residual: Floats) -> float:
        """Return that of the slope on the last of orthonormal directions (k, n), by a jackknife.

        A block is left out by its leverage along that direction. `residual` (n,) is from before it.
        """
        last = directions[-1]
        overlaps = self._summing @ (directions * last).T
        own, before = overlaps[:, -1], self._summing @ (last * residual)
        free = 1 - (overlaps**2).sum(axis=1) / np.maximum(own, 1e-300)
        after = (before - before.sum() * own) / np.maximum(free, LEAST_FREE)
        missed = np.where(free > LEAST_FREE, after, before)
        return float(missed @ missed)

    def leverage(self, directions: Floats) -> Floats:
        """Return the leverage (n,) of directions (k, n) on what is constant within blocks."""
        sums = self._summing @ directions.T
        return np.asarray(((sums**2).sum(axis=1) / self._masses)[self.numbers])

    def cells(self, levels: Ints) -> Ints:
        """Number the combinations (n,) of a block and a level."""
        return np.unique(self.numbers * (levels.max() + 1) + levels, return_inverse=True)[1]


def design_effects(groupings: Sequence[Grouping], left: Floats, right: Floats) -> Floats | float:
    """Return those (j, k) of the mean products of two sets of centred functions (j, n), (k, n)."""
    effects: Floats | float = 1.0
    for grouping in groupings:
        likeness = np.outer(grouping.likeness(left), grouping.likeness(right))
        effects = np.maximum(effects, grouping.design_effect(likeness))
    return effects


class BlockRegression:
    """The forward selection of `kernels.regression.regress`, which leaves out blocks for rows.

    Parameters
    ----------
    groupings : sequence of Grouping
    features : ndarray of shape (d, n)
        Standardised.
    gram : ndarray of shape (d, d)
    """

    def __init__(self, groupings: Sequence[Grouping], features: Floats, gram: Floats) -> None:
        self._groupings, self._features, self._gram = groupings, features, gram
        self._likenesses = [grouping.likeness(features) for grouping in groupings]

    def __call__(
        self,
        offered: Ints,
        penalties: Floats,
        covariances: Floats,
        target: Floats,
        weights: Floats,
        least_gain: float,
    ) -> tuple[Ints, Floats, Floats]:
        """Regress target (n,). Return the features taken, the residuals, and 1 − leverage (n,)."""
        most = min(MOST_STEPS, len(offered), len(target) // 3)
        directions, overlaps = np.empty((most + 1, len(target))), np.empty((most, len(offered)))
        directions[0] = 1.0
        residual: Floats = target - weights @ target
        covariances, left = covariances.copy(), np.ones(len(offered))
        chosen: list[int] = []
        refused, costs = 0, penalties * self._chance(offered, residual, weights)
        while (taken := len(chosen)) < most and refused < MOST_REFUSALS:
            gains = covariances**2 / np.maximum(left, COLLINEAR)
            merits = np.where((left > COLLINEAR) & (gains > least_gain), gains / costs, 0.0)
            if merits[best := int(merits.argmax())] <= WORTH_A_TEST:
                break
            norm, shared = np.sqrt(left[best]), overlaps[:taken, best]
            direction = (self._features[offered[best]] - shared @ directions[1 : taken + 1]) / norm
            directions[taken + 1], slope, left[best] = direction, covariances[best] / norm, 0.0
            errors = (
                own.squared_error(directions[: taken + 2], residual) for own in self._groupings
            )
            if slope**2 < penalties[best] * max(errors):
                refused += 1
                continue
            residual = residual - slope * direction
            overlaps[taken] = (
                self._gram[offered[best], offered] - shared @ overlaps[:taken]
            ) / norm
            covariances -= slope * overlaps[taken]
            left -= overlaps[taken] ** 2
            chosen.append(offered[best])
            costs = penalties * self._chance(offered, residual, weights)
        dof = 1 - self._leverage(directions[1 : len(chosen) + 1], residual, weights)
        return np.array(chosen, np.int64), residual, np.maximum(dof, LEAST_FREE)

    def _chance(self, offered: Ints, residual: Floats, weights: Floats) -> Floats:
        """Return the gain (c,) that each feature would have by chance."""
        effects = [
            grouping.design_effect(grouping.likeness(residual[None]) * likeness[offered])
            for grouping, likeness in zip(self._groupings, self._likenesses, strict=True)
        ]
        on_rows = float((weights @ residual**2) * (weights @ weights))
        return np.asarray(np.max(effects, axis=0) * max(on_rows, 1e-100))

    def _leverage(self, directions: Floats, residual: Floats, weights: Floats) -> Floats:
        leverage = on_rows = weights * (directions**2).sum(axis=0)
        for grouping in self._groupings if len(directions) else ():
            alike = grouping.likeness(residual[None])
            mixed = alike * grouping.leverage(directions) + (1 - alike) * on_rows
            leverage = np.maximum(leverage, mixed)
        return np.asarray(leverage)
