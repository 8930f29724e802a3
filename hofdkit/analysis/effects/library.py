"""Features of all the inputs, from which the regression on any subset of them draws."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice, product
from math import prod

import numpy as np

from hofdkit.analysis.effects.features import Variable
from hofdkit.analysis.effects.relatives import telling_pairs
from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.regression import standardise

# The first inputs get every kind of feature, and the others a few.
_CORE = 12
_CORE_DEGREE, _OUTER_DEGREE = 8, 3
_MOST_PRODUCTS = 1000
_HIGHEST_ORDER, _HIGHEST_LEVEL = 4, 11
_MOST_LEADS = 12
_BLOCK_ROWS = 2000
# Leverage that is carried from one regression to the next is approximate, so it is bounded.
LEAST_DOF = 0.25


class Library:
    """Main effects and products of m inputs, on n rows.

    Parameters
    ----------
    variables : list of m Variable
        The weightiest first.
    fitted : mapping from position to ndarray of shape (k, n)
        The functions of an input that the fit uses.
    function : ndarray of shape (n,)
        The fit.

    Attributes
    ----------
    values : ndarray of shape (d, n)
        Standardised, in single precision.
    gram : ndarray of shape (d, d)
    leads : list of m lists of int
        The simplest features of each input.
    """

    def __init__(
        self, variables: Sequence[Variable], fitted: Mapping[int, Floats], function: Floats
    ) -> None:
        self._variables, self._weights = variables, variables[0].weights
        self._rows: list[np.ndarray] = []
        self._owners: list[tuple[int, ...]] = []
        self._grades: list[int] = []
        self._level_means: dict[int, int] = {}
        self._leverages: dict[int, tuple[Floats, list[Floats]]] = {}
        self._ladders = [
            self._add(i, *variable.ladder(_CORE_DEGREE if i < _CORE else _OUTER_DEGREE))
            for i, variable in enumerate(variables)
        ]
        self.leads = [
            ladder[: _MOST_LEADS if variable.is_factor else 2]
            for ladder, variable in zip(self._ladders, variables, strict=True)
        ]
        self._add_main_effects(fitted, function)
        self._add_products(function, [i for i in fitted if i < _CORE])

        self.values: Floats = np.array(self._rows)
        self._rows.clear()
        standardise(self.values, self._weights)
        self._levels = np.array(self._grades)
        self._members = np.full((_HIGHEST_ORDER, len(self.values)), len(variables))
        for a, owners in enumerate(self._owners):
            self._members[: len(owners), a] = owners
        self.gram = np.zeros((len(self.values),) * 2)
        for start in range(0, len(function), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            block = self.values[:, rows] * np.sqrt(self._weights[rows])
            self.gram += block @ block.T

    def offer(self, present: Bools) -> tuple[Ints, Floats]:
        """Return the features (c,) of the present inputs (m,), and their penalties (c,).

        A penalty is what the best of all features that are as simple would seldom earn by chance.
        """
        offered = np.flatnonzero(np.append(present, True)[self._members].all(axis=0))
        levels = self._levels[offered]
        return offered, 3 + 2 * np.log(np.bincount(levels).cumsum()[levels])

    def dof(self, chosen: Ints, residual: Floats) -> Floats | float:
        """Return 1 − leverage (n,) for what was fitted in making these features."""
        factors = {self._level_means[a] for a in chosen.tolist() if a in self._level_means}
        return prod((self._level_dof(i, residual) for i in sorted(factors)), start=1.0)

    def _level_dof(self, i: int, residual: Floats) -> Floats:
        on_rows, on_blocks = self._leverages[i]
        leverage = on_rows
        for grouping, own in zip(self._variables[i].groupings, on_blocks, strict=True):
            alike = grouping.likeness(residual[None])
            leverage = np.maximum(leverage, alike * own + (1 - alike) * on_rows)
        return np.maximum(1 - leverage, LEAST_DOF)

    def _add(self, i: int, rows: Floats, degrees: Ints | int) -> list[int]:
        start = len(self._rows)
        self._rows += list(rows.astype(np.float32))
        self._owners += [(i,)] * len(rows)
        self._grades += np.broadcast_to(degrees, len(rows)).tolist()
        return list(range(start, len(self._rows)))

    def _add_main_effects(self, fitted: Mapping[int, Floats], function: Floats) -> None:
        for i, variable in enumerate(self._variables):
            if i in fitted:
                self._add(i, fitted[i], 2)
            if variable.is_factor and len(self._ladders[i]) > 4:
                others = [j for j in fitted if j != i and j < _CORE]
                targets = self._targets(function, others)
                added = self._add(i, variable.level_means(targets), 1)
                self._level_means.update(dict.fromkeys(added, i))
                self._leverages[i] = variable.level_leverage(), variable.block_leverages()
            elif i < _CORE and not variable.is_factor:
                self._add(i, *variable.extras())

    def _targets(self, function: Floats, inputs: list[int]) -> Floats:
        targets = np.array([function, *(self._rows[a] for i in inputs for a in self.leads[i][:1])])
        standardise(targets, self._weights)
        return targets

    def _add_products(self, function: Floats, active: list[int]) -> None:
        chosen = dict(islice(self._products(), _MOST_PRODUCTS))
        if len(self._ladders) > _CORE:
            firsts = [a for ladder in self._ladders for a in ladder[:1]]
            lines = np.array([self._rows[a] for a in firsts])
            targets, groupings = self._targets(function, active), self._variables[0].groupings
            for j, k in sorted(telling_pairs(lines, targets, self._weights, groupings)):
                chosen[firsts[j], firsts[k]] = 3
        for factors, level in chosen.items():
            self._rows.append(np.prod([self._rows[a] for a in factors], axis=0))
            self._owners.append(tuple(self._owners[a][0] for a in factors))
            self._grades.append(level)

    def _products(self) -> Iterator[tuple[tuple[int, ...], int]]:
        """Yield the factors and the level of each product of core inputs, simplest first."""
        # A factor's rarer levels count as higher degrees, so that they leave room for the others.
        by_degree = [
            [
                ladder[3 * d : 3 * d + 3] if variable.is_factor else ladder[d : d + 1]
                for d in range(9)
            ]
            for ladder, variable in zip(self._ladders[:_CORE], self._variables, strict=False)
        ]
        for level in range(3, _HIGHEST_LEVEL + 1):
            for order in range(2, _HIGHEST_ORDER + 1):
                spare = level - 2 * order + 1
                splits = [s for s in product(range(spare + 1), repeat=order) if sum(s) == spare]
                for inputs, split in product(combinations(by_degree, order), splits):
                    choices = (own[d] for own, d in zip(inputs, split, strict=True))
                    yield from ((factors, level) for factors in product(*choices))
