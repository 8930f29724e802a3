"""Fitting many outputs of the same runs, while sharing the work that depends on X alone."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from hofdkit.analysis.setup import Setup
from hofdkit.arrays import Bools, Floats
from hofdkit.data.arguments import read_output
from hofdkit.data.columns import Column, as_numbers
from hofdkit.data.dataset import read_dataset, require_variation
from hofdkit.data.encoding import Encoding
from hofdkit.errors import InputError
from hofdkit.laws.protocol import Law
from hofdkit.laws.reading import read_law
from hofdkit.options import Options
from hofdkit.remarks import message_of
from hofdkit.results.record import Record
from hofdkit.runtime.executors import map_on
from hofdkit.runtime.local import map_locally
from hofdkit.runtime.threads import Memo, Runner
from hofdkit.surrogate.workspace import Workspace
from hofdkit.wording import remark

Pipeline: TypeAlias = Callable[[Setup, Workspace, Floats, str], Record]


@dataclass(frozen=True)
class _Task:
    """One output on its usable rows. `failed` has a bit for each row of X."""

    name: str
    failed: bytes
    values: Floats


@dataclass(frozen=True)
class Batch:
    """All the rows of X, from which each output takes those where its run did not fail."""

    columns: list[Column]
    names: list[str]
    options: Options
    weights: Floats
    inputs: Any
    _setups: dict[bytes, Setup] = field(default_factory=dict, init=False)
    _laws: dict[tuple[Encoding, ...], Law | None] = field(default_factory=dict, init=False)

    def fit(
        self, pipeline: Pipeline, outputs: Mapping[str, Column], executor: Executor | None
    ) -> tuple[dict[str, Record], dict[str, str], tuple[str, ...]]:
        """Return the records, why the other outputs were skipped, and a note on failed runs."""
        runner, (tasks, skipped) = self.options.runner(), self._plan(outputs)
        # A worker gets the arguments as given, and makes the setups that it needs.
        prepare = partial(_worker, replace(self), pipeline)
        if executor is not None:
            answers = map_on(executor, prepare, tasks, runner, "outputs")
        else:
            cells = len(self.weights) * len(self.columns)
            answers = map_locally(_worker(self, pipeline, runner), prepare, tasks, runner, cells)
        records = {}
        for task, answer in zip(tasks, answers, strict=True):
            if isinstance(answer, str):
                skipped[task.name] = answer
            else:
                records[task.name] = replace(answer, setup=self.setup(task.failed))
        return records, skipped, self._failures([task for task in tasks if task.name in records])

    def setup(self, failed: bytes) -> Setup:
        if failed not in self._setups:
            arguments = self.columns, self.names, self.options, self.weights
            dataset = read_dataset(*arguments, self._unpacked(failed))
            # A table of inputs is large, so outputs share one copy.
            if isinstance(self.inputs, str) or dataset.encodings not in self._laws:
                self._laws[dataset.encodings] = read_law(self.inputs, dataset)
            self._setups[failed] = Setup(dataset, self.options, self._laws[dataset.encodings])
        return self._setups[failed]

    def _unpacked(self, failed: bytes) -> Bools:
        return np.unpackbits(np.frombuffer(failed, np.uint8), count=len(self.weights)).astype(bool)

    def _plan(self, outputs: Mapping[str, Column]) -> tuple[list[_Task], dict[str, str]]:
        n, tasks, skipped = len(self.weights), [], {}
        # A fault in X or in an option is no output's fault, and stops everything.
        self.setup(np.packbits(np.zeros(n, bool)).tobytes())
        for name, column in outputs.items():
            try:
                y = read_output(as_numbers(column, "It"), None, n, "omit", "It")
                if np.isnan(y).all():
                    raise InputError("It is missing (NaN) in every row.")
                failed = np.packbits(np.isnan(y)).tobytes()
                y = y[self.setup(failed).dataset.used]
                require_variation(y, "It")
                tasks.append(_Task(name, failed, y))
            except InputError as error:
                skipped[name] = message_of(error)
        # Outputs that share a workspace come together, so that few are held at a time.
        return sorted(tasks, key=lambda task: task.failed), skipped

    def _failures(self, tasks: list[_Task]) -> tuple[str, ...]:
        counts = {task.name: int(self._unpacked(task.failed).sum()) for task in tasks}
        if not (names := sorted(filter(counts.get, counts), key=lambda name: -counts[name])):
            return ()
        most, least = counts[names[0]], counts[names[-1]]
        count = f"{'up to ' * (least < most)}{most}"
        return (remark("failed_runs", outputs=names, count=count, total=len(self.weights)),)


def _worker(
    batch: Batch, pipeline: Pipeline, runner: Runner | None = None
) -> Callable[[_Task], Record | str]:
    """Return what fits one output. Its answer leaves out X, or says why there is no fit."""
    workspaces: Memo[Workspace] = Memo(2)

    def fit(task: _Task) -> Record | str:
        try:
            setup = batch.setup(task.failed)
            workspace = workspaces.get(task.failed, setup.workspace, runner or Runner())
            return replace(pipeline(setup, workspace, task.values, task.name), setup=None)
        except InputError as error:
            if not any(task.failed):
                raise
            return message_of(error)

    return fit
