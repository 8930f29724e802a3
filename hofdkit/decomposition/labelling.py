"""An expansion of an emulator: the paper's selection, on rows that the emulator has labelled."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil, log2

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.outputs import Output
from hofdkit.decomposition.setup import Setup
from hofdkit.emulation.blend import Blend, Predictor
from hofdkit.expansion.atoms import slots, terms_of
from hofdkit.expansion.bases import Bases
from hofdkit.expansion.expansion import Expansion, spread_columns, table_blocks
from hofdkit.expansion.validation import fit_values
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.draws.sampler import Sampler, sobol_points
from hofdkit.laws.factored import FactoredLaw
from hofdkit.laws.lattice import widened
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.options.checked import Family
from hofdkit.runtime.threads import Runner

# What an atom of low degree in a new term pays, on some thousands of rows.
TYPICAL_PENALTY = 20
# Atoms are selected on the first rows, and their coefficients fitted on as many as they need.
_SELECTING_ROWS, _DRAWN_ROWS, _MOST_TABLE_ROWS = 2**12, 2**15, 2**17
_BLOCK_ROWS = 2**12
# Draws need only be so many that what an expansion misses moves a coefficient by this much.
_COEFFICIENT_ERROR = 2e-4
# Atoms have mean squares of about 1, and under dependence some nearly repeat others.
_RIDGE = 1e-9


class Design:
    """Weighted rows of some inputs, which stand for the law.

    Attributes
    ----------
    rows : RowLaw
        Draws, or else a table's own rows. If those are few, draws from a smooth model of them fill
        the gaps, where an expansion could otherwise do anything.
    first : RowLaw
        The first few thousand.
    """

    def __init__(self, setup: Setup, inputs: list[int], sampler: Callable[[], Sampler]) -> None:
        from scipy.special import ndtr, ndtri

        rng, law = np.random.default_rng(0), setup.law_or_rows
        self._setup, self._inputs = setup, inputs
        if isinstance(law, RowLaw):
            chosen = rng.permutation(len(law.weights))[:_MOST_TABLE_ROWS]
            columns = {i: law.columns[i][chosen] for i in inputs}
            weights = law.weights[chosen] / law.weights[chosen].mean()
            if (more := _SELECTING_ROWS - len(chosen)) > 0:
                drawn = sampler().rows(sobol_points(_SELECTING_ROWS, sampler().width, rng)[:more])
                columns = {i: np.append(own, drawn[i]) for i, own in columns.items()}
                weights = np.append(weights, np.ones(more))
        else:
            # An expansion's moments are exact, so it must be fitted far out in the tails too.
            scores, weights = widened(ndtri(sobol_points(_DRAWN_ROWS, sampler().width, rng)).T)
            drawn = sampler().rows(ndtr(scores.T).clip(1e-12, 1 - 1e-12))
            columns = {i: drawn[i] for i in inputs}
        self.rows = RowLaw(spread_columns(columns), weights / weights.sum())
        self.first = self.rows.take(slice(_SELECTING_ROWS))
        self._is_drawn = not isinstance(law, RowLaw)

    def _enough_for(self, rest: Predictor) -> RowLaw:
        """Return the rows on which to average what an expansion misses: fewer if that is small."""
        if not self._is_drawn:
            return self.rows
        missed = float(self.first.weights @ rest.predict(self.first.columns) ** 2)
        needed = max(missed / _COEFFICIENT_ERROR**2, _SELECTING_ROWS)
        return self.rows.take(slice(2 ** ceil(log2(needed))))

    def sample(self, law: Law, rest: Predictor | None = None) -> RowLaw:
        """Return rows for the moments of a `rest`, or else a few for rough ones.

        The law is this one, or one that other runs would have given.
        """
        if isinstance(law, RowLaw):
            return law.thinned(_MOST_TABLE_ROWS, np.random.default_rng(0))
        drawn = self.first if rest is None else self._enough_for(rest)
        columns, weights = {i: drawn.columns[i] for i in self._inputs}, drawn.weights
        # A smooth model of a table spills beyond its rows, where a function may be far larger.
        for k, table in enumerate(law.tables if isinstance(law, FactoredLaw) else ()):
            count = max(len(weights), len(table.weights))
            rows = np.random.default_rng(k).permutation(count)[: len(weights)] % len(table.weights)
            columns |= {i: x[rows] for i, x in table.columns.items() if i in columns}
            weights = weights * table.weights[rows]
        return RowLaw(spread_columns(columns), weights / weights.sum())

    def expand(self, function: Blend, order: int, least: float, runner: Runner) -> Expansion:
        """Return the sparse expansion of a function, down to atoms of about `least` variance."""
        selected = self._select(function, order, least, runner).merged()
        if not selected.terms:
            return selected
        drawn = self._enough_for(function.less(selected))
        if len(drawn.weights) == len(self.first.weights):
            return selected

        def sum_block(start: int) -> Floats:
            rows = drawn.take(block := slice(start, start + _BLOCK_ROWS))
            values = _atom_values(selected, selected.atoms, rows, function.predict(rows.columns))
            return np.asarray(drawn.weights[block].sum() * (values @ values.T))

        starts = range(0, len(drawn.weights), _BLOCK_ROWS)
        sums = sum(runner.map(sum_block, starts, "components"), np.zeros((1, 1)))
        solution = np.linalg.solve(sums[:-1, :-1] + _RIDGE * np.eye(len(sums) - 1), sums[-1, :-1])
        return replace(selected, coefficients=solution[:-1], constant=float(solution[-1]))

    def projection(self, like: Expansion) -> Callable[[Predictor], Expansion]:
        """Return what fits a function by least squares, on those atoms that these rows can form."""
        atoms, rows = like.merged().atoms, self.first
        atoms = atoms[np.isin(slots(atoms) - 1, [-1, *self._inputs]).all(axis=1)]
        values, roots = _atom_values(like, atoms, rows), np.sqrt(rows.weights)
        inverse = np.linalg.inv(values @ values.T + _RIDGE * np.eye(len(values)))

        def project(function: Predictor) -> Expansion:
            solution = inverse @ (values @ (roots * function.predict(rows.columns)))
            parts = atoms, solution[:-1], terms_of(atoms), solution[-1]
            return Expansion.collect(like.functions, *parts)

        return project

    def _select(self, function: Predictor, order: int, least: float, runner: Runner) -> Expansion:
        given, options, inputs = self._setup.dataset, self._setup.options, self._inputs
        values, weights = function.predict(self.first.columns), self.first.weights
        columns = np.array([self.first.columns[i] for i in inputs])
        varies = np.fmax.reduce(columns, axis=1) > np.fmin.reduce(columns, axis=1)
        if not varies.any() or not np.ptp(values):
            return Expansion.constant_at(values[0])
        dataset = replace(
            given,
            encodings=tuple(given.encodings[i] for i in inputs),
            columns=columns,
            weights=weights,
            varies=varies,
            blocks=None,
            chosen=None,
            between=np.zeros(len(inputs), bool),
        )
        options = replace(
            options,
            order=order,
            finds_order=False,
            families=tuple(_splines_first(options.families[i]) for i in inputs),
            degrees=tuple(options.degrees[i] for i in inputs),
            orthogonal=False,
            split=None,
        )
        output, bases = Output.of(values, weights), Bases(dataset, options, runner, order)
        # An atom is kept if it gains its penalty times the noise over the rows.
        floor = least / output.scale**2 / (weights @ weights) / TYPICAL_PENALTY
        fitted = fit_values(Workspace(bases), output, float(floor))
        return fitted.scaled(output.scale, output.centre).renumbered(inputs)


def _splines_first(families: tuple[Family, ...]) -> tuple[Family, ...]:
    """A search that starts in polynomials stays there, and their few degrees miss a sharp step."""
    return tuple(sorted(families, key=lambda own: own.label != "spline"))


def _atom_values(expansion: Expansion, atoms: Ints, rows: RowLaw, *more: Floats) -> Floats:
    """Return k atoms, the constant and `more` as an array (k + 1 + more, n), times √weights."""
    values = np.vstack([np.ones((len(atoms) + 1, len(rows.weights))), *more])
    for block, table in table_blocks(expansion.functions, atoms, rows.columns):
        for factors in table.locate(atoms).T:
            values[: len(atoms), block] *= table.values[factors]
    return np.asarray(values * np.sqrt(rows.weights))
