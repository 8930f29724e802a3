"""Making the runs of one batch, here or on an executor."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isnan, nan
from typing import Any

import numpy as np

from hofdkit.driving.calling import (
    Attempt,
    Caller,
    Form,
    ShapeError,
    may_be_wrong_form,
    portable_attempt,
)
from hofdkit.driving.log import Run, RunLog
from hofdkit.laws.alone import RowFormat
from hofdkit.runtime.executors import Tasks
from hofdkit.runtime.faults import explaining_faults
from hofdkit.runtime.threads import Runner
from hofdkit.runtime.transfer import pickled

# A model may refuse a form by an error of its own, so after so many in a row the next is tried.
_FAILURES_A_FORM = 3


@dataclass
class Batches:
    """Runs a model, and logs each run as it ends.

    Attributes
    ----------
    callers : list of Caller
        The ways to call it that are still possible.
    is_vectorized : bool
        Whether a whole batch goes into one call, where there is no executor.
    error : Exception or None
        The first that a run raised.
    """

    callers: list[Caller]
    rows: RowFormat
    log: RunLog
    executor: Executor | None
    is_vectorized: bool
    runner: Runner
    budget: int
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
        if len(self.callers) > 1:
            yield from self._find_form(planned)
        runs = planned[: self._room]
        tables = [self._table([run]) for run in runs]
        yield from self._attempts(self.callers[0], tables, lambda k, own: self._keep(runs[k], own))

    @property
    def _room(self) -> int:
        return max(self.budget - len(self.log.runs) - self.log.wasted, 0)

    def _find_form(self, planned: list[Run]) -> Iterator[object]:
        """Take runs from the list until one works. Those that failed in another form go back."""
        failed: list[tuple[Run, Caller, Attempt]] = []
        while planned and len(self.callers) > 1 and len(failed) < self._room:
            caller, attempt = self._try_forms(run := planned.pop(0))
            if attempt.error is None:
                self.callers = [caller]
                self._keep(run, attempt)
            else:
                failed.append((run, caller, attempt))
            if len(failed) % _FAILURES_A_FORM == 0:
                self.callers.append(self.callers.pop(0))
            yield None
        for run, caller, attempt in failed:
            if caller in self.callers:
                self._keep(run, attempt)
            else:
                self.log.wasted += not (attempt.error and may_be_wrong_form(attempt.error))
                planned.insert(0, run)

    def _try_forms(self, run: Run) -> tuple[Caller, Attempt]:
        """Make one run in each form in turn, until one works or the model says that it failed."""
        errors, row = list[Exception](), self._table([run])
        for caller in self.callers:
            (attempt,) = self._attempts(caller, [row])
            if attempt.error is None and caller.form is Form.TABLE:
                # A function of one run can slice rows for inputs, and still give one number. It
                # then gives one for no rows too, which costs a function of rows nothing.
                (empty,) = self._attempts(caller, [row[:0]])
                if isinstance(empty.error, ShapeError):
                    return self._by_run_if_possible(caller, attempt, row)
            if attempt.error is None or not may_be_wrong_form(attempt.error):
                return caller, attempt
            self.log.wasted += isinstance(attempt.error, ShapeError)
            errors.append(attempt.error)
        for error in errors:
            if isinstance(error, ShapeError):
                raise error
        # The same error in another form is most likely the same run, made twice.
        self.log.wasted += len(errors) - len(texts := dict.fromkeys(map(repr, errors)))
        for text in list(texts)[1:]:
            errors[0].add_note(f"Given its inputs in another form, it raised {text}.")
        return self.callers[0], Attempt(nan, errors[0])

    def _by_run_if_possible(
        self, caller: Caller, first: Attempt, row: Any
    ) -> tuple[Caller, Attempt]:
        """Make a run again in the form of one run, and keep the `first` attempt if that fails."""
        (again,) = self._attempts(by_run := replace(caller, form=Form.RUN), [row])
        if again.error is not None:
            return caller, first
        self.log.wasted += 2
        return by_run, again

    def _attempts(
        self,
        caller: Caller,
        tables: Sequence[Any],
        keep: Callable[[int, Attempt], None] = lambda *_: None,
    ) -> Iterator[Attempt]:
        """Make a call for each table, and `keep` each by its place as soon as it ends."""

        def kept(k: int, attempt: Attempt) -> Attempt:
            keep(k, attempt)
            return attempt

        def keep_finished(k: int, future: Any) -> None:
            # Even after Ctrl-C, which a worker may pass on. The main thread reports any fault.
            with suppress(BaseException):
                keep(k, future.result())

        if self.executor is None:
            yield from (kept(k, caller.attempt(own)) for k, own in enumerate(tables))
            return
        tasks, futures = Tasks(self.executor), {}
        is_threaded = isinstance(self.executor, ThreadPoolExecutor)
        call = caller.attempt if is_threaded else partial(_attempt_pickled, pickled(caller))
        with explaining_faults(tasks.client), tasks:
            for k, own in enumerate(tables):
                futures[k] = tasks.submit(call, own)
                futures[k].add_done_callback(partial(keep_finished, k))
            yield from (kept(*pair) for pair in tasks.results(futures))

    def _keep(self, run: Run, attempt: Attempt) -> None:
        value, error = attempt
        if isinstance(error, ShapeError) and all(isnan(own.output) for own in self.log.before(inf)):
            # It runs, but its outputs are of no use, so no more are spent on it.
            raise error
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
