"""All that depends on X alone, and so is shared between folds, strategies and outputs."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.dataset import FEWEST_ROWS
from hofdkit.dataset.folds import FOLDS, shuffled
from hofdkit.expansion.bases import SEARCH_ROWS, Bases
from hofdkit.expansion.sizing import CLOSE_INPUTS
from hofdkit.kernels.screening import gather
from hofdkit.options.checked import Family
from hofdkit.runtime.memory import GIB
from hofdkit.runtime.threads import Memo

Result = TypeVar("Result")

_CACHE_BYTES = GIB / 4
_TABLE_BYTES = 0.5 * GIB
# Up to this many inputs, all get a close look from the start.
_FEW_INPUTS = 16


class Workspace:
    """The runs, or some of them, with their basis values. It never holds an output.

    Use it within `serial_blas()`. It is safe from several threads.

    Attributes
    ----------
    chosen : slice or ndarray
        Which n runs.
    weights, repeats, groups, projecting, selecting : ndarray of shape (n,)
        As in the dataset and the bases, on those runs.
    sample_weights : ndarray of shape (n,)
        The weights, but 0 for the chosen runs if enough others are left to stand for the law.
    folds : ndarray of shape (n,)
        The fold in which each row is held out.
    known : dict from (input, Family) to ndarray of shape (k, n)
        The functions evaluated so far, as many as memory allows.
    is_wide : bool
        Whether inputs must be nominated for a close look.
    is_heavy : bool
        Whether threads pay. A small search is mostly Python, and they would queue for the GIL.
    """

    def __init__(self, bases: Bases, chosen: slice | Ints = slice(None)) -> None:
        self.bases, self.chosen = bases, chosen
        self.options, self.runner, self.rules = bases.options, bases.runner, bases.rules
        self.weights, self.groups = bases.dataset.weights[chosen], bases.groups[chosen]
        self.sample_weights, marks = self.weights, bases.dataset.chosen
        if marks is not None and np.count_nonzero(~marks[chosen]) >= FEWEST_ROWS:
            self.sample_weights = self.weights * ~marks[chosen]
        self.n, self.repeats = len(self.weights), bases.repeats[chosen]
        if self.n < bases.n:
            self.groups = np.unique(self.groups, return_inverse=True)[1]
            self.repeats = np.unique(self.repeats, return_inverse=True)[1]
        self.projecting, self.selecting = bases.projecting[chosen], bases.selecting[chosen]
        self.folds: Ints = shuffled(self.groups, self.options.generator(2)) % FOLDS
        if bases.dataset.is_serial:
            # Stretches take turns, so that no fold lacks a whole part of the series.
            self.folds = self.groups % FOLDS
        self.is_wide = len(bases.varying) > _FEW_INPUTS
        self.is_heavy = bases.n * max(len(bases.varying), 10) > 20_000
        self.known: dict[tuple[int, Family], Floats] = {}
        self._cached_bytes = 0
        self._shared: Memo[Any] = Memo()

    @property
    def searched(self) -> "Workspace":
        """The runs on which choices are made."""
        return self if self.n <= SEARCH_ROWS else self.shared(_thinned)

    def at_order(self, order: int) -> "Workspace":
        """Return the same rows and basis values, for a search of terms up to another order."""
        if order == self.rules.order:
            return self
        return cast(Workspace, self._shared.get(order, self._copy, order))

    def _copy(self, order: int) -> "Workspace":
        other = copy(self)
        other.rules, other._shared = replace(self.rules, order=order), Memo()
        return other

    def shared(self, build: Callable[["Workspace"], Result]) -> Result:
        """Return `build(self)`, which is computed once however many threads ask."""
        return cast(Result, self._shared.get(build, build, self))

    def values(
        self, i: int, basis: Family, rows: Ints | None = None, out: Floats | None = None
    ) -> Floats:
        """Return the functions (k, m) that the fit may use, on m of these rows or on all.

        `out`, if given, is filled with as many of the first functions as it has room for.
        """
        bases, size = self.bases, self.bases.size(i, basis)
        if out is None:
            out = np.empty((size, self.n if rows is None else len(rows)))
        if not self._has_room(i, basis):
            x = bases.dataset.columns[i][self.chosen]
            return bases.functions(i, basis)(x if rows is None else x[rows], out)
        values = self.cached(i, basis)
        if rows is None:
            out[:] = values[: len(out)]
        else:
            gather(values, np.arange(len(out)), rows, out)
        return out

    def cached(self, i: int, basis: Family) -> Floats:
        """Return all of an input's functions (k, n), which are kept if there is room."""
        if (values := self.known.get((i, basis))) is None:
            values = self.bases.functions(i, basis)(self.bases.dataset.columns[i][self.chosen])
            if self._has_room(i, basis):
                self._cached_bytes += values.nbytes
                self.known[i, basis] = values
        return values

    def _has_room(self, i: int, basis: Family) -> bool:
        if (i, basis) in self.known:
            return True
        needed = 8 * self.bases.functions(i, basis).size * self.n
        return self.n <= SEARCH_ROWS and self._cached_bytes + needed <= _CACHE_BYTES

    def dictionary_size(self, families: Mapping[int, Family]) -> int:
        """Return the number of atoms, where other inputs than these take their initial."""
        sizes = [0] * len(self.bases.families)
        for i, basis in {**self.bases.initial, **families}.items():
            sizes[i] = self.bases.size(i, basis)
        return self.rules.count(sizes)

    def size(self, i: int, basis: Family, inputs: int = CLOSE_INPUTS) -> int:
        """Return how many functions a float32 table of this many inputs takes of one input."""
        size = self.bases.size(i, basis)
        if self.options.degrees[i] or self.rules.contrasts[i + 1]:
            return size
        inputs = min(inputs, len(self.bases.varying))
        return min(size, max(int(_TABLE_BYTES / (4 * self.n * inputs)), 2))


def _thinned(workspace: Workspace) -> Workspace:
    chosen = workspace.options.generator(1).choice(workspace.n, SEARCH_ROWS, replace=False)
    return Workspace(workspace.bases, np.sort(chosen)).at_order(workspace.rules.order)
