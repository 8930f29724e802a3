"""Finding the products that correlate best with a residual, without forming the dictionary.

With F the table of basis values, the correlations with all pairs are the entries of F diag(r) Fᵀ.
They are computed in float32 tiles, of which only the best entries are kept. A higher order
multiplies each of a list of lower-order atoms, the stems, by every function in the same way.
"""

from dataclasses import dataclass
from itertools import combinations
from math import comb, log

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.atoms import form_atoms
from hofdkit.kernels.screening import keep_best
from hofdkit.runtime.threads import Runner
from hofdkit.surrogate.atoms import (
    Grammar,
    canonical,
    codes,
    distinct,
    no_atoms,
    orders_of,
    ordinal_grid,
    slots,
)
from hofdkit.surrogate.values import BasisValues

_COLUMN_TILE = 1024
_ROW_TILE = 2048
_STEMS_FROM_SCREEN = 20
_GROWN_DEGREE = 4
# A pass of fewer multiply-adds ends before threads have paid for their start.
_THREADED_WORK = 1e9
_MOST_STEMS = 2e6
# Up to this many values, the columns are kept in float32 between passes.
_KEPT_VALUES = 2**22


def affordable_cap(degrees: Ints, highest: int, products: float) -> int:
    """Return the highest cap on summed degrees, from 2 up, with at most this many pair atoms."""
    counts = np.bincount(degrees, minlength=1).astype(float)
    pairs = np.convolve(counts, counts).cumsum() / 2
    return max(min(int(np.searchsorted(pairs, products, side="right")) - 1, highest), 2)


def enumerated_degree(inputs: int, order: int, products: float) -> int:
    """Return the highest degree, up to 3, to which all terms of this order can be screened."""
    for degree in (3, 2, 1):
        stems = comb(inputs, order - 1) * degree ** (order - 1)
        if stems <= _MOST_STEMS and stems * inputs * degree <= products:
            return degree
    return 0


@dataclass(frozen=True)
class _Side:
    """One side of a pass: k atoms, their rows in the table, and what `keep_best` needs of them."""

    atoms: Ints
    rows: Ints
    facts: Ints
    penalties: Floats


