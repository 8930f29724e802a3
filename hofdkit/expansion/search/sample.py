"""The training rows with their output: all that a search may see."""

from dataclasses import dataclass, replace

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.folds import copy_groups, effective_rows
from hofdkit.dataset.outputs import Output
from hofdkit.expansion.workspace import Workspace

# An effect within blocks may differ between them, so it never pays less than this share.
LEAST_DESIGN_EFFECT = 0.1


@dataclass(frozen=True)
class Sample:
    """m training rows. It holds nothing of the others' output, so that cannot leak.

    Attributes
    ----------
    rows : ndarray of shape (m,), or None for all
    y : ndarray of shape (m,)
        With mean 0 and variance 1 under `weights`, unless it is constant there.
    centre, scale : float
        The standardised output is centre + scale × y.
    weights : ndarray of shape (m,)
        For the selection; they sum to 1.
    projection_weights : ndarray of shape (m,)
        For Gram-Schmidt; they sum to 1.
    shares : ndarray of shape (m,)
        The weight of each row together with its repeats.
    copies, groups : ndarray of shape (m,)
        Rows with the same inputs and output share a number; and so do those of a block.
    n : float
        The effective number of rows.
    fold : int or None
        The fold that is held out, if it is one of the workspace's. No row is in fold −1.
    floor : float
        A variance that every residual is taken to have besides its own, as if it were noise.
    """

    rows: Ints | None
    y: Floats
    centre: float
    scale: float
    weights: Floats
    projection_weights: Floats
    shares: Floats
    copies: Ints
    groups: Ints
    n: float
    fold: int | None
    floor: float = 0.0

    @classmethod
    def of(
        cls,
        workspace: Workspace,
        output: Output,
        training: Bools | None = None,
        fold: int | None = None,
    ) -> "Sample":
        """Take the `training` (n,) rows of a workspace."""
        chosen = None if training is None or training.all() else np.flatnonzero(training)
        where = slice(None) if chosen is None else chosen
        y = output.values[workspace.chosen][where]
        repeats, given = workspace.repeats[where], workspace.weights[where]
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
            shares=np.bincount(repeats, weights).astype(float)[repeats],
            copies=(copies := copy_groups(repeats, y)),
            groups=workspace.groups[where],
            n=effective_rows(weights, copies),
            fold=fold,
        )

    @classmethod
    def without_output(cls, workspace: Workspace) -> "Sample":
        """Take all the rows of a workspace, for work that needs only X."""
        return cls.of(workspace, Output(np.zeros(workspace.bases.n), 0.0, 1.0))

    def with_floor(self, floor: float) -> "Sample":
        """Return it with so much more variance, relative to its own, and the total still 1."""
        spread = float(np.sqrt(1 + floor))
        return replace(self, y=self.y / spread, scale=self.scale * spread, floor=floor / spread**2)

    def spread(self, values: Floats, n: int) -> Floats:
        """Place values (m,) among zeros for the other rows, to shape (n,)."""
        if self.rows is None:
            return values
        spread = np.zeros(n)
        spread[self.rows] = values
        return spread

    @property
    def blocks(self) -> float:
        """The effective number of blocks."""
        return min(effective_rows(self.weights, self.groups), self.n)

    def design_effects(self, residual: Floats, fitted: int) -> tuple[float, float]:
        """Return the variances of effects between and within blocks, over those on separate rows.

        `fitted` effects between blocks have been taken out of the residual (m,) already.
        """
        weighted, size = self.weights * residual, self.n / self.blocks
        by_block, by_row = np.bincount(self.groups, weighted), np.bincount(self.copies, weighted)
        ratio = (by_block @ by_block + 1e-300) / (by_row @ by_row + 1e-300)
        between = np.clip(ratio * self.blocks / max(self.blocks - fitted - 1, 1), 1, size)
        within = (size - ratio) / (size - 1) if size > 1 else 1.0
        return float(between), float(np.clip(within, LEAST_DESIGN_EFFECT, 1))

    def mean_square(self, residual: Floats) -> float:
        return max(float(self.weights @ residual**2) + self.floor, 1e-300)
