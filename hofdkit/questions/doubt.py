"""The standard errors of any figures that are found by drawing, from the replicates."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from hofdkit.arrays import Bools, Floats
from hofdkit.decomposition import replicates
from hofdkit.decomposition.decomposing import Decomposer, rows_of
from hofdkit.decomposition.indices import Shares
from hofdkit.decomposition.replicates import Figures
from hofdkit.decomposition.setup import Setup
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.draws.classes import ROWS_AN_INPUT
from hofdkit.laws.draws.sampler import Sampler
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.questions.intervals import StandardErrors
from hofdkit.runtime.threads import Runner

PART = "effect"
# All replicates see the same draws, so a small part of them shows how they differ.
THINNING = 16


class Estimate(NamedTuple):
    """Some figures (g,), and how they were computed.

    Both errors (g,) are standard errors from drawing. `subset_errors` is 0 if all subsets are used.
    """

    values: Floats
    draw_errors: Floats
    subset_errors: Floats
    method: str


class Population(NamedTuple):
    """A law to draw from. A table has its `rows` too, which may be those of the runs."""

    sampler: Sampler
    rows: RowLaw | None
    is_runs: bool

    @classmethod
    def of(
        cls, setup: Setup, inputs: Sequence[int], runner: Runner, together: Sequence[int] = ()
    ) -> "Population":
        rows = law if isinstance(law := setup.law_or_rows, RowLaw) else None
        # A constant needs no input, but rows need a column.
        return cls(setup.sampler(inputs or [0], runner, together), rows, setup.law is None)


class Inquiry(Protocol):
    """Some figures (g,) of a fit, under any population."""

    def estimate(self, population: Population) -> Estimate | None:
        """Return them, unless they have no meaning there."""

    def repeated(self, populations: Sequence[Population]) -> Floats:
        """Return them (r, g) for each of r replicates under its own, from the same few draws."""


def drawn_errors(
    inquiry: Inquiry,
    estimate: Estimate,
    decomposer: Decomposer,
    shares: Shares,
    inputs: Sequence[int],
    unseen: Floats | float = 0.0,
    limit: float = 0.0,
) -> StandardErrors:
    """Return those of an estimate, whose replicates use these `inputs`.

    Each figure may be higher by what is `unseen` in every replicate, and one of 0 by the `limit`.
    """
    setup, workspace, runner = decomposer.setup, decomposer.workspace, decomposer.workspace.runner
    biases = by_group(-unseen * np.ones(len(estimate.values)))

    def errors_under(own: Setup, whole: Population, drawn: Floats) -> StandardErrors:
        def population(number: int) -> Population:
            if not own.law_varies:
                return whole
            law = _law_among(own.law, workspace, replicates.subsample(workspace.searched, number))
            rows = law if isinstance(law, RowLaw) else None
            return Population(whole.sampler.refitted(law), rows, whole.is_runs)

        found = inquiry.repeated(runner.map(population, replicates.NUMBERS, "intervals"))
        inflation = replicates.inflation(workspace, decomposer.emulation, own.law_varies)
        errors = np.sqrt(inflation * np.mean((found[1:] - found[0]) ** 2, axis=0) + drawn**2)
        return StandardErrors(
            by_group(errors), biases, limit, replicates.degrees_of_freedom(workspace)
        )

    errors = errors_under(setup, Population.of(setup, inputs, runner), estimate.draw_errors)
    if not decomposer.emulation.function.inputs or not (setup.law is None or setup.is_inferred):
        return errors
    # Independence and a family were read from the runs, so cover the answer without them too.
    leading = shares.ranked_inputs()[: int(workspace.bases.effective_blocks / ROWS_AN_INPUT)]
    plain = setup.under_runs()
    if (other := inquiry.estimate(runs := Population.of(plain, inputs, runner, leading))) is None:
        return errors
    under_runs = by_group(other.values), errors_under(plain, runs, other.draw_errors)
    return replace(errors, under_runs=under_runs)


def for_each_replicate(
    figures: Callable[[int, Population], Floats], populations: Sequence[Population], runner: Runner
) -> Floats:
    """Return the figures (r, g) of r replicates, which are counted from the fit's own."""
    return np.array(runner.map(lambda pair: figures(*pair), enumerate(populations), "intervals"))


def by_group(values: Floats) -> Figures:
    """Key one number (g,) for each group by its place."""
    return {PART: {(k,): value for k, value in enumerate(values.tolist())}}


def _law_among(law: Law | None, workspace: Workspace, among: Bools) -> Law:
    if law is not None:
        return replicates.law_among(law, workspace, among)
    return rows_of(workspace.searched, among)
