"""Finding the products that correlate best with a residual, without forming the dictionary.

With F the table of basis values, the correlations with all pairs are the entries of F diag(r) Fᵀ.
They are computed in float32 tiles, of which only the best entries are kept. A higher order
multiplies each of a list of lower-order atoms, the stems, by every function in the same way.
"""

from itertools import combinations
from math import comb

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.fitting.atoms import Grammar, canonical, codes, distinct, no_atoms, rank_grid, slots
from hofdkit.fitting.table import Table
from hofdkit.kernels.atoms import form_atoms
from hofdkit.kernels.screening import keep_best
from hofdkit.parallel import Runner

_COLUMN_TILE = 1024
_ROW_TILE = 2048
_STEMS_FROM_SCREEN = 20


def affordable_cap(degrees: Ints, highest: int, products: float) -> int:
    """Return the highest cap on summed degrees, from 2 up, with at most this many pair atoms."""
    counts = np.bincount(degrees).astype(float)
    pairs = np.convolve(counts, counts).cumsum() / 2
    return int(np.clip(np.searchsorted(pairs, products, side="right") - 1, 2, max(highest, 2)))


def enumerated_degree(inputs: int, order: int, products: float) -> int:
    """Return the highest degree, up to 3, to which all terms of this order can be screened."""
    for degree in (3, 2, 1):
        if comb(inputs, order - 1) * inputs * degree**order <= products:
            return degree
    return 0


class Screen:
    """The search for products among the inputs of a table.

    Parameters
    ----------
    table : Table
    grammar : Grammar
    highest : int
        The cap on the summed degrees of a pair, if that many can be afforded.
    products : float
        How many products one pass over an order may compute.
    runner : Runner
    """

    def __init__(
        self, table: Table, grammar: Grammar, highest: int, products: float, runner: Runner
    ) -> None:
        self.table, self._grammar, self._runner = table, grammar, runner
        functions = table.codes[1:]
        degrees = grammar.degrees(functions)
        self._functions = functions[np.argsort(degrees, kind="stable")]
        self._degrees = np.sort(degrees)
        self.cap = affordable_cap(degrees, highest, products)
        self.enumerated = {
            order: enumerated_degree(len(table.sizes), order, products)
            for order in range(3, grammar.order + 1)
        }
        self._all_stems = {order: self._enumerate(order) for order in self.enumerated}

    def best(self, residual: Floats, kept: Ints, count: int) -> Ints:
        """Return about `count` products of each order, for a weighted residual (n,).

        Norms are taken to be 1, as for independent inputs, so the caller scores these again.
        """
        order = self._grammar.order
        if order == 1:
            return no_atoms(order)
        found = [self.best_pairs(residual, self.cap, count)]
        for size, degree in self.enumerated.items():
            everything = self._all_stems[size]
            grown = distinct(_stems_within(kept, size - 1), found[-1][:_STEMS_FROM_SCREEN])
            found.append(
                distinct(
                    self._scan(everything, residual, self._grammar.cap, count, size, degree),
                    self._scan(
                        grown[self.table.holds(grown)], residual, self._grammar.cap, count, size, 4
                    ),
                )
            )
        return np.concatenate(found)

    def best_pairs(self, residual: Floats, cap: int, count: int) -> Ints:
        """Return the best `count` pair atoms whose degrees sum to at most `cap`, best first."""
        stems = self._functions[: np.searchsorted(self._degrees, cap // 2, side="right"), None]
        return self._scan(stems, residual, cap, count, 2, cap - 1)

    def _enumerate(self, order: int) -> Ints:
        if not (degree := self.enumerated[order]):
            return no_atoms(self._grammar.order)
        terms = np.array(list(combinations(self.table.sizes, order - 1))).reshape(-1, 1, order - 1)
        grid = rank_grid((degree,) * (order - 1), (False,) * (order - 1), None)
        stems = canonical(codes(terms, grid).reshape(-1, order - 1), self._grammar.order)
        return stems[self.table.holds(stems)]

    def _scan(
        self, stems: Ints, residual: Floats, cap: int | None, count: int, order: int, degree: int
    ) -> Ints:
        """Return the best products of a stem and one more function of at most this degree."""
        grammar = self._grammar
        if not len(stems):
            return no_atoms(max(grammar.order, 2))
        stems = stems[:, : order - 1]
        numbers = np.arange(len(stems))
        room = np.minimum((cap or 2**20) - grammar.degrees(stems).sum(axis=1), degree)
        # Pairs are symmetric, and their stems are the first columns.
        first = numbers + 1 if order == 2 else 0 * numbers
        stem_facts = np.column_stack([numbers, first, room, slots(stems)])
        stem_prices = grammar.atom_prices(stems, len(residual)) + grammar.order_price(order)
        functions = self._functions
        column_facts = np.column_stack([np.arange(len(functions)), self._degrees, slots(functions)])
        column_prices = grammar.complexity(functions)
        stem_rows, column_rows = self.table.rows(stems), self.table.rows(functions[:, None])
        scale = residual / max(np.abs(residual).max(), 1e-300)

        def scan_tile(tile: slice) -> tuple[Floats, Ints]:
            scores, places = np.zeros(count), np.zeros((count, 2), np.int64)
            end = np.searchsorted(self._degrees, room[tile].max(), side="right")
            for start in range(first[tile][0], end, _COLUMN_TILE):
                self._runner.check()
                across = slice(start, min(start + _COLUMN_TILE, end))
                products = _products(self.table.values, stem_rows[tile], column_rows[across], scale)
                keep_best(
                    products,
                    stem_facts[tile],
                    stem_prices[tile],
                    column_facts[across],
                    column_prices[across],
                    scores,
                    places,
                )
            return scores, places

        height = int(np.clip(len(self.table.sizes), 100, 512)) if order == 2 else 512
        tiles = [slice(start, start + height) for start in range(0, len(stems), height)]
        results = self._runner.map(scan_tile, tiles, "screening")
        scores, places = map(np.concatenate, zip(*results, strict=True))
        best = np.argsort(-scores, kind="stable")[: min(count, np.count_nonzero(scores))]
        atoms = np.column_stack([stems[places[best, 0]], functions[places[best, 1]]])
        return canonical(atoms, max(grammar.order, 2))


def _products(table: Floats, stems: Ints, columns: Ints, scale: Floats) -> Floats:
    """Return the float32 sums (s, c) over the rows of stem × column × scale."""
    total = None
    for start in range(0, len(scale), _ROW_TILE):
        part = scale[start : start + _ROW_TILE]
        left = np.empty((len(stems), len(part)), np.float32)
        right = np.empty((len(columns), len(part)), np.float32)
        form_atoms(table, stems, part, start, left)
        form_atoms(table, columns, np.ones(len(part)), start, right)
        total = left @ right.T if total is None else np.add(total, left @ right.T, out=total)
    assert total is not None
    return total


def _stems_within(atoms: Ints, order: int) -> Ints:
    """Return the atoms of this order, and what is left of those one higher without one factor."""
    orders = (atoms > 0).sum(axis=1)
    higher = atoms[orders == order + 1]
    parts = [canonical(np.delete(higher, j, axis=1), atoms.shape[1]) for j in range(order + 1)]
    return np.concatenate([atoms[orders == order], *parts])
