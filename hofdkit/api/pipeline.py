"""The pipeline: check the data, emulate the output, decompose that under a law, make the result."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from hofdkit.api.results import Decomposition, Decompositions
from hofdkit.arrays import Bools, Floats
from hofdkit.dataset.arguments import read_outcome, read_weights, require_finite, split_table
from hofdkit.dataset.blocks import split_blocks
from hofdkit.dataset.chosen import split_chosen
from hofdkit.dataset.columns import Column, header_of
from hofdkit.dataset.dataset import read_dataset, require_variation
from hofdkit.dataset.encoding import logarithm
from hofdkit.dataset.outcomes import counting_one
from hofdkit.dataset.outputs import Output, split_outputs
from hofdkit.dataset.serial import is_sorted
from hofdkit.decomposition.setup import Setup
from hofdkit.driving.itself import own_emulation
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.alone import RowFormat
from hofdkit.laws.reading import read_law
from hofdkit.options.arguments import with_defaults
from hofdkit.options.checked import MODEL, read_options
from hofdkit.outputs.batch import Batch, failures_note
from hofdkit.outputs.field import FieldFit, require_modes
from hofdkit.remarks.remark import Remarks, phrase, with_code
from hofdkit.remarks.wording import remark
from hofdkit.results.record import Record
from hofdkit.results.saving.outputs import Outputs
from hofdkit.runtime.executors import read_executor
from hofdkit.runtime.threads import serial_blas

# The warnings that only a fit to runs deserves.
_OF_EMULATORS = ("uncovered_mass", "uncovered_variance", "inferred_tail")


def fit_one(X: Any, y: Any, given: Mapping[str, Any]) -> Decomposition:
    """Check the table and every option, and fit one output."""
    with serial_blas():
        setup, output, name, words = _prepared(X, y, given)
        workspace = setup.workspace(setup.options.runner())
        return _issued(fit_output(setup, workspace, output, name, labels={name: words}))


def fit_given(
    X: Any, function: Callable[[Any], Floats], rows: RowFormat, given: Mapping[str, Any]
) -> Decomposition:
    """Decompose a function itself, with X for its runs."""
    y = function(X)
    with serial_blas():
        setup, y, name, _ = _prepared(X, y, given, pools_rare=False)
        output, extent = _standardised(setup, y, name)
        emulation = own_emulation(setup, output, function, rows, name)
        record = Record.of(name, setup, setup.workspace(setup.options.runner()), emulation)
    # The model is known beyond these rows too, so nothing is extrapolated.
    record.extent = extent if output.link == "logit" else None
    record.settings = {**record.settings, "emulator": [MODEL]}
    notes, said = record.remarks
    kept = tuple(own for own in said if not with_code([own], *_OF_EMULATORS))
    record.remarks = Remarks((*notes, remark("own_emulator")), kept)
    return _issued(record)


def _prepared(
    X: Any, y: Any, given: Mapping[str, Any], pools_rare: bool = True
) -> tuple[Setup, Floats, str, tuple[str, str] | None]:
    """Return the setup, the output (n,) on its rows, and the output's name and labels."""
    columns, names, labels, chosen = _split(X, given)
    name, rows = header_of(y), len(columns[0].values)
    options = read_options(names, [name or "y"], bool(name), given)
    weights = read_weights(given["sample_weight"], X, rows)
    output, words = read_outcome(y, X, rows, options.nan_policy)
    marks = np.isnan(output), is_sorted(output), chosen
    dataset = read_dataset(columns, names, options, weights, labels, *marks, pools_rare)
    setup = Setup.of(dataset, options, read_law(given["inputs"], dataset, options))
    require_variation(output[dataset.used], f"The output {name!r}" if name else "y")
    return setup, output[dataset.used], name or "y", words


def _split(
    X: Any, given: Mapping[str, Any]
) -> tuple[list[Column], list[str], Column | None, Bools | None]:
    """Return the inputs, their names, any labels of blocks, and any marks of chosen runs."""
    columns, names, chosen = split_chosen(given["chosen"], X, *split_table(X, given["names"]))
    return *split_blocks(given["blocks"], X, columns, names), chosen


def _issued(record: Record) -> Decomposition:
    for message in record.remarks.warnings:
        warnings.warn(message, HofdkitWarning, stacklevel=4)
    return Decomposition(record)


def _standardised(setup: Setup, y: Floats, name: str) -> tuple[Output, tuple[float, float]]:
    """Return what is fitted of an output (n,), and the range of that."""
    y = logarithm(y, name) if name in setup.options.output_logs else y
    extent, output = (float(y.min()), float(y.max())), Output.of(y, setup.dataset.weights)
    return replace(output, link="logit") if np.isin(y, extent).all() else output, extent


def fit_output(
    setup: Setup,
    workspace: Workspace,
    y: Floats,
    name: str,
    validate: bool = False,
    labels: Mapping[str, tuple[str, str] | None] | None = None,
) -> Record:
    """Fit one checked output y (n,). `labels` says by its name what its 0 and 1 stand for."""
    output, extent = _standardised(setup, y, name)
    record = Record.fitted(name, setup, workspace, output, validate)
    record.extent = extent
    if output.link == "logit" and extent == (0, 1):
        other, counted = (labels or {}).get(name) or ("0", "1")
        code = "two_values" if setup.options.emulators else "two_values_expanded"
        note = remark(code, counted=counted, other=other)
        record.remarks = record.remarks._replace(notes=(*record.remarks.notes, note))
    return record


def fit_many(
    X: Any,
    Y: Any,
    modes: int | Literal["auto"] | None,
    executor: Executor | Any,
    output_names: Iterable[str] | None,
    options: Mapping[str, Any],
) -> Decompositions:
    """Check the table and the options that were given, and fit each output."""
    require_modes(modes)
    policy, given = options.get("nan_policy"), with_defaults("decompose_outputs", options)
    given["nan_policy"] = "raise" if policy is None else policy
    columns, names, labels, chosen = _split(X, given)
    executor, rows = read_executor(executor), len(columns[0].values)
    weights = read_weights(given["sample_weight"], X, rows)
    outputs, shape = split_outputs(Y, X, rows, output_names)
    words = {}
    for name, column in outputs.items():
        outputs[name], words[name] = counting_one(column)
    pipeline = partial(fit_output, labels={name: own for name, own in words.items() if own})
    are_named = output_names is not None or any(own.header for own in outputs.values())
    checked = read_options(names, outputs, are_named, given)
    for name, column in outputs.items() if policy == "raise" else ():
        require_finite(column, f"Output {name!r}", "Leave out nan_policy to carry on.")
    with serial_blas():
        by_output = any(own.is_numeric and is_sorted(own.values) for own in outputs.values())
        batch = Batch(columns, names, checked, weights, labels, given["inputs"], by_output, chosen)
        with batch.sharing():
            field = FieldFit(batch, pipeline, partial(pipeline, validate=True), outputs, executor)
            field.fit(modes)
    if len(skipped := field.skipped) == len(outputs):
        name = next(iter(outputs))
        raise InputError(phrase("{@no output} {name!r}: {why}", name=name, why=skipped[name]))
    failures = failures_note(outputs, skipped)
    found = Outputs(tuple(outputs), shape, field.records, field.mixtures, skipped, failures)
    # With very many outputs, their columns take as much room as the result's own tables will.
    del outputs, field
    result = Decompositions(found)
    for message in (*(failures if policy is None else ()), *result.remarks.warnings):
        warnings.warn(message, HofdkitWarning, stacklevel=3)
    return result
