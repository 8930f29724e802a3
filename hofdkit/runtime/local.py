"""Using this machine's cores for many outputs.

A small fit is mostly Python, which threads cannot share out. Processes can, but take a second or
two to start, so they are used only for a job that has shown itself to be long.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from hofdkit.errors import InputError
from hofdkit.runtime.executors import map_on
from hofdkit.runtime.threads import Runner
from hofdkit.runtime.transfer import pickled

Item = TypeVar("Item")
Result = TypeVar("Result")

_LONG_SECONDS, _WATCH_SECONDS = 4.0, 0.2
# Beyond this many cells of X, fits are mostly kernels, and a copy in each process would be costly.
_MOST_CELLS = 500_000
# Below this many, threads would only queue for the GIL.
_THREADED_CELLS = 20_000


def map_locally(
    function: Callable[[Item], Result],
    prepare: Callable[[], Callable[[Item], Result]],
    items: list[Item],
    runner: Runner,
    cells: int,
) -> list[Result]:
    """Return `function(item)` for each item. In another process, `prepare()` gives the function."""
    # The first item pays for the shared work and for compiling, so the second is the one to time.
    results = [function(item) for item in items[:1]]
    start = time.monotonic()
    results += [function(item) for item in items[1:2]]
    rest = items[2:]
    is_long = (time.monotonic() - start) * len(rest) > _LONG_SECONDS
    workers = min(runner.workers, len(rest))
    if not (is_long and workers > 1 and cells <= _MOST_CELLS and _can_send(prepare)):
        return results + runner.map(function, rest, "outputs", threads=cells > _THREADED_CELLS)

    with _LocalPool(workers - 1) as pool, runner.alone():
        return results + map_on(pool, prepare, rest, runner, "outputs", here=function)


def _can_send(value: object) -> bool:
    try:
        pickled(value)
    except InputError:
        return False
    return not multiprocessing.current_process().daemon


class _LocalPool(Executor):
    """loky's pool, which unlike the standard one neither forks threads nor runs a script again.

    Tasks queue in threads, and only running ones reach loky. Given a cancelled task, it would
    raise while shutting down, and leave its workers alive.
    """

    def __init__(self, workers: int) -> None:
        from loky import ProcessPoolExecutor

        self._pool = ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),))
        self._queue = ThreadPoolExecutor(workers)

    def submit(self, function: Callable[..., Any], /, *given: Any, **named: Any) -> "Future[Any]":
        def relay() -> Any:
            with _interrupts_blocked():
                future = self._pool.submit(function, *given, **named)
            return future.result()

        return self._queue.submit(relay)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the workers, whose results nobody waits for any more."""
        self._queue.shutdown(wait=False, cancel_futures=True)
        self._pool.shutdown(kill_workers=True)
        self._queue.shutdown(wait)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A worker inherits the block, so Ctrl-C prints no traceback while it is starting."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_end_when_orphaned, args=(parent,), daemon=True).start()


def _end_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
