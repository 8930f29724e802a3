"""What the analysis asks of a law."""

from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.expansion import Columns, Expansion
from hofdkit.expansion.functions import Functions, Points


class Law(Protocol):
    """A law of p encoded inputs."""

    @property
    def factorises(self) -> bool:
        """Whether moments are exact products over independent sets of inputs."""

    def effective_size(self, inputs: Collection[int]) -> float:
        """Return how many equal rows would show as well what these inputs depend on.

        It is infinite if they depend on nothing.
        """

    def marginal(self, i: int) -> Points:
        """Return the values of one input, and their weights."""

    def crosstab(self, i: int, j: int, cells: Mapping[int, Ints], side: int) -> Floats:
        """Return the masses (side²,) of two inputs, given the cell of each point of a marginal."""

    def grams(self, functions: Mapping[int, Functions], sets: Sequence[Ints]) -> list[Floats]:
        """Return the mean products (k, k) within each set of atoms (k, order)."""

    def covariance(self, expansion: Expansion) -> Floats:
        """Return the covariance (t, t) of the components."""

    def among(self, inputs: Collection[int]) -> "Law":
        """Return a law that is right for these inputs alone, and quicker for their moments."""
        return self

    def thinned(self, most: int, rng: np.random.Generator) -> "Law":
        """Return a law like this one, whose moments cost no more than `most` rows."""
        return self

    def given_runs(self, columns: Columns, weights: Floats) -> "Law":
        """Return the law that other runs would have given, where it was taken from the runs."""
        return self

    def slices(self, rng: np.random.Generator) -> tuple[list["Law"], float]:
        """Return laws that show its own sampling error, and a factor for their mean square."""
        return [], 0.0
