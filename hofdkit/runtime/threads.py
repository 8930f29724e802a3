"""Threads, progress and interruption for one call."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from hofdkit.errors import InputError, is_count

Item = TypeVar("Item")
Result = TypeVar("Result")

POLL_SECONDS = 0.5
_QUIET_SECONDS = 1.0


class Runner:
    """Maps functions over threads. Results never depend on how many there are.

    Parameters
    ----------
    workers : int, optional
        The number of threads. None and −1 mean every core.
    progress : bool, optional
        Whether to show a bar. By default, after a second, on a terminal or in a notebook.
    """

    def __init__(self, workers: int | None = 1, progress: bool | None = False) -> None:
        if workers is None or workers == -1:
            workers = _cores()
        if not is_count(workers):
            raise InputError(
                f"workers={workers!r} is not a count. Give 1 or more, or None for all."
            )
        if progress not in (None, True, False):
            raise InputError(f"progress={progress!r} is not known. Give True, False or None.")
        self.workers = int(workers)
        self._shown = _is_watched() if progress is None else progress
        self._quiet_until = time.monotonic() + (_QUIET_SECONDS if progress is None else 0.0)
        self._cancelled = threading.Event()
        self._thread = threading.local()

    def check(self) -> None:
        """End a task early, once another has failed or the user has pressed Ctrl-C."""
        if self._cancelled.is_set():
            raise CancelledError

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        label: str,
        *,
        threads: bool = True,
    ) -> list[Result]:
        """Return the results in order. A map inside another runs in its caller's thread.

        `threads=False` is for tasks so short that threads would only queue for the GIL.
        """
        items = list(items)

        def run(item: Item) -> Result:
            self.check()
            return function(item)

        if len(items) < 2 or getattr(self._thread, "is_mapping", False):
            return [run(item) for item in items]

        def run_outermost(item: Item) -> Result:
            with self.alone():
                return run(item)

        if self.workers == 1 or not threads:
            return list(self.track(map(run_outermost, items), len(items), label))
        # A pool that lives for one map cannot be inherited, half dead, through a fork.
        workers, started = min(self.workers, len(items)), threading.Event()

        def run_when_started(item: Item) -> Result:
            # Ctrl-C can come as a thread starts, before the pool knows to wait for it.
            started.wait()
            return run_outermost(item)

        with ThreadPoolExecutor(workers, initializer=serial_blas.extend) as pool:
            try:
                futures = [pool.submit(run_when_started, item) for item in items]
                started.set()
                return list(self.track(map(_awaited, futures), len(items), label))
            except BaseException as error:
                self._cancelled.set()
                started.set()
                pool.shutdown(cancel_futures=True)
                if not isinstance(error, KeyboardInterrupt):
                    self._cancelled.clear()
                raise

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Keep this thread's maps to itself, because the other cores have work of their own."""
        self._thread.is_mapping = True
        try:
            yield
        finally:
            self._thread.is_mapping = False

    def track(self, results: Iterable[Result], total: int, label: str) -> Iterable[Result]:
        """Show a bar while `results` are consumed."""
        if not self._shown:
            return results
        from tqdm.auto import tqdm

        delay = max(self._quiet_until - time.monotonic(), 0.0)
        return tqdm(results, desc=label, total=total, delay=delay, leave=False)


class Memo(Generic[Result]):
    """Keeps what was built, or only the last `most`. Threads that want one thing build it once."""

    def __init__(self, most: int | None = None) -> None:
        self._most = most
        self.clear()

    def clear(self) -> None:
        self._lock = threading.Lock()
        self._slots: dict[object, tuple[threading.Lock, list[Result]]] = {}

    def get(self, key: object, build: Callable[..., Result], *arguments: Any) -> Result:
        if not self._most and (slot := self._slots.get(key)) and slot[1]:
            return slot[1][0]
        with self._lock:
            lock, built = self._slots[key] = self._slots.pop(key, (threading.Lock(), []))
            if self._most and len(self._slots) > self._most:
                del self._slots[next(iter(self._slots))]
        with lock:
            if not built:
                built.append(build(*arguments))
        return built[0]


def _awaited(future: Future[Result]) -> Result:
    # A wait with no end would miss a Ctrl-C that came just before it began.
    while not future.done():
        with suppress(TimeoutError):
            future.exception(POLL_SECONDS)
    return future.result()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@cache
def _blas() -> Any:
    # This finds only what is loaded, and NumPy and SciPy may each bring a BLAS of their own.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController().select(user_api="blas")


def _let_other_threads_set_limits() -> None:
    """Give up control, or threadpoolctl would silently ignore every other thread's request."""
    for library in _blas().lib_controllers:
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()


class _BlasLimit:
    """The limit is mostly global to the process, so the last caller lifts what the first has set.

    Some libraries keep a limit for each thread, so every caller and worker sets one too.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._first: Any = None
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    def extend(self) -> None:
        """Apply the limit, if it is in force, to a new thread for the rest of its life."""
        with self._lock:
            if self._holders:
                _blas().limit(limits=1)
                _let_other_threads_set_limits()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            own = _blas().limit(limits=1)
            _let_other_threads_set_limits()
            if not self._holders:
                self._first = own
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._first.restore_original_limits()
                elif own is not self._first:
                    own.restore_original_limits()
                _let_other_threads_set_limits()


# BLAS's own threads slow small products, and change sums with their number.
serial_blas = _BlasLimit()
