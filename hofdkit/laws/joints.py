"""A set of inputs that depend on each other, and on no others: a copula, or rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.expansion import Columns, spread_columns
from hofdkit.expansion.functions import Points
from hofdkit.laws.lattice import COARSE, FINE, MEDIUM, normal_points, size_within
from hofdkit.laws.rows import RowLaw
from hofdkit.laws.scores import nearest_scores, quantile_places

# Up to this many dimensions the medium lattice is as good as exact.
_MOST_MEDIUM = 6


class Joint(Protocol):
    """The dependence within one set. `marginals` are those of all p inputs."""

    inputs: tuple[int, ...]

    @property
    def effective_size(self) -> float:
        """The number of equal rows whose moments would be as precise."""

    def marginal(self, i: int, marginals: Sequence[Points]) -> Points:
        """Return the points of one input that `pairs` refers to."""

    def pairs(self, i: int, j: int, marginals: Sequence[Points]) -> tuple[Ints, Ints, Floats]:
        """Return rows of two inputs, as places among their points, and the rows' weights."""

    def rows(self, inputs: Sequence[int], marginals: Sequence[Points]) -> "JointRows":
        """Return weighted rows of some of the inputs."""

    def thinned(self, most: int, rng: np.random.Generator) -> "Joint": ...

    def given_runs(self, columns: Columns, weights: Floats) -> "Joint":
        return self


@dataclass
class JointRows(Joint):
    """Columns (n,) by input, with weights (n,). `is_sampled` says that they are the runs'."""

    columns: Mapping[int, Floats]
    weights: Floats
    is_sampled: bool = False

    def __post_init__(self) -> None:
        self.inputs = tuple(self.columns)

    @property
    def effective_size(self) -> float:
        return self.law.effective_size(self.inputs)

    @property
    def law(self) -> RowLaw:
        """These rows as a law, in which every other input is constant."""
        return RowLaw(spread_columns(self.columns), self.weights)

    def marginal(self, i: int, marginals: Sequence[Points]) -> Points:
        return self.columns[i], self.weights

    def pairs(self, i: int, j: int, marginals: Sequence[Points]) -> tuple[Ints, Ints, Floats]:
        every = np.arange(len(self.weights))
        return every, every, self.weights

    def rows(self, inputs: Sequence[int], marginals: Sequence[Points]) -> "JointRows":
        return replace(self, columns={i: self.columns[i] for i in inputs})

    def thinned(self, most: int, rng: np.random.Generator) -> "JointRows":
        if self.is_sampled:
            # The repeats of a jackknife must keep all the rows that they differ by.
            return self
        law = self.law.thinned(most, rng)
        return JointRows({i: law.columns[i] for i in self.columns}, law.weights)

    def given_runs(self, columns: Columns, weights: Floats) -> "JointRows":
        if not self.is_sampled:
            return self
        return JointRows({i: columns[i] for i in self.columns}, weights / weights.sum(), True)


@dataclass
class Copula(Joint):
    """A Gaussian copula of k inputs. Its moments are taken on at most `most` lattice points."""

    inputs: tuple[int, ...]
    correlation: Floats
    most: int = FINE
    effective_size = MEDIUM

    def marginal(self, i: int, marginals: Sequence[Points]) -> Points:
        return marginals[i]

    def pairs(self, i: int, j: int, marginals: Sequence[Points]) -> tuple[Ints, Ints, Floats]:
        (across, up), weights = self._places([i, j], marginals, COARSE)
        return across, up, weights

    def rows(self, inputs: Sequence[int], marginals: Sequence[Points]) -> JointRows:
        size = min(MEDIUM if len(inputs) <= _MOST_MEDIUM else FINE, self.most)
        places, weights = self._places(inputs, marginals, size)
        columns = {i: marginals[i][0][own] for i, own in zip(inputs, places, strict=True)}
        return JointRows(columns, weights)

    def thinned(self, most: int, rng: np.random.Generator) -> "Copula":
        return replace(self, most=size_within(min(most, self.most)))

    def _places(
        self, inputs: Sequence[int], marginals: Sequence[Points], size: int
    ) -> tuple[list[Ints], Floats]:
        own = [self.inputs.index(i) for i in inputs]
        points, weights = normal_points(size, len(own))
        cells = nearest_scores(np.linalg.cholesky(self.correlation[np.ix_(own, own)]) @ points)
        pairs = zip(inputs, cells, strict=True)
        return [quantile_places(marginals[i][1])[row] for i, row in pairs], weights
