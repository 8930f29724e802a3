"""The standard errors of effects, from the replicates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.decomposition import replicates
from hofdkit.decomposition.conditional import draw_effects
from hofdkit.decomposition.decomposing import Decomposed, Decomposer
from hofdkit.decomposition.replicates import Figures
from hofdkit.emulation.blend import Predictor
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.draws.classes import ROWS_AN_INPUT
from hofdkit.laws.draws.sampler import Sampler
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.questions.effects.estimate import EVALUATIONS, Estimate, Question, draw_estimate
from hofdkit.questions.intervals import StandardErrors, detection_limit

PART = "effect"
# All replicates see the same draws, so a small part of them shows how they differ.
_THINNING = 16


def effect_errors(
    question: Question,
    estimate: Estimate,
    decomposer: Decomposer,
    fit: Decomposed,
    functions: Sequence[Predictor],
) -> StandardErrors:
    """Return those of an estimate, given the function of each replicate."""
    setup, workspace, emulation = decomposer.setup, decomposer.workspace, decomposer.emulation
    (kind, groups), searched, runner = question, workspace.searched, workspace.runner
    used, members = decomposer.inputs, [g for _, g in groups]
    limit, dof = detection_limit(workspace, fit.shares), replicates.degrees_of_freedom(workspace)

    def errors_under(law: Law | None, sampler: Sampler, drawn: Floats) -> StandardErrors:
        def figures(number: int) -> Figures:
            among, function = replicates.subsample(searched, number), functions[number + 1]
            if not function.inputs:
                return by_group(np.zeros(len(groups)))
            own = (
                sampler.refitted(_law_among(law, workspace, among))
                if law is None or setup.law_varies
                else sampler
            )
            evaluations = EVALUATIONS[kind] // _THINNING
            found = draw_effects(kind, members, function, own, evaluations, runner, False)
            noise = (emulation.residual if law is None else emulation.expected_error)(
                searched, among
            )
            return by_group(found.shares * found.variance / max(found.variance + noise, 1e-300))

        centre, *others = runner.map(figures, replicates.NUMBERS, "intervals")
        inflation = replicates.inflation(workspace, emulation, law is None or setup.law_varies)
        squares = replicates.mean_powers(others, centre, inflation, 2)[PART]
        errors = np.sqrt(np.array(list(squares.values())) + drawn**2)
        unseen = replicates.unseen_share(workspace, emulation, fit.shares.variance)
        return StandardErrors(by_group(errors), by_group(np.full(len(groups), -unseen)), limit, dof)

    errors = errors_under(setup.law, setup.sampler(used, runner), estimate.draw_errors)
    if not fit.function.inputs or not (setup.law is None or setup.is_inferred):
        return errors
    # Independence and a family were read from the runs, so cover the answer without them too.
    leading = fit.shares.ranked_inputs()[: int(workspace.bases.effective_blocks / ROWS_AN_INPUT)]
    sampler = replace(setup, law=None, stated=None).sampler(used, runner, leading)
    other = draw_estimate(question, setup, fit.function, sampler, fit.shares)
    own = errors_under(None, sampler, other.draw_errors)
    return replace(errors, under_runs=(by_group(other.values), own))


def by_group(values: Floats) -> Figures:
    """Key one number (g,) for each group by its place."""
    return {PART: {(k,): value for k, value in enumerate(values.tolist())}}


def _law_among(law: Law | None, workspace: Workspace, among: np.ndarray) -> Law:
    if law is not None:
        return replicates.law_among(law, workspace, among)
    searched = workspace.searched
    weights = searched.weights * among
    return RowLaw(workspace.bases.dataset.columns[:, searched.chosen], weights / weights.sum())
