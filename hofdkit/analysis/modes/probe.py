"""A quick test, for many outputs at once, of whether the inputs explain what a fit has left."""

from itertools import combinations

import numpy as np

from hofdkit.analysis.modes.table import Block
from hofdkit.arrays import Floats
from hofdkit.kernels.regression import standardise
from hofdkit.surrogate.workspace import Workspace

_MOST_MAINS, _MOST_PAIRED = 600, 16
_GLANCE_ROWS = 5000


class Probe:
    """Correlates residuals with simple atoms. `active` inputs are the first to be paired."""

    def __init__(self, workspace: Workspace, active: list[int], outputs: int) -> None:
        # One row of each block, since the others would pass for more evidence.
        self._rows = np.unique(workspace.groups, return_index=True)[1][:_GLANCE_ROWS]
        self._weights = workspace.weights[self._rows] / workspace.weights[self._rows].sum()
        pilots, depth = workspace.bases.pilots, max(_MOST_MAINS // workspace.grammar.inputs, 2)
        mains = {i: workspace.values(i, basis, self._rows)[:depth] for i, basis in pilots.items()}
        paired = list(dict.fromkeys([*active, *mains]))[
            : _MOST_PAIRED * (workspace.grammar.order > 1)
        ]
        products = [
            (mains[i][:2, None] * mains[j][:2]).reshape(-1, len(self._rows))
            for i, j in combinations(paired, 2)
        ]
        standardise(atoms := np.concatenate([*mains.values(), *products]), self._weights)
        self._atoms = (atoms * self._weights).T.astype(np.float32)
        self._squares, self._chance = self._atoms**2, 2 * np.log(len(atoms) * outputs)

    def gains(self, block: Block, residuals: Floats) -> Floats:
        """Return the most (b,) that an atom takes from each residual (b, n), beyond any chance."""
        if block.present is not None:
            residuals = residuals * block.present
        left = residuals.take(self._rows, axis=1).astype(np.float32)
        gains = (left @ self._atoms) ** 2
        # Each sum is tested against its own spread, which heavy tails do not fool.
        return np.asarray((gains * (gains > self._chance * (left**2 @ self._squares))).max(axis=1))
