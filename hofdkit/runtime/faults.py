"""What is raised when the workers fail, through no fault of the data."""

import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from hofdkit.remarks.remark import phrase


class WorkerError(BrokenProcessPool):
    """A worker was killed, or the executor or its cluster was closed, before the work was done."""


@contextmanager
def explaining_faults(client: Any) -> Iterator[None]:
    """Turn a failure of an executor, which may be a Dask `client`'s, into a WorkerError."""
    try:
        yield
    except Exception as error:
        killed = getattr(sys.modules.get("distributed"), "KilledWorker", BrokenExecutor)
        if isinstance(error, CancelledError) or is_lost(client):
            what = "executor was shut down" if client is None else "Dask cluster was closed or lost"
            cause = (
                "The {what} before the work was done. Start it and run again, or leave out "
                "{@executor} to run on this machine."
            )
            raise WorkerError(phrase(cause, what=what)) from error
        if isinstance(error, (BrokenExecutor, killed)):
            cause = (
                "A worker process was killed or crashed before the work was done, most often for "
                "lack of memory. Run again with more memory or fewer workers; {@workers=1} without "
                "{@executor} starts none."
            )
            raise WorkerError(phrase(cause)) from error
        raise


def is_lost(client: Any) -> bool:
    return client is not None and client.status != "running"
