"""One weighting of the rows, with its output: all that a search may see."""

from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Bools, Floats
from hofdkit.fitting.design import Rows
from hofdkit.fitting.folds import copy_groups, effective_rows


@dataclass(frozen=True)
class Sample:
    """Training rows. Those held out have weight 0, and y = 0, so nothing of them can leak.

    Attributes
    ----------
    y : ndarray of shape (n,)
        With mean 0 and variance 1 under `weights`, unless it is constant there.
    centre, scale : float
        The output is centre + scale × y.
    weights : ndarray of shape (n,)
        For the selection; they sum to 1.
    projection_weights : ndarray of shape (n,)
        For Gram-Schmidt; they sum to 1.
    shares : ndarray of shape (n,)
        The weight of each row together with its repeats.
    n : float
        The effective number of rows.
    """

    y: Floats
    centre: float
    scale: float
    weights: Floats
    projection_weights: Floats
    shares: Floats
    n: float

    @classmethod
    def of(cls, rows: Rows, y: Floats, training: Bools | bool = True) -> "Sample":
        """Take the `training` (n,) ones of these rows, whose output is y (n,)."""
        weights, projecting = (
            rows.weights * (half & training if (half & training).any() else half)
            for half in (rows.selecting, rows.projecting)
        )
        weights /= weights.sum()
        centre = float(weights @ y)
        centred = np.where(weights > 0, y - centre, 0.0)
        scale = float(np.sqrt(weights @ centred**2))
        if scale < 1e-12:
            centred, scale = 0 * centred, 1.0
        return cls(
            y=centred / scale,
            centre=centre,
            scale=scale,
            weights=weights,
            projection_weights=projecting / projecting.sum(),
            shares=np.bincount(rows.groups, weights)[rows.groups] * (weights > 0),
            n=effective_rows(weights, copy_groups(rows.groups, y)),
        )