class Screen:
    """The search for products among the inputs of a table.

    Parameters
    ----------
    table : BasisValues
    grammar : Grammar
    highest : int
        The cap on the summed degrees of a pair, if that many can be afforded.
    products : float
        How many products one pass over an order may compute.
    runner : Runner
    """

    def __init__(
        self, table: BasisValues, grammar: Grammar, highest: int, products: float, runner: Runner
    ) -> None:
        self.table, self._grammar, self._runner = table, grammar, runner
        self._base_penalty = log(table.values.shape[1])
        self._mains = canonical(table.codes[1:, None], grammar.order)
        self._main_penalties = grammar.penalties(self._mains, table.values.shape[1])
        degrees = grammar.degrees(table.codes[1:])
        functions = table.codes[1:][np.argsort(degrees, kind="stable"), None]
        self._degrees = np.sort(degrees)
        facts = np.column_stack([np.arange(len(functions)), self._degrees, slots(functions)])
        self._columns = _Side(
            functions, table.locate(functions), facts, grammar.complexity(functions)
        )
        self._kept: dict[tuple[int, int, int], Floats] = {}

        self.cap = affordable_cap(degrees, highest, products)
        self.enumerated = {
            order: enumerated_degree(len(table.sizes), order, products)
            for order in range(3, grammar.order + 1)
        }
        self._pair_stems = self._stems_of_pairs(self.cap)
        self._all_stems = {order: self._enumerate(order) for order in self.enumerated}

    def best_mains(self, residual: Floats, count: int) -> Ints:
        """Return the best `count` atoms of one input, for a weighted residual (n,)."""
        values = self.table.values
        scores = (values[1:] @ residual.astype(values.dtype)) ** 2 / self._main_penalties
        return self._mains.take(np.argsort(-scores)[:count], axis=0)

    def best(self, residual: Floats, kept: Ints, count: int) -> Ints:
        """Return about `count` products of each order, for a weighted residual (n,).

        Norms are taken to be 1, as for independent inputs, so the caller scores these again.
        """
        if self._grammar.order == 1:
            return no_atoms(1)
        found = [self._scan(self._pair_stems, residual, count)]
        for order, everything in self._all_stems.items():
            grown = distinct(_stems_within(kept, order - 1), found[-1][:_STEMS_FROM_SCREEN])
            stems = self._stems(grown[self.table.holds(grown), : order - 1], _GROWN_DEGREE)
            found.append(
                distinct(*(self._scan(own, residual, count) for own in (everything, stems)))
            )
        return np.concatenate(found)

    def best_pairs(self, residual: Floats, cap: int, count: int) -> Ints:
        """Return the best `count` pair atoms whose degrees sum to at most `cap`, best first."""
        return self._scan(self._stems_of_pairs(cap), residual, count)

    def _stems_of_pairs(self, cap: int) -> _Side:
        count = np.searchsorted(self._degrees, cap // 2, side="right")
        stems = self._stems(self._columns.atoms[:count], cap - 1, cap)
        # Pairs are symmetric, and their stems are the first columns.
        stems.facts[:, 1] = stems.facts[:, 0] + 1
        return stems

    def _enumerate(self, order: int) -> _Side:
        if not (degree := self.enumerated[order]):
            return self._stems(no_atoms(order - 1), 0)
        terms = np.array(list(combinations(self.table.sizes, order - 1)), np.int64)
        grid = ordinal_grid((degree,) * (order - 1), (False,) * (order - 1), None)
        stems = codes(terms.reshape(-1, 1, order - 1), grid).reshape(-1, order - 1)
        return self._stems(stems[self.table.holds(stems)], degree)

    def _stems(self, atoms: Ints, degree: int, cap: int | None = None) -> _Side:
        """Prepare atoms (k, m) to meet functions of at most this degree."""
        grammar, numbers = self._grammar, np.arange(len(atoms))
        room = (cap or grammar.cap or 2**30) - grammar.degrees(atoms).sum(axis=1)
        facts = np.column_stack([numbers, 0 * numbers, np.minimum(room, degree), slots(atoms)])
        term_penalty = grammar.order_penalties[min(atoms.shape[1] + 1, grammar.order)]
        penalties = grammar.complexity(atoms) + self._base_penalty + term_penalty
        return _Side(atoms, self.table.locate(atoms), np.ascontiguousarray(facts), penalties)

    def _scan(self, stems: _Side, residual: Floats, count: int) -> Ints:
        """Return the best products of a stem and one more function, best first."""
        columns, order = self._columns, max(self._grammar.order, 2)
        if not len(stems.atoms):
            return no_atoms(order)
        scale = residual / max(residual.max(), -residual.min(), 1e-300)

        def scan_tile(tile: slice) -> tuple[Floats, Ints]:
            scores, places = np.zeros(count), np.zeros((count, 2), np.int64)
            facts, penalties = stems.facts[tile], stems.penalties[tile]
            end = int(np.searchsorted(self._degrees, facts[:, 2].max(), side="right"))
            for start in range(facts[0, 1], end, _COLUMN_TILE):
                across = slice(start, min(start + _COLUMN_TILE, end))
                products = self._products(stems.rows[tile], across, scale)
                others = columns.facts[across], columns.penalties[across]
                keep_best(products, facts, penalties, *others, scores, places)
            return scores, places

        height = min(max(len(self.table.sizes), 100), 512) if stems.atoms.shape[1] == 1 else 512
        tiles = [slice(start, start + height) for start in range(0, len(stems.atoms), height)]
        is_heavy = len(stems.atoms) * len(columns.atoms) * len(scale) > _THREADED_WORK
        results = self._runner.map(scan_tile, tiles, "screening", threads=is_heavy)
        scores, places = map(np.concatenate, zip(*results, strict=True))
        best = places[np.argsort(-scores)[: min(count, np.count_nonzero(scores))]]
        return canonical(np.hstack([stems.atoms[best[:, 0]], columns.atoms[best[:, 1]]]), order)

    def _products(self, stems: Ints, across: slice, scale: Floats) -> Floats:
        """Return the float32 sums (s, c) over the rows of stem × column × scale."""
        values, columns = self.table.values, self._columns.rows[across]
        total = np.zeros((len(stems), len(columns)), np.float32)
        for start in range(0, len(scale), _ROW_TILE):
            self._runner.check()
            part, key = scale[start : start + _ROW_TILE], (across.start, across.stop, start)
            left = np.empty((len(stems), len(part)), np.float32)
            form_atoms(values, stems, part, start, left)
            if (right := self._kept.get(key)) is None:
                right = np.empty((len(columns), len(part)), np.float32)
                form_atoms(values, columns, np.ones(len(part)), start, right)
                if values.size <= _KEPT_VALUES and len(self._kept) < 16:
                    self._kept[key] = right
            total += left @ right.T
        return total


def _stems_within(atoms: Ints, order: int) -> Ints:
    """Return the atoms of this order, and what is left of those one higher without one factor."""
    orders = orders_of(atoms)
    higher = atoms[orders == order + 1]
    parts = [canonical(np.delete(higher, j, axis=1), atoms.shape[1]) for j in range(order + 1)]
    return np.concatenate([atoms[orders == order], *parts])
