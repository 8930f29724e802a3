"""The orthonormal functions of every input, in each basis that competes for it."""

from math import log, sqrt

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.dataset import FEWEST_ROWS, Dataset
from hofdkit.dataset.folds import effective_rows, repeat_groups, shuffled
from hofdkit.errors import InputError
from hofdkit.expansion.atoms import AtomRules
from hofdkit.expansion.functions import (
    MOST_POINTS,
    Functions,
    Points,
    distinct_values,
    fit_functions,
)
from hofdkit.expansion.sizing import (
    CLOSE_INPUTS,
    automatic_size,
    orthogonal_limits,
    require_room,
    supported_order,
)
from hofdkit.options.checked import FACTOR_FAMILY, Family, Options, built_in
from hofdkit.remarks.remark import phrase
from hofdkit.runtime.threads import Memo, Runner

# Choices are made on at most this many rows; the final fit uses them all.
SEARCH_ROWS = 20_000
# Projections need functions that the fit does not: x1·x2 has main effects in x1² and x2².
_PROJECTION_SIZE = 10
# These shape the automatic functions well, and the search needs them only nearly orthonormal.
_SHAPING_POINTS = 1500


class Bases:
    """Each input's functions, fitted on first use, and the atoms that they make.

    `law_order` is the highest that the decomposition's law supports, if it is not the runs' own.

    Attributes
    ----------
    repeats, groups : ndarray of shape (n,)
        Rows with the same inputs share a number; and so do rows that are held out together.
    projecting, selecting : ndarray of shape (n,)
        The rows for Gram-Schmidt, and those for the selection.
    effective_size, effective_blocks : float
        How many rows, and how many blocks, those for Gram-Schmidt count as.
    highest_order : int
        How far a search may go beyond the order of the rules.
    varying : list of int
        The inputs that have any function.
    initial : dict from input to Family
        The basis that each search starts from.
    """

    def __init__(
        self, dataset: Dataset, options: Options, runner: Runner, law_order: int | None
    ) -> None:
        self.dataset, self.options, self.runner = dataset, options, runner
        self.n = len(dataset.weights)
        self.repeats = repeat_groups(dataset.columns)
        self.groups = self.repeats if dataset.blocks is None else dataset.blocks
        self.projecting, self.selecting = _split(self.groups, options)
        self._basis_weights = dataset.weights * self.projecting
        self.effective_size = effective_rows(self._basis_weights, self.repeats)
        self.effective_blocks = min(
            effective_rows(self._basis_weights, self.groups), self.effective_size
        )
        self._spare = _PROJECTION_SIZE
        if law_order is None:
            self._spare = 0 if options.orthogonal else min(int(self.n ** (1 / 3)), self._spare)
        self._functions: Memo[Functions] = Memo()
        self._distinct: Memo[Points] = Memo(CLOSE_INPUTS)
        self._automatic_size, cap = automatic_size(self.effective_size), options.cap

        is_factor = [encoding.is_factor for encoding in dataset.encodings]
        factor = (built_in(FACTOR_FAMILY),) if any(is_factor) else ()
        self.families = [
            factor if flat else own for flat, own in zip(is_factor, options.families, strict=True)
        ]
        self.varying = [i for i in np.flatnonzero(dataset.varies).tolist() if self._splits(i)]
        order = min(options.order, len(self.varying))
        encodings = dataset.encodings
        self.highest_order = order
        if options.finds_order:
            supported = law_order or supported_order([(len(self.varying), self.effective_blocks)])
            self.highest_order = min(supported, len(self.varying), options.cap or supported)
        levels = {i: max(encodings[i].codes) if is_factor[i] else None for i in self.varying}
        self._refuse_unsupported(levels, order)
        if options.orthogonal:
            sizes = self.effective_size, self.n
            self._automatic_size, cap = orthogonal_limits(levels, options, order, *sizes)

        initial = runner.map(self._initial, self.varying, "bases", threads=self.n > 4000)
        self.initial = dict(zip(self.varying, initial, strict=True))
        contrasts = np.zeros(len(is_factor) + 1, np.int64)
        for i in self.varying:
            contrasts[i + 1] = is_factor[i] * self.size(i, self.initial[i])
        between = None if dataset.blocks is None else self._between_shares()
        self.rules = AtomRules(order, cap, len(self.varying), contrasts, options.degrees, between)

    def functions(self, i: int, basis: Family) -> Functions:
        """Return the orthonormal functions of one input, those for projections included."""
        return self._functions.get((i, basis), self._fit, i, basis)

    def _fit(self, i: int, basis: Family) -> Functions:
        x, degree = self.dataset.columns[i], self.options.degrees[i]
        runs = self._runs(i)
        part = distinct_values(x, self._basis_weights) if self.options.split else runs
        wanted, has_blank = self._wanted(i), self.dataset.encodings[i].has_blank_function
        size = len(runs[0]) if wanted is None else max(wanted, self._spare)
        functions = fit_functions(basis, runs, part, size, self._evidence(i), has_blank)
        if wanted is None:
            return functions
        return functions.first(max(wanted if degree else 0, functions.bounded))

    def _runs(self, i: int) -> Points:
        dataset, options = self.dataset, self.options
        is_exact = options.degrees[i] or not options.is_automatic or dataset.encodings[i].is_factor
        most = MOST_POINTS if is_exact else _SHAPING_POINTS
        return self._distinct.get(i, distinct_values, dataset.columns[i], dataset.weights, most)

    def size(self, i: int, basis: Family) -> int:
        """Return how many of an input's functions the fit may use."""
        size = self.functions(i, basis).size
        return min(size, self._wanted(i) or size)

    def _wanted(self, i: int) -> int | None:
        """Return how many functions to offer for an input, or None for one at every level."""
        encoding, size = self.dataset.encodings[i], self.options.degrees[i]
        if encoding.is_factor or (self.dataset.is_orthogonal_array and not size):
            return None
        if not size and self.dataset.between[i]:
            size = min(self._automatic_size, automatic_size(self.effective_blocks))
        return (size or self._automatic_size) + encoding.has_blank_function

    def _between_shares(self) -> Floats:
        """Return, by slot, how much of an input's first function is in the means of the blocks."""
        shares, weights = np.ones(len(self.families) + 1), self.dataset.weights
        masses = np.bincount(self.groups, weights)
        for i in self.varying:
            if not self.dataset.between[i]:
                (line,) = self.functions(i, self.initial[i]).first(1)(self.dataset.columns[i])
                means = np.bincount(self.groups, weights * line) / masses
                shares[i + 1] = min(masses @ means**2 / (weights @ line**2), 0.999)
        return shares

    def _evidence(self, i: int) -> float:
        """Return how many independent rows speak of an input."""
        return self.effective_blocks if self.dataset.between[i] else self.effective_size

    def _splits(self, i: int) -> bool:
        """Whether an input still varies on the rows for Gram-Schmidt."""
        if not self.options.split:
            return True
        x = self.dataset.columns[i][self.projecting]
        return bool(np.fmax.reduce(x) > np.fmin.reduce(x))

    def _initial(self, i: int) -> Family:
        """Take the first basis that has bounded leverage on this input, or else the richest."""
        candidates = self.families[i]
        if len(candidates) > 1:
            values, n = self._runs(i)[0], self._evidence(i)
            steps = max(len(values) - 1 - int(np.isnan(values[-1])), 1)
            enough = min(10, steps, max(n // 20, 2), self._wanted(i) or steps)
            # A little beyond the farthest of this many Gaussian values.
            farthest = min(sqrt(2 * log(max(n, 2))) + 1, 5)
            for basis in candidates:
                functions = self.functions(i, basis)
                if functions.bounded >= enough and functions.reach[0] < farthest:
                    return basis
            candidates = tuple(sorted(candidates, key=lambda basis: self._extremeness(i, basis)))
        if not self.functions(i, candidates[0]).size:
            raise InputError(
                f"Basis {candidates[0].label!r} has no function that varies on the values of "
                f"{self.dataset.encodings[i].name!r}. Give that input another basis."
            )
        return candidates[0]

    def _extremeness(self, i: int, basis: Family) -> float:
        functions = self.functions(i, basis)
        return (
            round(float(functions.reach[0]) / sqrt(functions.bounded), 6)
            if functions.size
            else np.inf
        )

    def _refuse_unsupported(self, levels: dict[int, int | None], order: int) -> None:
        if not levels:
            raise InputError(phrase("split leaves no input that varies. Give {@split=None}."))
        n = int(self.projecting.sum())
        for i, contrasts in levels.items():
            degree = self.options.degrees[i] or 0
            if contrasts is None and degree >= n - 1:
                cause = (
                    "{@degree=} is more than {n} rows can support for input {name!r}. Lower it, "
                    "or use {@degree='auto'}."
                )
                raise InputError(phrase(cause, degree=degree, n=n, name=self.dataset.names[i]))
        sizes = [contrasts or self.options.degrees[i] or 2 for i, contrasts in levels.items()]
        require_room(sizes, order, self.n)


def _split(groups: Ints, options: Options) -> tuple[Bools, Bools]:
    if options.split is None:
        everything = np.ones(len(groups), bool)
        return everything, everything
    first = shuffled(groups, options.generator()) < int(options.split * (groups.max() + 1))
    if min(a := first.sum(), b := (~first).sum()) < FEWEST_ROWS:
        cause = (
            "{@split=} leaves {a} rows for Gram-Schmidt and {b} for the selection, and each needs "
            "{fewest}. Give {@split=None}, or add runs."
        )
        raise InputError(phrase(cause, split=options.split, a=a, b=b, fewest=FEWEST_ROWS))
    return first, ~first
