"""Worker processes on this machine, which end with the call or with their parent."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

_WATCH_SECONDS = 0.2


class LocalPool(Executor):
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
