"""A score test, for many outputs at once, of whether the inputs explain what a fit has left."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from math import comb

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.expansion.workspace import Workspace
from hofdkit.kernels.functions import standardise
from hofdkit.modes.table import Block

# Every output is tested, so these bound the cost: main effects, and inputs that are multiplied.
_MOST_MAINS, _MOST_PAIRED = 600, 16
# Products of each order. Few inputs leave room for higher degrees, up to the last.
_MOST_PRODUCTS, _MOST_DEGREES = 600, 6
_MOST_ROWS = 5000


class ResidualTest:
    """Correlates residuals with simple atoms. `active` inputs are the first to be multiplied."""

    def __init__(self, workspace: Workspace, active: list[int], outputs: int) -> None:
        rows = np.arange(0, workspace.n, -(-workspace.n // _MOST_ROWS))
        self._rows = rows[np.argsort(workspace.groups[rows], kind="stable")]
        self._starts = np.unique(workspace.groups[self._rows], return_index=True)[1]
        self._others_in_block = len(rows) / len(self._starts) - 1
        self._weights = workspace.weights[self._rows] / workspace.weights[self._rows].sum()
        initial, depth = workspace.bases.initial, max(_MOST_MAINS // workspace.rules.inputs, 2)
        mains = {i: workspace.values(i, basis, self._rows)[:depth] for i, basis in initial.items()}
        factors = [mains[i] for i in dict.fromkeys([*active, *mains])][:_MOST_PAIRED]
        orders = range(2, min(workspace.bases.highest_order, len(factors), 3) + 1)
        products = [own for order in orders for own in _products(factors, order)]
        standardise(atoms := np.concatenate([*mains.values(), *products]), self._weights)
        self._atoms_within = self._within_blocks(atoms)
        self._atoms = (atoms * self._weights).T.astype(np.float32)
        self._squares, self._critical = self._atoms**2, 2 * np.log(len(atoms) * outputs)

    def gains(self, block: Block, residuals: Floats) -> Floats:
        """Return what the best atom takes from each residual (b, n), or 0 (b,) if insignificant."""
        if block.present is not None:
            residuals = residuals * block.present
        left = residuals.take(self._rows, axis=1).astype(np.float32)
        gains, squares = (left @ self._atoms) ** 2, left**2
        # Each sum is tested against its own spread, which heavy tails do not fool.
        spreads = squares @ self._squares + 1e-30
        if self._others_in_block:
            # Rows of a block that are alike in both the atom and the residual tell less (Moulton).
            spreads *= 1 + self._others_in_block * np.outer(
                self._within_blocks(left), self._atoms_within
            )
        best = np.arange(len(left)), (gains / spreads).argmax(axis=1)
        gain, spread = gains[best].astype(float), spreads[best]
        # That spread counts the atom's own part, and on few rows could never be beaten.
        share = (gain / (squares @ self._weights + 1e-30)).clip(1e-9, 1 - 1e-9)
        return np.asarray(gain * (-np.log1p(-share) / share * gain > self._critical * spread))

    def _within_blocks(self, values: Floats) -> Floats:
        """Return the correlation (k,) of centred values (k, n) between two rows of one block."""
        sums = np.add.reduceat(values, self._starts, axis=1)
        ratios = np.square(sums).sum(axis=1) / (np.square(values).sum(axis=1) + 1e-30)
        return np.asarray(np.maximum(ratios - 1, 0) / (self._others_in_block or 1))


def _products(factors: list[Floats], order: int) -> Iterator[Floats]:
    """Yield the products (k, n) of the first functions of every `order` inputs."""
    depth = min(int((_MOST_PRODUCTS / comb(len(factors), order)) ** (1 / order)), _MOST_DEGREES)
    for chosen in combinations((own[:depth] for own in factors), order):
        yield reduce(lambda a, b: (a[:, None] * b).reshape(-1, a.shape[1]), chosen)
