"""Decomposing many outputs, while sharing the work that depends on X alone."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hofdkit.api import decompose
from hofdkit.arrays import Bools, Floats
from hofdkit.data import dataset as runs
from hofdkit.data.columns import Column, as_numbers
from hofdkit.data.encoding import require_finite
from hofdkit.data.outputs import split_outputs
from hofdkit.decomposition import Decomposition
from hofdkit.errors import HofdkitWarning, InputError, listing, suggestion
from hofdkit.outputs.decompositions import Decompositions
from hofdkit.results.record import Evidence, Record, record_output
from hofdkit.results.request import Request
from hofdkit.results.study import Analysis, Output, Setup, Study
from hofdkit.runtime.executors import Recent, map_on, read_executor
from hofdkit.runtime.local import map_locally
from hofdkit.runtime.threads import Runner, serial_blas


def decompose_outputs(
    X: Any,
    Y: Any,
    *,
    executor: Executor | Any = None,
    output_names: Iterable[str] | None = None,
    **options: Any,
) -> Decompositions:
    """Decompose several outputs of the same runs: quantities, a time series or a field.

    Each result is the one that `decompose` gives for that output alone. An output that cannot be
    decomposed, such as a constant one, is skipped with a warning.

    Parameters
    ----------
    X : array or data frame of shape (n, p)
    Y : array or data frame of shape (n, m), or array of shape (n, ...)
        NaN marks a failed run, which is left out for that output alone.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the outputs are fitted; by default on `workers` threads or, for a long job, local
        processes. It does not change the result.
    output_names : list of str, optional
        By default the frame's columns, "y1" to "ym", or "y[0,0]" and so on for a field.
    **options
        Those of `decompose`. With nan_policy="omit", rows with a missing input are left out too.
        With nan_policy="raise", a failed run is an error.

    Returns
    -------
    Decompositions
        A mapping from each output's name to its `Decomposition`, with overall indices.

    Raises
    ------
    InputError
        If an argument cannot be used, or no output can be decomposed.

    Warns
    -----
    HofdkitWarning
        For skipped outputs, failed runs, and each reason to doubt a result.
    """
    defaults = decompose.__kwdefaults__ or {}
    for name in sorted(options.keys() - defaults.keys()):
        raise TypeError(f"decompose_outputs has no option {name!r}. {suggestion(name, defaults)}")
    policy, options = options.get("nan_policy"), {**defaults, **options}
    workers, progress = options.pop("workers"), options.pop("progress")
    runner, executor = Runner(workers, progress), read_executor(executor)
    request = Request.read(X, **{**options, "nan_policy": "raise" if policy is None else policy})
    columns, shape = split_outputs(Y, X, request.rows, output_names)
    # As given, without the laws that the setups below will have cached.
    shared = replace(request, _laws={})
    with serial_blas():
        tasks, setups, skipped = _plan(request, columns, policy)
        if executor is not None:
            answers = map_on(executor, partial(_Analyst, shared), tasks, runner, "outputs")
        else:
            analyst = _Analyst(request, runner, setups)
            answers = map_locally(analyst, partial(_Analyst, shared), tasks, runner, request.size)

    fits = {}
    for task, answer in zip(tasks, answers, strict=True):
        if isinstance(answer, str):
            skipped[task.name] = answer
            continue
        record, output, analysis = answer
        record.evidence = Evidence(setups[task.failed], output, analysis, workers, progress)
        fits[task.name] = Decomposition(record)
    if not fits:
        name = next(iter(columns))
        raise InputError(f"No output of Y can be decomposed. For {name!r}: {skipped[name]}")
    failures = _failure_note([task for task in tasks if task.name in fits], request.rows)
    result = Decompositions(tuple(columns), shape, fits, skipped, failures)
    for message in (*(failures if policy is None else ()), *result.warnings):
        warnings.warn(message, HofdkitWarning, stacklevel=2)
    return result


@dataclass(frozen=True)
class _Task:
    """One output on its usable rows. `failed` has a bit for each row of X."""

    name: str
    failed: bytes
    values: Floats


def _unpacked(failed: bytes, rows: int) -> Bools:
    return np.unpackbits(np.frombuffer(failed, np.uint8), count=rows).astype(bool)


def _plan(
    request: Request, columns: Mapping[str, Column], policy: str | None
) -> tuple[list[_Task], dict[bytes, Setup], dict[str, str]]:
    """Return the tasks, a setup for each set of failed runs, and why other outputs are skipped."""
    # A fault in X or in an option is no output's fault, and stops everything.
    runs.read_output(np.zeros(request.rows), None, request.rows, request.nan_policy)
    none_failed = np.zeros(request.rows, bool)
    setups = {np.packbits(none_failed).tobytes(): request.setup(none_failed)}
    tasks, skipped = [], {}
    for name, column in columns.items():
        if policy == "raise":
            require_finite(column, f"Output {name!r}", "Leave out nan_policy to carry on.")
        try:
            y = runs.read_output(as_numbers(column, "It"), None, request.rows, "omit", "It")
            if np.isnan(y).all():
                raise InputError("It is missing (NaN) in every row.")
            failed = np.packbits(np.isnan(y)).tobytes()
            if failed not in setups:
                setups[failed] = request.setup(np.isnan(y))
            y = y[setups[failed].inputs.used]
            runs.require_variation(y, "It")
            tasks.append(_Task(name, failed, y))
        except InputError as error:
            skipped[name] = str(error)
    # Outputs that share a study come together, so that few studies are held at a time.
    tasks.sort(key=lambda task: task.failed)
    return tasks, {task.failed: setups[task.failed] for task in tasks}, skipped


class _Analyst:
    """Fits outputs, here or on a worker. An answer leaves out X, or says why there is none."""

    def __init__(
        self,
        request: Request,
        runner: Runner | None = None,
        setups: Mapping[bytes, Setup] | None = None,
    ) -> None:
        self._request, self._runner, self._setups = request, runner or Runner(), setups or {}
        self._studies: Recent[Study] = Recent()

    def study(self, failed: bytes) -> Study:
        def build() -> Study:
            request = self._request
            setup = self._setups.get(failed) or request.setup(_unpacked(failed, request.rows))
            return Study(setup, self._runner)

        return self._studies.get(failed, build)

    def __call__(self, task: _Task) -> tuple[Record, Output, Analysis] | str:
        try:
            record = record_output(self.study(task.failed), task.values, task.name, None, None)
        except InputError as error:
            if not any(task.failed):
                raise
            return str(error)
        evidence = record.require_evidence("A new fit")
        return replace(record, evidence=None), evidence.output, evidence.analysis


def _failure_note(tasks: list[_Task], rows: int) -> tuple[str, ...]:
    counts = {task.name: int(_unpacked(task.failed, rows).sum()) for task in tasks}
    if not (names := sorted(filter(counts.get, counts), key=lambda name: -counts[name])):
        return ()
    most, least = counts[names[0]], counts[names[-1]]
    return (
        f"Left out the failed runs (NaN) of {listing(names, 5)}: {'up to ' * (least < most)}{most} "
        f"of {rows} rows. The indices of such an output describe its other runs.",
    )
