"""Making a mixture from the records of its modes."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.checks.health import dominant_rows, few_rows, next_order
from hofdkit.dataset.dataset import Dataset
from hofdkit.decomposition.labelling import Design
from hofdkit.decomposition.setup import Setup
from hofdkit.emulation.blend import Blend
from hofdkit.emulation.emulation import Emulation
from hofdkit.expansion.stack import Stack
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.rows import RowLaw
from hofdkit.modes.forms import Forms
from hofdkit.modes.principal import Modes
from hofdkit.modes.regression import ModeRegression
from hofdkit.modes.table import Block, OutputTable
from hofdkit.results.mixture import Mixture, MixtureRuns
from hofdkit.results.record import Record


def mix(
    names: Sequence[str],
    table: OutputTable,
    modes: Modes,
    records: Sequence[Record],
    give_setup: Callable[[], Setup],
    workspace: Workspace,
) -> Mixture:
    """Regress each output of a table on the fits of its modes, and judge how well that predicts."""
    setup, m = give_setup(), len(names)
    dataset, emulations = setup.dataset, [own.require_runs("A mode")[1] for own in records]
    regression = _regression(modes, records, emulations, workspace)
    # The modes' own fits, on all runs, do better by this than their folds did.
    searched = workspace.searched
    surplus = np.array([own.error(searched) - own.expected_error(searched) for own in emulations])

    loadings, (noise, errors) = np.empty((m, len(records) + 1)), np.empty((2, m))
    gaps, dominated = np.zeros(m, np.int64), dict[int, str]()
    for block in table.blocks():
        (own, residuals), error = regression.fit(block), regression.errors(block)
        # As for a single output, a fit that predicts no better than the mean gives way to it.
        own[error >= 1], residuals[error >= 1] = 0, block.values[error >= 1]
        left = block.means(residuals**2, table.weights)
        if setup.law is not None:
            left = np.maximum(left, error - own[:, :-1] ** 2 @ surplus)
        loadings[block.places], noise[block.places], errors[block.places] = own, left, error
        if block.present is not None:
            gaps[block.places] = np.count_nonzero(~block.present, axis=1)
        dominated |= _dominated(block, dataset)

    stack = Stack([own.expansion for own in records], len(dataset.names))
    law = setup.law_for(stack.whole) or RowLaw(dataset.columns, dataset.weights)
    forms = Forms.of(stack, law.among(stack.whole.functions))
    if any(own.emulator for own in records):
        remainders = [Blend.combining([own.function, own.expansion], [1, -1], 0) for own in records]
        used = sorted({i for own in remainders for i in own.inputs})
        rows = Design(setup, used, partial(setup.sampler, used, workspace.runner)).sample(law)
        forms = forms.with_remainders(stack, remainders, rows, setup.law is None)
    return Mixture(
        names=tuple(names),
        modes=tuple(records),
        forms=forms,
        loadings=loadings,
        centres=table.centres,
        scales=table.scales,
        noise=noise,
        r2=1 - errors,
        gaps=gaps,
        logs=setup.options.output_logs.intersection(names),
        dominated=dominated,
        next_order=next_order(setup),
        runs=MixtureRuns(give_setup, table, np.arange(m), regression),
    )


def _regression(
    modes: Modes, records: Sequence[Record], emulations: list[Emulation], workspace: Workspace
) -> ModeRegression:
    dataset, searched = workspace.bases.dataset, workspace.searched
    fitted = np.array([own.function.predict(dataset.columns) for own in records])
    predicted, folds = np.zeros(fitted.shape), np.full(workspace.n, -1)
    folds[searched.chosen] = searched.folds
    for row, own in zip(predicted, emulations, strict=True):
        assert own.held_out is not None
        row[searched.chosen] = own.output.centre + own.output.scale * own.held_out
    return ModeRegression(modes, dataset.weights, fitted, predicted, folds)


def _dominated(block: Block, dataset: Dataset) -> dict[int, str]:
    parts: Floats = block.values**2 * dataset.weights
    # A few rows can hold half of the variance only where its squares are this large.
    suspects = np.einsum("bn,bn->b", parts, parts) > 0.2 / few_rows(parts.shape[1])
    found: dict[int, str] = {}
    for k in np.flatnonzero(suspects).tolist():
        y, own = block.values[k], dataset
        if block.present is not None:
            y, own = y[block.present[k]], dataset.take(block.present[k])
        if warning := dominant_rows(y, own):
            found[int(block.places[k])] = warning
    return found
