"""Finding the products that correlate best with a residual, without forming the dictionary.

With F the table of basis values, the correlations with all pairs are the entries of F diag(r) Fᵀ.
They are computed in float32 tiles, of which only the best entries are kept. A higher order
multiplies each of a list of lower-order atoms, the parents, by every function in the same way.

A large pass takes only the rows with the largest residuals. These carry nearly all of
every correlation, and the caller scores what is found again on all rows.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from math import comb, log

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import (
    AtomRules,
    canonical,
    codes,
    distinct,
    no_atoms,
    orders_of,
    ordinal_grid,
    slots,
)
from hofdkit.expansion.values import BasisValues
from hofdkit.kernels.atoms import atom_moments, form_atoms
from hofdkit.kernels.screening import gather, keep_best
from hofdkit.runtime.threads import Runner

# The rows with this share of a residual's squares keep 92% of any product's t statistic.
SUBSET_SQUARES = 0.85
# That reorders the weakest products, which a dense model needs, so this many times more are kept.
LONGER_LIST = 3
# By chance, the listed products' sums seldom shrink to this share when the other rows come in.
SUBSET_HOLDS = 0.95
# On fewer rows an atom's own score says little of its use, so no round or row is skipped.
AMPLE_ROWS = 250
_PARENT_TILE, _COLUMN_TILE, _ROW_TILE = 512, 2048, 2048
_PARENTS_FROM_SCREEN = 20
_GROWN_DEGREE = 4
# A pass of fewer multiply-adds ends before threads have paid for their start.
_THREADED_WORK = 1e9
_MOST_PARENTS = 2e6
# Picking out rows costs about as much as this many products on them.
_SUBSET_PRODUCTS, _CHECKED = 10_000, 100
# Up to this many values, the functions are kept in float32 between passes.
_KEPT_VALUES = 2**22


def affordable_cap(degrees: Ints, highest: int, products: float) -> int:
    """Return the highest cap on summed degrees, from 2 up, with at most this many pair atoms."""
    counts = np.bincount(degrees, minlength=1).astype(float)
    pairs = np.convolve(counts, counts).cumsum() / 2
    return max(min(int(np.searchsorted(pairs, products, side="right")) - 1, highest), 2)


def enumerated_degree(inputs: int, order: int, products: float) -> int:
    """Return the highest degree, up to 3, to which all terms of this order can be screened."""
    for degree in (3, 2, 1):
        parents = comb(inputs, order - 1) * degree ** (order - 1)
        if parents <= _MOST_PARENTS and parents * inputs * degree <= products:
            return degree
    return 0


@dataclass(frozen=True)
class _Parents:
    """The k parents of a pass, their places in its layout, and what `keep_best` needs of them.

    Each of the `tiles` is some parents and the columns that they meet: `products` in all, of the
    first `needed` functions.
    """

    atoms: Ints
    rows: Ints
    facts: Ints
    penalties: Floats
    tiles: list[tuple[slice, range]]
    products: int
    needed: int


class Screen:
    """The search for products among the inputs of a table.

    Parameters
    ----------
    table : BasisValues
    rules : AtomRules
    highest : int
        The cap on the summed degrees of a pair, if that many can be afforded.
    products : float
        How many products one pass over an order may compute.
    runner : Runner
    """

    def __init__(
        self, table: BasisValues, rules: AtomRules, highest: int, products: float, runner: Runner
    ) -> None:
        self.table, self._rules, self._runner = table, rules, runner
        self._base_penalty = log(table.values.shape[1])
        self._mains = canonical(table.codes[1:, None], rules.order)
        self._main_penalties = rules.penalties(self._mains, table.values.shape[1])
        degrees = rules.degrees(table.codes[1:])
        # A pass lays the functions out by degree, after the constant.
        self._layout = np.append(0, np.argsort(degrees, kind="stable") + 1)
        self._places = np.argsort(self._layout)
        functions = table.codes[self._layout[1:], None]
        self._degrees = np.sort(degrees)
        facts = np.column_stack([np.arange(len(functions)), self._degrees, slots(functions)])
        self._columns, self._facts = functions, facts
        self._penalties = rules.complexity(functions)
        self._kept: Floats | None = None

        self.cap = affordable_cap(degrees, highest, products)
        self.enumerated = {
            order: enumerated_degree(len(table.sizes), order, products)
            for order in range(3, rules.order + 1)
        }
        self._pair_parents = self._parents_of_pairs(self.cap)
        self._all_parents = {order: self._enumerate(order) for order in self.enumerated}

    def best_mains(self, residual: Floats, count: int) -> Ints:
        """Return the best `count` atoms of one input, for a weighted residual (n,)."""
        values = self.table.values
        scores = (values[1:] @ residual.astype(values.dtype)) ** 2 / self._main_penalties
        return self._mains.take(_largest(scores, count), axis=0)

    def best(self, residual: Floats, kept: Ints, count: int) -> Ints:
        """Return `count` or more products of each order, for a weighted residual (n,).

        Norms are taken to be 1, as for independent inputs, so the caller scores these again.
        """
        if self._rules.order == 1:
            return no_atoms(1)
        found = [self._scan(self._pair_parents, residual, count)]
        for order, everything in self._all_parents.items():
            grown = distinct(_parents_within(kept, order - 1), found[-1][:_PARENTS_FROM_SCREEN])
            parents = self._parents(grown[self.table.holds(grown), : order - 1], _GROWN_DEGREE)
            found.append(
                distinct(*(self._scan(own, residual, count) for own in (everything, parents)))
            )
        return np.concatenate(found)

    def best_pairs(self, residual: Floats, cap: int, count: int) -> Ints:
        """Return the best `count` pair atoms whose degrees sum to at most `cap`, best first."""
        return self._scan(self._parents_of_pairs(cap), residual, count)

    def _parents_of_pairs(self, cap: int) -> _Parents:
        count = np.searchsorted(self._degrees, cap // 2, side="right")
        return self._parents(self._columns[:count], cap - 1, cap)

    def _enumerate(self, order: int) -> _Parents:
        if not (degree := self.enumerated[order]):
            return self._parents(no_atoms(order - 1), 0)
        terms = np.array(list(combinations(self.table.sizes, order - 1)), np.int64)
        grid = ordinal_grid((degree,) * (order - 1), (False,) * (order - 1), None)
        parents = codes(terms.reshape(-1, 1, order - 1), grid).reshape(-1, order - 1)
        return self._parents(parents[self.table.holds(parents)], degree)

    def _parents(self, atoms: Ints, degree: int, cap: int | None = None) -> _Parents:
        """Prepare atoms (k, m) to meet functions of at most this degree."""
        rules, numbers = self._rules, np.arange(len(atoms))
        room = (cap or rules.cap or 2**30) - rules.degrees(atoms).sum(axis=1)
        # Pairs are symmetric, and their parents are the first columns.
        starts = (numbers + 1) * (is_pair := atoms.shape[1] == 1)
        facts = np.column_stack([numbers, starts, np.minimum(room, degree), slots(atoms)])
        term_penalty = rules.order_penalties[min(atoms.shape[1] + 1, rules.order)]
        penalties = rules.complexity(atoms) + self._base_penalty + term_penalty
        rows = self._places[self.table.locate(atoms)]
        ends = np.searchsorted(self._degrees, facts[:, 2], side="right")
        height = min(max(len(self.table.sizes), 100), _PARENT_TILE) if is_pair else _PARENT_TILE
        parts = (slice(start, start + height) for start in range(0, len(atoms), height))
        tiles = [(own, range(starts[own.start], ends[own].max())) for own in parts]
        sizes = int((ends - starts).sum()), int(max(ends.max(initial=0), rows.max(initial=0)))
        return _Parents(atoms, rows, np.ascontiguousarray(facts), penalties, tiles, *sizes)

    def _scan(self, parents: _Parents, residual: Floats, count: int) -> Ints:
        """Return the best products of a parent and one more function, best first."""
        if not parents.tiles:
            return no_atoms(max(self._rules.order, 2))
        scale, needed = residual / max(np.abs(residual).max(), 1e-300), parents.needed
        is_large = parents.products > _SUBSET_PRODUCTS or needed * len(scale) > _KEPT_VALUES
        # The weights alone, which find dependent pairs, are no residual and have no small rows.
        if is_large and len(scale) >= AMPLE_ROWS and scale.min() < 0:
            rows, part = _largest_rows(scale)
            longer = LONGER_LIST * count
            atoms, sizes = self._pass(parents, self._laid_out(needed, rows), part, longer)
            if self._hold_on_all_rows(atoms[-_CHECKED:], sizes[-_CHECKED:], scale):
                return atoms
        if (values := self._kept) is None or len(values) <= needed:
            values = self._laid_out(needed, np.arange(len(scale)))
            self._kept = values if values.size <= _KEPT_VALUES else None
        return self._pass(parents, values, scale, count)[0]

    def _hold_on_all_rows(self, atoms: Ints, sizes: Floats, scale: Floats) -> bool:
        """Whether the rows that were left out add only noise to the sums of these products.

        Where the residual's spread follows a factor that many inputs share, they do not.
        """
        sums = atom_moments(self.table.values, self.table.locate(atoms), scale, np.ones(len(scale)))
        return bool(np.abs(sums[0]).sum() >= SUBSET_HOLDS * sizes.sum())

    def _pass(
        self, parents: _Parents, values: Floats, scale: Floats, count: int
    ) -> tuple[Ints, Floats]:
        """Return the best `count` products on the m rows of `values`, and the sizes of the sums."""

        def scan_tile(tile: tuple[slice, range]) -> tuple[Floats, Ints]:
            (own, met), scores, places = tile, np.zeros(count), np.zeros((count, 2), np.int64)
            for start in met[::_COLUMN_TILE]:
                across = slice(start, min(start + _COLUMN_TILE, met.stop))
                sums = self._sums(values, parents.rows[own], values[1:][across], scale)
                others = self._facts[across], self._penalties[across]
                keep_best(sums, parents.facts[own], parents.penalties[own], *others, scores, places)
            return scores, places

        if len(parents.tiles) == 1:
            scores, places = scan_tile(parents.tiles[0])
        else:
            is_heavy = parents.products * len(scale) > _THREADED_WORK
            results = self._runner.map(scan_tile, parents.tiles, "screening", threads=is_heavy)
            scores, places = map(np.concatenate, zip(*results, strict=True))
        best = _largest(scores, min(count, int(np.count_nonzero(scores))))
        own, met = places.take(best, axis=0).T
        factors = np.concatenate([parents.atoms.take(own, 0), self._columns.take(met, 0)], axis=1)
        sizes = np.sqrt(scores[best] * (parents.penalties[own] + self._penalties[met]))
        return canonical(factors, max(self._rules.order, 2)), sizes

    def _laid_out(self, count: int, rows: Ints) -> Floats:
        """Return the constant and the `count` functions of lowest degree on m rows, in float32."""
        values: Floats = np.empty((count + 1, len(rows)), np.float32)
        gather(self.table.values, self._layout[: count + 1], rows, values)
        return values

    def _sums(self, values: Floats, parents: Ints, columns: Floats, scale: Floats) -> Floats:
        """Return the float32 sums (s, c) over the rows of parent × column × scale."""

        def part(start: int) -> Floats:
            self._runner.check()
            rows = slice(start, start + _ROW_TILE)
            left = np.empty((len(parents), len(scale[rows])), np.float32)
            form_atoms(values, parents, scale[rows], start, left)
            return np.asarray(left @ columns[:, rows].T)

        return reduce(np.add, map(part, range(0, len(scale), _ROW_TILE)))


def _largest_rows(residual: Floats) -> tuple[Ints, Floats]:
    """Return the fewest rows (m,) that hold most of a residual's squares, and its values there."""
    squares = residual * residual
    ordered = np.sort(squares)
    least = ordered[np.searchsorted(sums := ordered.cumsum(), (1 - SUBSET_SQUARES) * sums[-1])]
    # A few outliers may hold most of the squares, and say nothing about the others.
    rows = np.flatnonzero(squares >= min(least, ordered[-np.count_nonzero(squares) // 3]))
    # A skewed residual leaves these a mean, which would score every pair of dependent inputs.
    return rows, residual[rows] - residual[rows].mean()


def _largest(scores: Floats, count: int) -> Ints:
    """Return the places of the `count` highest scores, the highest first."""
    if len(scores) < 20 * count:
        return (-scores).argsort()[:count]
    places = np.argpartition(-scores, count)[:count]
    return places[np.argsort(-scores[places])]


def _parents_within(atoms: Ints, order: int) -> Ints:
    """Return the atoms of this order, and what is left of those one higher without one factor."""
    orders = orders_of(atoms)
    higher = atoms[orders == order + 1]
    parts = [canonical(np.delete(higher, j, axis=1), atoms.shape[1]) for j in range(order + 1)]
    return np.concatenate([atoms[orders == order], *parts])
