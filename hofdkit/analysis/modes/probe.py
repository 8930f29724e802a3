"""A quick test, for many outputs at once, of whether the inputs explain what a fit has left."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from math import comb

import numpy as np

from hofdkit.analysis.modes.table import Block
from hofdkit.arrays import Floats
from hofdkit.kernels.regression import standardise
from hofdkit.surrogate.workspace import Workspace

_MOST_MAINS, _MOST_PAIRED = 600, 16
# Products of each order. Few inputs leave room for higher degrees, up to the last.
_MOST_PRODUCTS, _DEEPEST = 600, 6
_GLANCE_ROWS = 5000


class Probe:
    """Correlates residuals with simple atoms. `active` inputs are the first to be multiplied."""

    def __init__(self, workspace: Workspace, active: list[int], outputs: int) -> None:
        # One row of each block, since the others would pass for more evidence.
        self._rows = np.unique(workspace.groups, return_index=True)[1][:_GLANCE_ROWS]
        self._weights = workspace.weights[self._rows] / workspace.weights[self._rows].sum()
        pilots, depth = workspace.bases.pilots, max(_MOST_MAINS // workspace.grammar.inputs, 2)
        mains = {i: workspace.values(i, basis, self._rows)[:depth] for i, basis in pilots.items()}
        factors = [mains[i] for i in dict.fromkeys([*active, *mains])][:_MOST_PAIRED]
        orders = range(2, min(workspace.bases.highest_order, len(factors), 3) + 1)
        products = [own for order in orders for own in _products(factors, order)]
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


def _products(factors: list[Floats], order: int) -> Iterator[Floats]:
    """Yield the products (k, n) of the first functions of every `order` inputs."""
    depth = min(int((_MOST_PRODUCTS / comb(len(factors), order)) ** (1 / order)), _DEEPEST)
    for chosen in combinations((own[:depth] for own in factors), order):
        yield reduce(lambda a, b: (a[:, None] * b).reshape(-1, a.shape[1]), chosen)
