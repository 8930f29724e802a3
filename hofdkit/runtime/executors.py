"""Running tasks on a user's executor."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from hofdkit.errors import InputError
from hofdkit.runtime.faults import explaining_faults, is_lost
from hofdkit.runtime.threads import POLL_SECONDS, Runner, serial_blas
from hofdkit.runtime.transfer import key_of, pickled, publish, run_task

Item = TypeVar("Item")
Result = TypeVar("Result")


def read_executor(executor: Any) -> Executor | None:
    """Check the `executor` argument, and take a Dask client for its executor."""
    if hasattr(type(executor), "get_executor"):
        executor = executor.get_executor()
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(
            f"executor={executor!r} cannot run tasks. Give an instance of "
            "concurrent.futures.Executor, such as ProcessPoolExecutor(), or a Dask Client."
        )
    return executor


def map_on(
    executor: Executor,
    prepare: Callable[[], Callable[[Item], Result]],
    items: Iterable[Item],
    runner: Runner,
    label: str,
    here: Callable[[Item], Result] | None = None,
) -> list[Result]:
    """Return `prepare()(item)` for each item. Each worker gets and calls `prepare` once.

    Given the same function as `here`, this process works too, from the last item back.
    """
    tasks, pending = Tasks(executor), dict(enumerate(items))
    with explaining_faults(tasks.client), tasks, serial_blas():
        total, is_threaded = len(pending), isinstance(executor, ThreadPoolExecutor)
        if is_threaded:
            function = prepare()
            numbered = tasks.results({k: tasks.submit(function, pending[k]) for k in pending})
        else:
            numbered = _on_processes(tasks, pickled(prepare), pending, here)
        results = dict(runner.track(numbered, total, label))
    return [results[number] for number in range(total)]


class Tasks(ExitStack):
    """The tasks of one call, which are withdrawn on leaving. `client` is Dask's, or None."""

    def __init__(self, executor: Executor) -> None:
        super().__init__()
        client = getattr(executor, "_client", None)
        self._executor, self.client = executor, client if hasattr(client, "scatter") else None

    def submit(self, *call: Any) -> Any:
        try:
            future = self._executor.submit(*call)
        except BrokenExecutor:
            raise
        except RuntimeError as error:
            # This is how an executor that was shut down refuses.
            raise CancelledError from error
        self.callback(self.withdraw, future)
        return future

    def withdraw(self, future: Any) -> None:
        # A lost cluster has nothing to withdraw, and asking it could wait for ever.
        if not is_lost(self.client):
            with suppress(Exception):
                future.cancel()

    def results(self, futures: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        """Yield each number with its result as it comes, so that a failure shows at once."""
        numbers, done = {future: k for k, future in futures.items()}, SimpleQueue[Any]()
        for future in numbers:
            future.add_done_callback(done.put)
        while numbers:
            try:
                future = done.get(timeout=POLL_SECONDS)
            except Empty:
                # A closed Dask client may never settle its futures.
                if is_lost(self.client):
                    raise CancelledError from None
            else:
                yield numbers.pop(future), future.result()


def _on_processes(
    tasks: Tasks, shared: bytes, pending: dict[int, Any], here: Callable[[Any], Any] | None
) -> Iterator[tuple[int, Any]]:
    """Submit what is pending, in rounds until every worker that takes part has the shared data."""
    key, source, unreached = key_of(shared), publish(tasks, tasks.client, shared), set[str]()
    if tasks.client is not None:
        tasks.callback(tasks.withdraw, source)
    while pending:
        futures = {
            k: tasks.submit(
                run_task, key, shared if place < len(unreached) else source, pickled(own)
            )
            for place, (k, own) in enumerate(pending.items())
        }
        while here is not None and futures and futures[number := max(futures)].cancel():
            del futures[number]
            yield number, here(pending.pop(number))
        for number, answer in tasks.results(futures):
            if isinstance(answer, str):
                unreached.add(answer)
            else:
                del pending[number]
                yield number, pickle.loads(answer)
