"""From checked inputs and one output to its orthogonal components and their indices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hofdkit.analysis.gram_schmidt import orthogonalise
from hofdkit.analysis.indices import Shares, shares_of
from hofdkit.analysis.redundancy import dependence_warnings
from hofdkit.arrays import Bools, Floats
from hofdkit.data.dataset import Dataset
from hofdkit.errors import InputError
from hofdkit.laws.reading import Law, RowLaw
from hofdkit.options import Options
from hofdkit.runtime.threads import Runner
from hofdkit.surrogate.bases import Design, Rows
from hofdkit.surrogate.expansion import Expansion
from hofdkit.surrogate.validation import Outcome, Search

# Below this share of the runs' variance, moments under another law are lost in rounding.
_LEAST_VARIANCE = 1e-8


@dataclass(frozen=True)
class Setup:
    """Everything about a fit but its output. It is small and it pickles; `Study` is its cache."""

    inputs: Dataset
    options: Options
    law: Law | None

    @property
    def sample_law(self) -> RowLaw:
        """The law of the runs themselves."""
        return RowLaw(self.inputs.columns, self.inputs.weights)


@dataclass(frozen=True)
class Output:
    """An output as centre + scale × `values` (n,), which have mean 0 and variance 1."""

    values: Floats
    centre: float
    scale: float

    @classmethod
    def of(cls, y: Floats, weights: Floats) -> "Output":
        centre = float(weights @ y.astype(float))
        # Dividing by the extent first keeps squares in range, whatever the units.
        extent = float(np.abs(y.astype(float) - centre).max())
        values = (y.astype(float) - centre) / extent
        drift = float(weights @ values)
        spread = float(np.sqrt(weights @ (values - drift) ** 2))
        return cls((values - drift) / spread, centre + extent * drift, extent * spread)


@dataclass(frozen=True)
class Analysis:
    """One output's decomposition, in standard units.

    Attributes
    ----------
    outcome : Outcome
        What the search found.
    expansion : Expansion
        The same function, with orthogonal components.
    shares : Shares
    """

    outcome: Outcome
    expansion: Expansion
    shares: Shares


class Study:
    """Analyses any number of outputs on one setup, sharing all that depends on X alone.

    Use it within `parallel.serial_blas()`. Its methods are safe from several threads.
    """

    def __init__(self, setup: Setup, runner: Runner) -> None:
        self.setup = setup
        self.design = Design(setup.inputs, setup.options, runner, setup.law is not None)
        self.search = Search(self.design)

    @cached_property
    def dependence_warnings(self) -> list[str]:
        return dependence_warnings(self.search.survey)

    def analyse(self, output: Output) -> Analysis:
        """Fit one output, and decompose it under the law."""
        law = self.setup.law
        outcome = self.search.run(output.values, cross_validate=law is not None)
        if law is None:
            return Analysis(
                outcome, *self.under_runs(outcome.expansion, output, self.design.everything)
            )
        assert outcome.held_out is not None
        expansion = orthogonalise(outcome.expansion, law, self.design.grammar)
        noise = self.held_out_error(output, outcome.held_out)
        shares = shares_of(expansion, law, noise=noise)
        if outcome.expansion.terms and shares.structural.sum() * shares.variance < _LEAST_VARIANCE:
            raise InputError(
                "Under `inputs` the fitted function hardly varies: its spread is under 1e-4 of the "
                "runs'. Check the law and its units, or make runs over the range that it covers."
            )
        return Analysis(outcome, expansion, shares)

    def held_out_error(self, output: Output, held_out: Floats, among: Bools | bool = True) -> float:
        """Return the mean squared error of predictions for the searched rows, or some of them."""
        rows = self.design.searched
        squares = (output.values[rows.chosen] - held_out) ** 2
        return float(np.average(squares, weights=rows.weights * among))

    def r2(self, output: Output, held_out: Floats) -> float:
        """Return the share of the variance that predictions for the searched rows explain."""
        rows = self.design.searched
        mean = np.full(rows.n, np.average(output.values[rows.chosen], weights=rows.weights))
        total = max(self.held_out_error(output, mean), 1e-300)
        return 1 - self.held_out_error(output, held_out) / total

    def under_runs(
        self, fitted: Expansion, output: Output, rows: Rows, among: Bools | bool = True
    ) -> tuple[Expansion, Shares]:
        """Decompose a function under the law of these rows, or of some of them."""
        columns, weights = self.setup.inputs.columns[:, rows.chosen], rows.weights * among
        if not self.setup.options.orthogonal:
            projecting = weights * rows.projecting
            law = RowLaw(columns, projecting / projecting.sum(), rows.known)
            fitted = orthogonalise(fitted, law, self.design.grammar)
        law, y = RowLaw(columns, weights / weights.sum(), rows.known), output.values[rows.chosen]
        variance = float(law.weights @ (y - law.weights @ y) ** 2)
        return fitted, shares_of(fitted, law, variance=variance)
