"""Making the runs of one batch, here or on an executor."""

import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import isnan
from typing import Any

import numpy as np

from hofdkit.driving.calling import Attempt, Caller, ShapeError, may_be_wrong_form, portable_attempt
from hofdkit.driving.log import Run, RunLog
from hofdkit.laws.alone import RowFormat
from hofdkit.runtime.executors import Tasks
from hofdkit.runtime.faults import explaining_faults
from hofdkit.runtime.threads import Runner
from hofdkit.runtime.transfer import pickled


@dataclass
class Batches:
    """Runs a model, and logs each run as it ends.

    Attributes
    ----------
    callers : list of Caller
        The ways to call it that are still possible.
    is_vectorized : bool
        Whether a whole batch goes into one call, where there is no executor.
    wasted : int
        The calls that ran in the wrong form, and so count against the budget.
    error : Exception or None
        The first that a run raised.
    """

    callers: list[Caller]
    rows: RowFormat
    log: RunLog
    executor: Executor | None
    is_vectorized: bool
    runner: Runner
    wasted: int = 0
    error: Exception | None = None

    def run(self, planned: Sequence[Run], label: str) -> None:
        for _ in self.runner.track(self._finished(list(planned)), len(planned), label):
            pass

    def _finished(self, planned: list[Run]) -> Iterator[object]:
        if self.is_vectorized and self.executor is None:
            values = self.callers[0].together(self._table(planned))
            values[~np.isfinite(values)] = np.nan
            for run, value in zip(planned, values.tolist(), strict=True):
                self._keep(run, Attempt(value))
            yield from planned
            return
        while planned and len(self.callers) > 1:
            self._try_forms(planned.pop(0))
            yield None
        yield from self._attempts(self.callers[0], planned, is_kept=True)

    def _try_forms(self, run: Run) -> None:
        """Make one run in each form in turn, until one works or the model says that it failed."""
        attempts: list[Attempt] = []
        for caller in self.callers:
            attempts += self._attempts(caller, [run], is_kept=False)
            if (error := attempts[-1].error) is None:
                self.callers = [caller]
            if error is None or not may_be_wrong_form(error):
                self.wasted += sum(isinstance(own.error, ShapeError) for own in attempts)
                attempts = attempts[-1:]
                break
        first, *others = attempts
        for _, error in attempts:
            if isinstance(error, ShapeError):
                # It runs, but its outputs are of no use, so no more are spent on it.
                raise error
        for other in others:
            assert first.error is not None
            first.error.add_note(f"Given the inputs of one run instead, it raised {other.error!r}.")
        self._keep(run, first)

    def _attempts(self, caller: Caller, planned: list[Run], is_kept: bool) -> Iterator[Attempt]:
        def keep(run: Run, attempt: Attempt) -> Attempt:
            if is_kept:
                self._keep(run, attempt)
            return attempt

        def keep_finished(run: Run, future: Any) -> None:
            # Even after Ctrl-C. The main thread tries again, and reports any fault.
            with suppress(Exception, CancelledError):
                keep(run, future.result())

        if self.executor is None:
            yield from (keep(run, caller.attempt(self._table([run]))) for run in planned)
            return
        tasks, futures = Tasks(self.executor), {}
        is_threaded = isinstance(self.executor, ThreadPoolExecutor)
        call = caller.attempt if is_threaded else partial(_attempt_pickled, pickled(caller))
        with explaining_faults(tasks.client), tasks:
            for k, run in enumerate(planned):
                futures[k] = tasks.submit(call, self._table([run]))
                futures[k].add_done_callback(partial(keep_finished, run))
            yield from (keep(planned[k], attempt) for k, attempt in tasks.results(futures))

    def _keep(self, run: Run, attempt: Attempt) -> None:
        value, error = attempt
        self.error = self.error or error
        cause = "not a finite number" if isnan(value) else ""
        self.log.add(run._replace(output=value, error=repr(error) if error else cause))

    def _table(self, runs: Sequence[Run]) -> Any:
        return table_of(runs, self.rows)


def table_of(runs: Sequence[Run], rows: RowFormat) -> Any:
    """Return the inputs of some runs, as the model takes them."""
    columns = zip(*(run.inputs for run in runs), strict=True)
    kinds = ((own, all(type(cell) in (int, float) for cell in own)) for own in columns)
    return rows.table([np.array(own, float if is_number else object) for own, is_number in kinds])


def _attempt_pickled(caller: bytes, row: Any) -> Attempt:
    return portable_attempt(pickle.loads(caller), row)
