"""All that depends on X alone, and so is shared between folds, candidates and outputs."""

import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from math import log, sqrt

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.data.dataset import FEWEST_ROWS, Dataset
from hofdkit.data.folds import FOLDS, effective_rows, repeat_groups, shuffled
from hofdkit.errors import InputError
from hofdkit.kernels.functions import copy_columns
from hofdkit.options import FACTOR_FAMILY, Family, Options, built_in
from hofdkit.runtime.memory import GIB
from hofdkit.runtime.threads import Runner
from hofdkit.surrogate.atoms import Grammar
from hofdkit.surrogate.functions import Functions, distinct_values, fit_functions
from hofdkit.surrogate.sizing import automatic_size, orthogonal_limits, require_room

# Choices are made on at most this many rows; the final fit uses them all.
SEARCH_ROWS = 20_000
# Projections need functions that the fit does not: x1·x2 has main effects in x1² and x2².
_PROJECTION_SIZE = 10
_CACHE_BYTES = GIB / 4
_TABLE_BYTES = 0.5 * GIB


class Design:
    """The inputs of the runs, and their bases.

    Parameters
    ----------
    inputs : Dataset
    options : Options
    runner : Runner
    has_law : bool
        Whether the decomposition is to be taken under another law than the sample's.

    Attributes
    ----------
    groups : ndarray of shape (n,)
        Repeated rows share a number.
    projecting, selecting : ndarray of shape (n,)
        The rows for Gram-Schmidt, and those for the selection.
    varying : list of int
        The inputs that have any function.
    pilots : dict from input to Family
        The basis that each search starts from.
    """

    def __init__(self, inputs: Dataset, options: Options, runner: Runner, has_law: bool) -> None:
        self.inputs, self.options, self.runner = inputs, options, runner
        self.n = len(inputs.weights)
        self.groups = repeat_groups(inputs.columns)
        self.projecting, self.selecting = _split(self.groups, options)
        self._basis_weights = inputs.weights * self.projecting
        self.rows = effective_rows(self._basis_weights, self.groups)
        self._spare = _PROJECTION_SIZE
        if not has_law:
            self._spare = 0 if options.orthogonal else min(int(self.n ** (1 / 3)), self._spare)
        self._functions: dict[tuple[int, Family], Functions] = {}
        self._locks: dict[tuple[int, Family], threading.Lock] = {}
        self._automatic_size, cap = automatic_size(self.rows), options.cap

        is_factor = [encoding.is_factor for encoding in inputs.encodings]
        factor = (built_in(FACTOR_FAMILY),) if any(is_factor) else ()
        self.families = [
            factor if flat else own for flat, own in zip(is_factor, options.families, strict=True)
        ]
        self.varying = [i for i in np.flatnonzero(inputs.varies).tolist() if self._splits(i)]
        order = min(options.order, len(self.varying))
        levels = {i: max(inputs.encodings[i].codes) if is_factor[i] else None for i in self.varying}
        self._refuse_unsupported(levels, order)
        if options.orthogonal:
            self._automatic_size, cap = orthogonal_limits(levels, options, order, self.rows, self.n)

        pilots = runner.map(self._pilot, self.varying, "bases", threads=self.n > 1500)
        self.pilots = dict(zip(self.varying, pilots, strict=True))
        contrasts = np.zeros(len(is_factor) + 1, np.int64)
        for i in self.varying:
            contrasts[i + 1] = is_factor[i] * self.size(i, self.pilots[i])
        self.grammar = Grammar(order, cap, len(self.varying), contrasts, options.degrees)

    def functions(self, i: int, basis: Family) -> Functions:
        """Return the orthonormal functions of one input, those for projections included."""
        if (functions := self._functions.get((i, basis))) is None:
            # Folds ask for the same basis at the same moment, and one of them is enough to fit it.
            with self._locks.setdefault((i, basis), threading.Lock()):
                if (i, basis) not in self._functions:
                    self._functions[i, basis] = self._fit(i, basis)
            functions = self._functions[i, basis]
        return functions

    def _fit(self, i: int, basis: Family) -> Functions:
        x, degree = self.inputs.columns[i], self.options.degrees[i]
        runs = distinct_values(x, self.inputs.weights)
        part = distinct_values(x, self._basis_weights) if self.options.split else runs
        is_factor = self.inputs.encodings[i].is_factor
        size = len(runs[0]) if is_factor else max(degree or self._automatic_size, self._spare)
        functions = fit_functions(basis, runs, part, size, self.rows)
        return functions if is_factor else functions.first(max(degree or 0, functions.tame))

    def size(self, i: int, basis: Family) -> int:
        """Return how many of an input's functions the fit may use."""
        size = self.functions(i, basis).size
        if self.inputs.encodings[i].is_factor:
            return size
        return min(size, self.options.degrees[i] or self._automatic_size)

    def dictionary_size(self, families: Mapping[int, Family]) -> int:
        """Return the number of atoms, where other inputs than these take their pilots."""
        sizes = [0] * len(self.families)
        for i, basis in {**self.pilots, **families}.items():
            sizes[i] = self.size(i, basis)
        return self.grammar.count(sizes)

    @cached_property
    def everything(self) -> "Rows":
        """All the runs."""
        return Rows(self, slice(None))

    @cached_property
    def searched(self) -> "Rows":
        """The runs on which choices are made."""
        if self.n <= SEARCH_ROWS:
            return self.everything
        chosen = self.options.generator(1).choice(self.n, SEARCH_ROWS, replace=False)
        return Rows(self, np.sort(chosen))

    def _splits(self, i: int) -> bool:
        """Whether an input still varies on the rows for Gram-Schmidt."""
        return not self.options.split or np.ptp(self.inputs.columns[i][self.projecting]) > 0

    def _pilot(self, i: int) -> Family:
        """Take the first basis that has bounded leverage on this input, or else the richest."""
        candidates = self.families[i]
        if len(candidates) > 1:
            some = self.inputs.columns[i][:: -(-self.n // SEARCH_ROWS)]
            steps = max(int(np.count_nonzero(np.diff(np.sort(some)))), 1)
            enough = min(
                10, steps, max(self.rows // 20, 2), self.options.degrees[i] or self._automatic_size
            )
            # A little beyond the farthest of this many Gaussian values.
            farthest = min(sqrt(2 * log(max(self.rows, 2))) + 1, 5)
            for basis in candidates:
                functions = self.functions(i, basis)
                if functions.tame >= enough and functions.reach[0] < farthest:
                    return basis
            candidates = tuple(sorted(candidates, key=lambda basis: self._wildness(i, basis)))
        if not self.functions(i, candidates[0]).size:
            raise InputError(
                f"Basis {candidates[0].label!r} has no function that varies on the values of "
                f"{self.inputs.encodings[i].name!r}. Give that input another basis."
            )
        return candidates[0]

    def _wildness(self, i: int, basis: Family) -> float:
        functions = self.functions(i, basis)
        return (
            round(float(functions.reach[0]) / sqrt(functions.tame), 6) if functions.size else np.inf
        )

    def _refuse_unsupported(self, levels: dict[int, int | None], order: int) -> None:
        if not levels:
            raise InputError("split leaves no input that varies. Pass split=None, or add runs.")
        rows = int(self.projecting.sum())
        for i, contrasts in levels.items():
            degree = self.options.degrees[i] or 0
            if contrasts is None and degree >= rows - 1:
                raise InputError(
                    f"degree={degree} is more than {rows} rows can support for input "
                    f"{self.inputs.encodings[i].name!r}. Lower it, or use degree='auto'."
                )
        sizes = [contrasts or self.options.degrees[i] or 2 for i, contrasts in levels.items()]
        require_room(sizes, order, self.n)


class Rows:
    """Some of the runs, with their basis values.

    Attributes
    ----------
    chosen : slice or ndarray
        Which runs.
    weights, groups, projecting, selecting : ndarray of shape (n,)
        As in the design, on those runs.
    known : dict from (input, Family) to ndarray of shape (k, n)
        The functions evaluated so far, as many as memory allows.
    """

    def __init__(self, design: Design, chosen: slice | Ints) -> None:
        self.design, self.chosen = design, chosen
        self.weights = design.inputs.weights[chosen]
        self.n = len(self.weights)
        self.groups = design.groups[chosen]
        if self.n < design.n:
            self.groups = np.unique(self.groups, return_inverse=True)[1]
        self.projecting, self.selecting = design.projecting[chosen], design.selecting[chosen]
        self.known: dict[tuple[int, Family], Floats] = {}
        self._cached_bytes = 0

    @cached_property
    def folds(self) -> Ints:
        """The fold (n,) in which each row is held out."""
        return shuffled(self.groups, self.design.options.generator(2)) % FOLDS

    def values(
        self, i: int, basis: Family, rows: Ints | None = None, out: Floats | None = None
    ) -> Floats:
        """Return the functions (k, m) that the fit may use, on m of these rows or on all.

        `out`, if given, is filled with as many of the first functions as it has room for.
        """
        design, size = self.design, self.design.size(i, basis)
        if out is None:
            out = np.empty((size, self.n if rows is None else len(rows)))
        if (values := self.known.get((i, basis))) is None:
            functions, x = design.functions(i, basis), design.inputs.columns[i][self.chosen]
            if (
                self._cached_bytes + 8 * functions.size * self.n > _CACHE_BYTES
                or self.n > SEARCH_ROWS
            ):
                return functions(x if rows is None else x[rows], out)
            self._cached_bytes += 8 * functions.size * self.n
            values = self.known[i, basis] = functions(x)
        if rows is None:
            out[:] = values[: len(out)]
        else:
            copy_columns(values, rows, out)
        return out

    def affordable(self, inputs: int) -> Callable[[int, Family], int]:
        """Return the sizes for a float32 table of this many inputs. Only "auto" sizes are cut."""
        design, depth = self.design, max(int(_TABLE_BYTES / (4 * self.n * inputs)), 2)

        def size(i: int, basis: Family) -> int:
            is_fixed = design.options.degrees[i] or design.grammar.contrasts[i + 1]
            return design.size(i, basis) if is_fixed else min(design.size(i, basis), depth)

        return size


def _split(groups: Ints, options: Options) -> tuple[Bools, Bools]:
    if options.split is None:
        everything = np.ones(len(groups), bool)
        return everything, everything
    first = shuffled(groups, options.generator()) < int(options.split * (groups.max() + 1))
    if min(first.sum(), (~first).sum()) < FEWEST_ROWS:
        raise InputError(
            f"split={options.split} leaves {first.sum()} rows for Gram-Schmidt and "
            f"{(~first).sum()} for the selection, and each needs {FEWEST_ROWS}. Pass split=None, "
            "or add runs."
        )
    return first, ~first
