"""The variance of the fitted function's conditional expectation, from a law's conditional draws.

Two rows that share some inputs, and are independent given those, differ in the fit by a mean square
of twice what those inputs leave unexplained (Jansen 1999).
"""

import numpy as np

from hofdkit.analysis.effects.conditional import Pieces
from hofdkit.analysis.effects.guide import Guide
from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.laws.redraws import Redraws
from hofdkit.surrogate.expansion import Expansion


class Redrawn:
    """Conditions a fit on subsets of the m inputs of `redraws`, which draws all that it uses."""

    def __init__(self, expansion: Expansion, redraws: Redraws) -> None:
        self._redraws = redraws
        grids = dict(zip(redraws.inputs, redraws.grids, strict=False))
        self._pieces = Pieces(expansion, grids)
        self._spans = {k: self._pieces.spans.get(i, slice(0)) for k, i in enumerate(grids)}
        self._first = self._function(redraws.first)
        # Taken from the same pairs, so that much of the error of a ratio cancels.
        self._whole = self._left(np.zeros(len(redraws.inputs), bool))

    def explained(self, present: Bools) -> float:
        """Return Var E[f | the present inputs (m,)] / Var f."""
        if present[: len(self._spans)].all() or not self._whole:
            return float(present.any())
        return max(1 - self._left(present) / self._whole, 0.0)

    def guide(self, seats: Ints) -> Guide:
        """Return a quick game like this one, in which input k belongs to player `seats[k]`."""
        places = {i: k for k, i in enumerate(self._redraws.inputs)}
        features = self._pieces.features(self._table(self._redraws.first), places)
        return Guide(features, self._first, self._redraws.weights, seats)

    def _left(self, present: Bools) -> float:
        second = self._function(self._redraws.second(present))
        return float(self._redraws.weights @ (second - self._first) ** 2)

    def _function(self, places: Ints) -> Floats:
        return self._pieces.evaluate(self._table(places))

    def _table(self, places: Ints) -> Floats:
        table = np.empty((len(self._pieces.table), places.shape[1]))
        table[0] = 1
        for k, span in self._spans.items():
            self._pieces.table[span].take(places[k], axis=1, out=table[span], mode="clip")
        return table
