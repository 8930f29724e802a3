"""The search among all inputs, which nominates the few that deserve a close look."""

from functools import cached_property

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.atoms import add_gram, atom_moments
from hofdkit.runtime.memory import table_dtype
from hofdkit.surrogate.atoms import canonical, codes, distinct, no_atoms, ordinal_grid, slots
from hofdkit.surrogate.bases import SEARCH_ROWS, Rows
from hofdkit.surrogate.screening import Screen
from hofdkit.surrogate.search.sample import Sample
from hofdkit.surrogate.search.scoring import merits_of
from hofdkit.surrogate.sizing import CLOSE_INPUTS
from hofdkit.surrogate.values import BasisValues

# Up to this many inputs, all get a close look from the start.
_FEW_INPUTS = 16
_DEPTH = 16
_AUTOMATIC_CAP = 6
# Multiply-adds for one pass over one order.
_WORK, _REQUESTED_WORK = 8e9, 1e11
_MOST_PRODUCTS = 2e7

_DEPENDENT = 0.55
_MOST_DEPENDENT = 1000
_PROJECTION_DEPTH = 5
_PAIR_ORDINALS = ordinal_grid((3, 3), (False, False), 4)


class Survey:
    """The pilot bases of all inputs on some rows. Nothing that it keeps depends on y."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.design = rows, rows.design
        self.is_wide = len(self.design.varying) > _FEW_INPUTS
        # How many functions of an input, in a given basis, a close look takes in.
        self.size = rows.affordable(min(len(self.design.varying), CLOSE_INPUTS))

    def prepare(self) -> None:
        """Do the shared work now, so that threads do not each repeat it."""
        if self.is_wide:
            _ = self.screen
        if self.has_dependent_pairs:
            _ = self._dependent

    @property
    def has_dependent_pairs(self) -> bool:
        """Whether any pairs are scored exactly. On many rows, a search on fewer has done so."""
        if self.design.grammar.order == 1 or self.rows.n > SEARCH_ROWS:
            return False
        return len(self.dependent_pairs) > 0

    @cached_property
    def screen(self) -> Screen:
        """The search for products among all inputs."""
        design, rows, cap = self.design, self.rows, self.design.grammar.cap
        size = rows.affordable(len(design.varying))
        depth = _DEPTH if self.is_wide else _PROJECTION_DEPTH
        sizes = {i: size(i, basis) for i, basis in design.pilots.items()}
        for i in sizes:
            if not (
                self.is_wide and (design.options.degrees[i] or design.grammar.contrasts[i + 1])
            ):
                sizes[i] = min(sizes[i], depth)

        def fill(i: int, out: Floats) -> None:
            design.functions(i, design.pilots[i])(design.inputs.columns[i][rows.chosen], out)

        dtype = table_dtype(rows.n * sum(sizes.values()), 2**23)
        table = BasisValues(sizes, fill, rows.n, dtype, design.runner)
        if design.options.interaction_degree == "auto":
            highest, products = min(cap or _AUTOMATIC_CAP, _AUTOMATIC_CAP), _WORK / rows.n
            products = min(products, _MOST_PRODUCTS)
        else:
            highest, products = cap or 2 * max(sizes.values()), _REQUESTED_WORK / rows.n
        return Screen(table, design.grammar, highest, products, design.runner)

    def nominate(self, sample: Sample, residual: Floats, kept: Ints) -> Ints:
        """Return the atoms (k, order) of all inputs that seem to fit the residual best."""
        weighted = sample.spread(sample.weights * residual, self.rows.n)
        mains = self.screen.best_mains(weighted, 100 + 2 * len(kept))
        return distinct(mains, self.screen.best(weighted, kept, 200))

    def merits(self, sample: Sample, residual: Floats, atoms: Ints) -> Floats:
        """Return each atom's gain over its penalty (k,)."""
        weights, residual = (sample.spread(v, self.rows.n) for v in (sample.weights, residual))
        return merits_of(self.screen.table, self.design, atoms, weights, residual, sample.n)

    def hidden_pairs(self, sample: Sample, residual: Floats) -> Ints:
        """Return the products that earn their penalty once orthogonalised, with their main atoms.

        Under strong dependence little is left of a product, and its plain correlation hides it.
        """
        grammar = self.design.grammar
        if not self.has_dependent_pairs:
            return no_atoms(grammar.order)
        products, lower, lambdas, variances = self._dependent
        table = self.screen.table
        rss = sample.mean_square(residual)
        weights, residual = (sample.spread(v, self.rows.n) for v in (sample.weights, residual))
        correlations = atom_moments(table.values, table.locate(products), weights, residual)
        weighted = (weights * residual).astype(table.values.dtype)
        below = (table.values @ weighted)[table.locate(lower[:, :, 0])]
        below = np.repeat(below, len(_PAIR_ORDINALS), axis=0)
        gains = (correlations[:, 0] - (lambdas * below).sum(axis=1)) ** 2 / variances
        merits = gains * sample.n / rss
        merits /= grammar.penalties(products, sample.n)
        best = np.argsort(-merits)[: min(4, np.count_nonzero(merits > 0.8))]
        mains = lower[best // len(_PAIR_ORDINALS)].reshape(-1, grammar.order)
        return distinct(mains[mains[:, 0] > 0], products[best])

    @cached_property
    def dependent_pairs(self) -> Ints:
        """The strongly dependent pairs of inputs (k, 2). Among many inputs, the strongest first."""
        weights = self.rows.weights / self.rows.weights.sum()
        if not self.is_wide:
            return self._few_dependent_pairs(weights)
        table = self.screen.table
        count = min(_MOST_DEPENDENT, 3 * len(table.sizes) ** 2)
        atoms = self.screen.best_pairs(weights, min(self.screen.cap, 3), count)[:, :2]
        strengths = atom_moments(table.values, table.locate(atoms), weights, weights)[:, 1]
        return distinct(slots(atoms[np.abs(strengths) > _DEPENDENT])) - 1

    def _few_dependent_pairs(self, weights: Floats) -> Ints:
        inputs = np.array(self.design.varying)
        values = np.zeros((2, len(inputs), self.rows.n))
        for k, (i, basis) in enumerate(self.design.pilots.items()):
            self.rows.values(i, basis, out=values[: self.design.size(i, basis), k])
        strengths = np.abs(values @ (values[0] * weights).T).max(axis=0)
        return inputs[np.argwhere(np.tril(np.maximum(strengths, strengths.T), -1) > _DEPENDENT)]

    @cached_property
    def _dependent(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Simple products of dependent pairs, their main atoms, projections, and what is left."""
        table, grammar, pairs = self.screen.table, self.design.grammar, self.dependent_pairs
        weights = self.rows.weights / self.rows.weights.sum()
        products = canonical(codes(pairs[:, None], _PAIR_ORDINALS).reshape(-1, 2), grammar.order)
        usable = table.holds(products) & (
            grammar.degrees(products).sum(axis=1) <= (grammar.cap or 4)
        )
        products[~usable] = 0
        mains = codes(pairs[:, :, None], np.arange(1, _PROJECTION_DEPTH + 1)).reshape(-1, 1)
        mains[~table.holds(mains)] = 0
        lower = np.zeros((len(pairs), 2 * _PROJECTION_DEPTH + 1, grammar.order), np.int64)
        lower[:, 1:, 0] = mains.reshape(len(pairs), 2 * _PROJECTION_DEPTH)

        m, each = lower.shape[1], len(_PAIR_ORDINALS)
        rows = table.locate(np.hstack([lower, products.reshape(len(pairs), each, -1)]))
        grams = np.zeros((len(pairs), m + each + 1, m + each + 1))

        def assemble(start: int) -> None:
            for k in range(start, min(start + 50, len(pairs))):
                add_gram(table.values, rows[k], weights, weights, grams[k], 0)

        is_heavy = len(pairs) * self.rows.n > 500_000
        starts = range(0, len(pairs), 50)
        self.design.runner.map(assemble, starts, "dependent pairs", threads=is_heavy)
        across, squares = grams[:, :m, m:-1], grams.diagonal(axis1=1, axis2=2)[:, m:-1]
        # The ridge copes with functions that repeat, and is far below what a score needs.
        solutions = np.linalg.solve(grams[:, :m, :m] + 1e-10 * np.eye(m), across)
        variances = (squares - (solutions * across).sum(axis=1)).ravel()
        lambdas = solutions.transpose(0, 2, 1).reshape(-1, m)
        return products, lower, lambdas, np.where(variances > 1e-8, variances, np.inf)
