"""The tasks of one call on an executor, and what becomes of them when it fails."""

import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Self

from hofdkit.runtime.faults import closed_executor, killed_worker

_POLL_SECONDS = 0.5


class Tasks:
    """Submits tasks, and withdraws them on leaving. A failure of the executor is a WorkerError.

    Attributes
    ----------
    client : dask.distributed.Client or None
        The one behind the executor.
    """

    def __init__(self, executor: Executor) -> None:
        client = getattr(executor, "_client", None)
        self.client: Any = client if hasattr(client, "scatter") else None
        self._executor = executor
        self._futures: list[Any] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        is_lost = self._is_cluster_lost()
        # A lost cluster has nothing to withdraw, and asking it could wait for ever.
        while self._futures and not is_lost:
            with suppress(Exception):
                self._futures.pop().cancel()
        if isinstance(error, CancelledError) or (is_lost and isinstance(error, Exception)):
            raise closed_executor(self.client is not None) from error
        killed = getattr(sys.modules.get("distributed"), "KilledWorker", BrokenExecutor)
        if isinstance(error, (BrokenExecutor, killed)):
            raise killed_worker() from error

    def submit(self, *call: Any) -> "Future[Any]":
        try:
            return self.adopt(self._executor.submit(*call))  # type: ignore[no-any-return]
        except BrokenExecutor:
            raise
        except RuntimeError as error:
            # This is how an executor that was shut down refuses.
            raise CancelledError from error

    def adopt(self, future: Any) -> Any:
        """Withdraw this future too on leaving."""
        self._futures.append(future)
        return future

    def results(self, futures: Mapping[int, "Future[Any]"]) -> Iterator[tuple[int, Any]]:
        """Yield each number with its result as it comes, so that a failure shows at once."""
        numbers = {future: number for number, future in futures.items()}
        done: SimpleQueue[Future[Any]] = SimpleQueue()
        for future in numbers:
            future.add_done_callback(done.put)
        while numbers:
            try:
                future = done.get(timeout=_POLL_SECONDS)
            except Empty:
                # A closed Dask client may never settle its futures.
                if self._is_cluster_lost():
                    raise CancelledError from None
            else:
                yield numbers.pop(future), future.result()

    def _is_cluster_lost(self) -> bool:
        return self.client is not None and self.client.status != "running"
