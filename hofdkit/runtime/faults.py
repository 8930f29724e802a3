"""What is raised when the workers fail, through no fault of the data."""

from concurrent.futures.process import BrokenProcessPool

from hofdkit.remarks.remark import phrase


class WorkerError(BrokenProcessPool):
    """A worker was killed, or the executor or its cluster was closed, before the work was done."""


def killed_worker() -> WorkerError:
    cause = (
        "A worker process was killed or crashed before the work was done, most often for lack of "
        "memory. Run again with more memory or fewer workers; {@workers=1} without {@executor} "
        "starts none."
    )
    return WorkerError(phrase(cause))


def closed_executor(is_cluster: bool) -> WorkerError:
    cause = (
        "The {what} before the work was done. Start it and run again, or leave out {@executor} "
        "to run on this machine."
    )
    what = "Dask cluster was closed or lost" if is_cluster else "executor was shut down"
    return WorkerError(phrase(cause, what=what))
