"""Basis values laid out for the kernels."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.expansion.atoms import codes, ordinals, slots
from hofdkit.kernels.atoms import add_gram
from hofdkit.kernels.codes import ORDINAL, SHIFT
from hofdkit.runtime.threads import Runner

# Rows for one call of a kernel, which Ctrl-C cannot interrupt.
_CHUNK = 2**15


class BasisValues:
    """The first few functions of some inputs, on n rows.

    Parameters
    ----------
    sizes : mapping from input to int
        How many functions of each input to hold.
    fill : callable
        Given an input and an array (size, n), writes that input's values.
    n : int

    Attributes
    ----------
    values : ndarray of shape (c, n)
        Row 0 is the constant.
    codes : ndarray of shape (c,)
        The function in each row.
    counts : ndarray
        By slot, how many functions of an input are held.
    """

    def __init__(
        self,
        sizes: Mapping[int, int],
        fill: Callable[[int, Floats], object],
        n: int,
        dtype: Any = float,
        runner: Runner | None = None,
    ) -> None:
        self.sizes = dict(sizes)
        inputs = np.array(list(sizes), np.int64)
        counts = np.array(list(sizes.values()), np.int64)
        starts = np.cumsum(counts) - counts
        # The last slot stands for every input beyond those held.
        self._starts, self.counts = np.zeros((2, inputs.max(initial=0) + 3), np.int64)
        self._starts[inputs + 1], self.counts[inputs + 1] = starts, counts
        within = np.arange(1, counts.sum() + 1) - np.repeat(starts, counts)
        self.codes: Ints = np.concatenate([[0], codes(np.repeat(inputs, counts), within)])
        self.values: Floats = np.empty((len(self.codes), n), dtype)
        self.values[0] = 1
        if runner is None:
            for i in sizes:
                fill(i, self.block(i))
        else:
            runner.map(lambda i: fill(i, self.block(i)), sizes, "bases", threads=n > 5000)

    def block(self, i: int) -> Floats:
        """Return the values (size, n) of one input."""
        start = self._starts[i + 1] + 1
        return self.values[start : start + self.sizes[i]]

    def locate(self, atoms: Ints) -> Ints:
        """Return the row of each code, in the shape of `atoms`."""
        return np.ascontiguousarray(self._starts.take(atoms >> SHIFT) + (atoms & ORDINAL))

    def products(self, atoms: Ints, weights: Floats, y: Floats, runner: Runner) -> Floats:
        """Return the weighted products (k + 2, k + 2) of k atoms, the constant and y (n,)."""
        rows = np.concatenate([self.locate(atoms), np.zeros((1, atoms.shape[1]), np.int64)])

        def sum_chunk(start: int) -> Floats:
            sums, chunk = np.zeros((len(rows) + 1,) * 2), slice(start, start + _CHUNK)
            add_gram(self.values, rows, weights[chunk], y[chunk], sums, start)
            return sums

        if len(y) <= _CHUNK:
            return sum_chunk(0)
        return reduce(np.add, runner.map(sum_chunk, range(0, len(y), _CHUNK), "fitting"))

    def holds(self, atoms: Ints) -> Bools:
        """Return whether each atom (k, order) can be formed from this table."""
        counts = self.counts[np.minimum(slots(atoms), len(self.counts) - 1)]
        return np.asarray((ordinals(atoms) <= counts).all(axis=1))
