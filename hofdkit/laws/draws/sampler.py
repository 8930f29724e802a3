"""Pairs of rows that share some inputs, and are independent given those."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.expansion.expansion import Columns, spread_columns
from hofdkit.expansion.functions import distinct_values
from hofdkit.laws.draws.sets import LatentSet
from hofdkit.laws.protocol import Law
from hofdkit.laws.scores import nearest_scores, quantiles


def sobol_points(count: int, width: int, rng: np.random.Generator) -> Floats:
    """Return scrambled Sobol' points (count, width) inside the unit cube. `count` is 2^k."""
    points = scipy.stats.qmc.Sobol(width, seed=rng).random_base2(count.bit_length() - 1)
    return np.asarray(points + 2.0**-31)


@dataclass(frozen=True)
class Sampler:
    """A law of m inputs: those that a function uses, and those that tell about them.

    Attributes
    ----------
    alone : mapping from input to ndarray
        The quantiles of each input that depends on no other.
    sets : sequence of LatentSet
    is_partial : bool
        Whether more inputs tell about the function than could take part.
    source : str or None
        In words, the table that it is a model of.
    """

    alone: Mapping[int, Floats]
    sets: Sequence[LatentSet]
    is_partial: bool = False
    source: str | None = None

    @cached_property
    def inputs(self) -> list[int]:
        return sorted([*self.alone, *(i for own in self.sets for i in own.inputs)])

    @property
    def width(self) -> int:
        """How many uniform numbers one row takes."""
        return len(self.alone) + sum(own.classes.width for own in self.sets)

    @property
    def origin(self) -> str:
        """What to add to a description of its draws."""
        return f" from a smooth model of {self.source}" if self.source else ""

    def refitted(self, law: Law) -> "Sampler":
        """Return the same under a law that differs only by the runs that it was taken from."""
        alone = {i: quantiles(distinct_values(*law.marginal(i))) for i in self.alone}
        return replace(self, alone=alone, sets=[own.refitted(law) for own in self.sets])

    def rows(self, unit: Floats) -> Columns:
        """Turn uniform numbers (n, width) into rows."""
        return Pairs(self, np.repeat(unit, 2, axis=1)).first


class Pairs:
    """n pairs of rows, from uniform numbers (n, 2 × width). `first` has the first of each."""

    def __init__(self, sampler: Sampler, unit: Floats) -> None:
        self._sampler, self._places = sampler, {i: k for k, i in enumerate(sampler.inputs)}
        ends = 2 * np.cumsum([own.classes.width for own in sampler.sets], dtype=np.int64)
        *self._units, rest = np.split(unit, ends, axis=1)
        self._latent = [
            own.classes.draw(numbers[:, ::2])
            for own, numbers in zip(sampler.sets, self._units, strict=True)
        ]
        places = nearest_scores(scipy.special.ndtri(rest.T)).reshape(-1, 2, len(unit))
        self._alone = {
            i: grid[own] for (i, grid), own in zip(sampler.alone.items(), places, strict=True)
        }
        columns = {i: both[0] for i, both in self._alone.items()}
        for own, rows in zip(sampler.sets, self._latent, strict=True):
            columns |= own.values(rows)
        self.first: Columns = spread_columns(columns)

    def sharing(self, is_shared: Bools) -> Columns:
        """Return second rows that share some of the sampler's inputs (m,)."""
        return self.second(1 - is_shared[None].astype(np.int64))(1)

    def second(self, turns: Ints) -> Callable[[int], Columns]:
        """Return what gives, for a step, second rows that share each input of an earlier turn.

        The pairs fall into r equal stretches, and `turns` (r, m) has those of each stretch.
        """
        sets, places = self._sampler.sets, self._places
        conditionals = [
            own.classes.conditional(rows, unit[:, 1::2], turns[:, [places[i] for i in own.owners]])
            for own, rows, unit in zip(sets, self._latent, self._units, strict=True)
        ]

        def at(step: int) -> Columns:
            columns = {i: both[1] for i, both in self._alone.items()}
            for own, conditional in zip(sets, conditionals, strict=True):
                columns |= own.values(conditional(step))
            # A shared input keeps even a blank whose cause was drawn again.
            for i, fresh in columns.items():
                is_shared = np.repeat(turns[:, places[i]] < step, len(fresh) // len(turns))
                columns[i] = np.where(is_shared, self.first[i], fresh)
            return spread_columns(columns)

        return at
