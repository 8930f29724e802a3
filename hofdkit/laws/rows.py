"""The law of a table: the runs themselves, or input rows without outputs."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.serial import find_series
from hofdkit.expansion.expansion import Columns, Expansion, Known, table_blocks
from hofdkit.expansion.functions import Functions, Points
from hofdkit.kernels.atoms import add_gram
from hofdkit.laws.protocol import Law

_SLICES, _SLICE_ROWS = 10, 5000


@dataclass(frozen=True)
class RowLaw(Law):
    """The law that gives each of n rows its weight (n,). The weights sum to 1."""

    columns: Columns
    weights: Floats
    known: Known | None = None
    factorises = False

    def effective_size(self, inputs: Collection[int]) -> float:
        return float(1 / (self.weights @ self.weights))

    def marginal(self, i: int) -> Points:
        return self.columns[i], self.weights

    def crosstab(self, i: int, j: int, cells: Mapping[int, Ints], side: int) -> Floats:
        return np.asarray(np.bincount(cells[i] * side + cells[j], self.weights, side**2), float)

    def thinned(self, most: int, rng: np.random.Generator) -> "RowLaw":
        # At random, because a stride can fall into step with a grid.
        n = len(self.weights)
        return self.take(np.sort(rng.choice(n, most, replace=False))) if n > most else self

    def slices(self, rng: np.random.Generator) -> tuple[list[Law], float]:
        n = len(self.weights)
        chosen = rng.choice(n, min(n, _SLICES * _SLICE_ROWS), replace=False)
        scale = len(chosen) / (_SLICES - 1) / n
        if series := find_series(self.columns):
            chosen = chosen[np.argsort(series.stretches[chosen], kind="stable")]
            scale = 1 / (_SLICES - 1)
        parts: list[Law] = [self.take(rows) for rows in np.array_split(chosen, _SLICES)]
        return parts, scale

    def take(self, rows: slice | Ints) -> "RowLaw":
        """Return the law of some of the rows."""
        weights = self.weights[rows]
        return RowLaw([column[rows] for column in self.columns], weights / weights.sum())

    def grams(self, functions: Mapping[int, Functions], sets: Sequence[Ints]) -> list[Floats]:
        grams = [np.zeros((len(atoms) + 1,) * 2) for atoms in sets]
        for rows, table in table_blocks(functions, np.concatenate(sets), self.columns, self.known):
            weights = np.array(self.weights[rows])
            for atoms, gram in zip(sets, grams, strict=True):
                add_gram(table.values, table.locate(atoms), weights, weights, gram, 0)
        return [gram[:-1, :-1] for gram in grams]

    def covariance(self, expansion: Expansion) -> Floats:
        means, products = self.moments(expansion)
        return products - np.outer(means, means)

    def moments(self, expansion: Expansion) -> tuple[Floats, Floats]:
        """Return the means (t,) of the components, and their mean products (t, t)."""
        count = len(expansion.terms)
        means, products = np.zeros(count), np.zeros((count, count))
        for rows, values in expansion.component_blocks(self.columns, self.known):
            weighted = values * self.weights[rows]
            means += weighted.sum(axis=1)
            products += weighted @ values.T
        return means, products
