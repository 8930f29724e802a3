"""The training rows with their output: all that a search may see."""

from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.data.folds import copy_groups, effective_rows
from hofdkit.surrogate.workspace import Workspace


@dataclass(frozen=True)
class Sample:
    """m training rows. It holds nothing of the others' output, so that cannot leak.

    Attributes
    ----------
    rows : ndarray of shape (m,), or None for all
    y : ndarray of shape (m,)
        With mean 0 and variance 1 under `weights`, unless it is constant there.
    centre, scale : float
        The output is centre + scale × y.
    weights : ndarray of shape (m,)
        For the selection; they sum to 1.
    projection_weights : ndarray of shape (m,)
        For Gram-Schmidt; they sum to 1.
    shares : ndarray of shape (m,)
        The weight of each row together with its repeats.
    n : float
        The effective number of rows.
    fold : int or None
        The fold that is held out, if it is one of the workspace's. No row is in fold −1.
    """

    rows: Ints | None
    y: Floats
    centre: float
    scale: float
    weights: Floats
    projection_weights: Floats
    shares: Floats
    n: float
    fold: int | None

    @classmethod
    def of(
        cls, workspace: Workspace, y: Floats, training: Bools | None = None, fold: int | None = None
    ) -> "Sample":
        """Take the `training` (n,) rows of a workspace, whose output is y (n,)."""
        chosen = None if training is None or training.all() else np.flatnonzero(training)
        where = slice(None) if chosen is None else chosen
        y, groups, given = y[where], workspace.groups[where], workspace.weights[where]
        weights, projecting = (
            given * half if half.any() else given.copy()
            for half in (workspace.selecting[where], workspace.projecting[where])
        )
        weights /= weights.sum()
        centre = float(weights @ y)
        centred = np.where(weights > 0, y - centre, 0.0)
        scale = float(np.sqrt(weights @ centred**2))
        if scale < 1e-12:
            centred, scale = 0 * centred, 1.0
        return cls(
            rows=chosen,
            y=centred / scale,
            centre=centre,
            scale=scale,
            weights=weights,
            projection_weights=projecting / projecting.sum(),
            shares=np.bincount(groups, weights).astype(float)[groups],
            n=effective_rows(weights, copy_groups(groups, y)),
            fold=fold,
        )

    def spread(self, values: Floats, n: int) -> Floats:
        """Place values (m,) among zeros for the other rows, to shape (n,)."""
        if self.rows is None:
            return values
        spread = np.zeros(n)
        spread[self.rows] = values
        return spread

    def mean_square(self, residual: Floats) -> float:
        return max(float(self.weights @ residual**2), 1e-300)
