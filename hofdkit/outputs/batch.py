"""Fitting many outputs of the same runs, while sharing the work that depends on X alone."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from hofdkit.arrays import Bools, Floats
from hofdkit.dataset.arguments import read_output
from hofdkit.dataset.columns import Column, as_numbers
from hofdkit.dataset.dataset import FEWEST_ROWS, Dataset, read_dataset, require_variation
from hofdkit.decomposition.setup import Setup
from hofdkit.errors import InputError
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.reading import read_law
from hofdkit.laws.stated.law import uses_runs
from hofdkit.options.checked import Options
from hofdkit.remarks.remark import message_of
from hofdkit.remarks.wording import remark
from hofdkit.results.record import Record
from hofdkit.runtime.executors import map_on
from hofdkit.runtime.local import map_locally
from hofdkit.runtime.threads import Memo, Runner

Pipeline: TypeAlias = Callable[[Setup, Workspace, Floats, str], Record]


@dataclass(frozen=True)
class _Task:
    """One output on its usable rows. `failed` has a bit for each row of X."""

    name: str
    failed: bytes
    values: Floats


class Batch:
    """All the rows of X, from which each output takes those where its run did not fail.

    The results share this one copy, and each makes its own rows again when it needs them.
    """

    def __init__(
        self,
        columns: list[Column],
        names: list[str],
        options: Options,
        weights: Floats,
        labels: Column | None,
        inputs: Any,
        is_sorted: bool,
        chosen: Bools | None = None,
    ) -> None:
        # Taking the rows copies them, so the results do not change with the caller's arrays.
        every = np.ones(len(weights), bool)
        self.columns, self.names = [column.take(every) for column in columns], names
        self.options, self.weights, self.labels = options, weights, labels and labels.take(every)
        self._is_sorted, self._chosen = is_sorted, chosen
        self._setups: Memo[Setup] = Memo(2)
        self._workspaces: Memo[Workspace] = Memo(2)
        # A fault in X or in an option is no output's fault, and stops everything.
        self.whole = self._dataset(~every)
        self._stated = read_law(inputs, self.whole, options)
        self._shared = Setup.of(self.whole, options, self._stated)
        # A law that a word asks for is learned from the rows, so other rows have another.
        self._word = inputs if isinstance(inputs, str) else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_setups": None, "_workspaces": None, "runner": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _setups=Memo(2), _workspaces=Memo(2))

    def fit(
        self, pipeline: Pipeline, outputs: Mapping[str, Column], executor: Executor | None
    ) -> tuple[dict[str, Record], dict[str, str]]:
        """Return the records, and why the other outputs were skipped."""
        runner, (tasks, skipped) = self.runner, self._plan(outputs)
        prepare = partial(_worker, self, pipeline)
        if executor is not None and tasks:
            answers = map_on(executor, prepare, tasks, runner, "outputs")
        else:
            cells = len(self.weights) * len(self.columns)
            here = _worker(self, pipeline, self.workspace)
            answers = map_locally(here, prepare, tasks, runner, cells)
        records = {}
        for task, answer in zip(tasks, answers, strict=True):
            if isinstance(answer, str):
                skipped[task.name] = answer
            else:
                records[task.name] = replace(answer, setup=partial(self.setup, task.failed))
        return records, skipped

    def workspace(self, failed: bytes) -> Workspace:
        """Return the work that outputs with these failed runs share. Use it within `sharing`."""
        return self._workspaces.get(failed, lambda: self.setup(failed).workspace(self.runner))

    @contextmanager
    def sharing(self) -> Iterator[None]:
        """Keep workspaces for so long. They are too large to stay with the results."""
        self.runner = self.options.runner()
        try:
            yield
        finally:
            self._workspaces.clear()
            del self.runner

    def setup(self, failed: bytes) -> Setup:
        if not any(failed):
            return self._shared
        return self._setups.get(failed, self._without, failed)

    def _without(self, failed: bytes) -> Setup:
        dataset, stated = self._dataset(self.unpacked(failed)), self._stated
        if self._word is not None:
            stated = read_law(self._word, dataset, self.options)
        elif stated and dataset.encodings == self.whole.encodings and not uses_runs(stated):
            # A table of inputs is large, so outputs whose rows have the same codes share one copy.
            return replace(self._shared, dataset=dataset)
        return Setup.of(dataset, self.options, stated)

    def _dataset(self, failed: Bools) -> Dataset:
        arguments = self.columns, self.names, self.options, self.weights, self.labels
        return read_dataset(*arguments, failed, self._is_sorted, self._chosen)

    def unpacked(self, failed: bytes) -> Bools:
        return np.unpackbits(np.frombuffer(failed, np.uint8), count=len(self.weights)).astype(bool)

    def _plan(self, outputs: Mapping[str, Column]) -> tuple[list[_Task], dict[str, str]]:
        n, tasks, skipped = len(self.weights), [], {}
        for name, column in outputs.items():
            try:
                y = read_output(as_numbers(column, "It"), None, n, "omit", "It")
                if np.isnan(y).all():
                    raise InputError("It is missing (NaN) in every row.")
                failed = np.packbits(np.isnan(y)).tobytes()
                y = y[self.whole.used & ~np.isnan(y)]
                if len(y) < FEWEST_ROWS:
                    self.setup(failed)
                require_variation(y, "It")
                tasks.append(_Task(name, failed, y))
            except InputError as error:
                skipped[name] = message_of(error)
        # Outputs that share a workspace come together, so that few are held at a time.
        return sorted(tasks, key=lambda task: task.failed), skipped


def failures_note(outputs: Mapping[str, Column], skipped: Mapping[str, str]) -> tuple[str, ...]:
    """Say which of the outputs that were fitted had failed runs, if any did."""
    fitted = ((name, own) for name, own in outputs.items() if name not in skipped)
    counts = {name: np.count_nonzero(own.missing) for name, own in fitted}
    if not (names := sorted(filter(counts.get, counts), key=lambda name: -counts[name])):
        return ()
    most, least, total = counts[names[0]], counts[names[-1]], len(outputs[names[0]].values)
    count = f"{'up to ' * bool(least < most)}{most}"
    return (remark("failed_runs", outputs=names, count=count, total=total),)


def _worker(
    batch: Batch, pipeline: Pipeline, shared: Callable[[bytes], Workspace] | None = None
) -> Callable[[_Task], Record | str]:
    """Return what fits one output. Its answer leaves out X, or says why there is no fit."""
    workspaces: Memo[Workspace] = Memo(2)

    def fit(task: _Task) -> Record | str:
        try:
            setup, failed = batch.setup(task.failed), task.failed
            workspace = (
                shared(failed) if shared else workspaces.get(failed, setup.workspace, Runner())
            )
            return replace(pipeline(setup, workspace, task.values, task.name), setup=None)
        except InputError as error:
            if not any(task.failed):
                raise
            return message_of(error)

    return fit
