"""Many outputs in one table, which is only ever standardised a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Bools, Floats, Ints

_BLOCK_VALUES = 2**17


class Block(NamedTuple):
    """b outputs: their places in the table, values (b, n) with 0 at gaps, and a mask if any."""

    places: Ints
    values: Floats
    present: Bools | None

    def means(self, values: Floats, weights: Floats) -> Floats:
        """Average values (b, n) over each output's own rows."""
        if self.present is None:
            return np.asarray(values @ weights / weights.sum())
        return np.asarray((values * self.present) @ weights / (self.present @ weights))


@dataclass(frozen=True)
class OutputTable:
    """m outputs on the n rows of a dataset.

    Attributes
    ----------
    given : ndarray of shape (all outputs, all rows)
        In the user's own precision, with NaN at a gap.
    outputs, rows : ndarray of shape (m,) and (n,)
        Which of those these are.
    weights : ndarray of shape (n,)
    centres, scales : ndarray of shape (m,)
        The mean and the standard deviation of each output, on its own rows.
    """

    given: NDArray[Any]
    outputs: Ints
    rows: Ints
    weights: Floats
    centres: Floats
    scales: Floats

    @classmethod
    def of(cls, given: NDArray[Any], outputs: Ints, rows: Ints, weights: Floats) -> "OutputTable":
        centres, scales = np.empty((2, len(outputs)))
        plain = cls(given, outputs, rows, weights, np.zeros(len(outputs)), np.ones(len(outputs)))
        for block in plain.blocks():
            centre = block.means(block.values, weights)
            values = (block.values - centre[:, None]) * (
                1 if block.present is None else block.present
            )
            # Dividing by the extent first keeps squares in range, whatever the units.
            extent = np.abs(values).max(axis=1)
            values /= extent[:, None]
            drift = block.means(values, weights)
            spread = np.sqrt(block.means(values * values, weights) - drift**2)
            centres[block.places], scales[block.places] = centre + extent * drift, extent * spread
        return cls(given, outputs, rows, weights, centres, scales)

    def block(self, places: Ints) -> Block:
        """Return some of the outputs, each with mean 0 and variance 1."""
        values = self.given[self.outputs[places]]
        if len(self.rows) < values.shape[1]:
            values = values.take(self.rows, axis=1)
        values = values.astype(float, copy=False)
        values -= self.centres[places, None]
        values /= self.scales[places, None]
        if not (gaps := np.isnan(values)).any():
            return Block(places, values, None)
        values[gaps] = 0
        return Block(places, values, ~gaps)

    def blocks(self, places: Ints | None = None) -> Iterator[Block]:
        """Yield these outputs, or all, a few at a time."""
        places = np.arange(len(self.outputs)) if places is None else places
        return map(self.block, in_blocks(places, len(self.rows)))


def in_blocks(places: Ints, width: int) -> Iterator[Ints]:
    """Split the places of rows of this width into parts that fit the cache."""
    height = max(_BLOCK_VALUES // width, 1)
    return (places[start : start + height] for start in range(0, len(places), height))
