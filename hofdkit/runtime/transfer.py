"""Sending the data that tasks share to each worker process once.

A task carries only a key. A worker that meets a new key fetches the shared data: from Dask, as a
dependency of the task, or else from a temporary file. A worker that can reach neither says so, and
the next tasks bring the data with them.
"""

import hashlib
import os
import pickle
import uuid
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

from hofdkit.errors import InputError
from hofdkit.remarks.remark import phrase
from hofdkit.runtime.threads import Memo, serial_blas

_prepared: Memo[Callable[[Any], Any]] = Memo(2)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_prepared.clear)


class _Unreachable(Exception):
    """This worker has not been given the shared data."""


def publish(stack: ExitStack, client: Any, shared: bytes) -> Any:
    """Put the shared data where workers can fetch it, and return what leads them there."""
    if client is not None:
        # Scattered data dies with its worker, but the scheduler can run a task again.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(bytes, shared, key=f"hofdkit-runs-{uuid.uuid4().hex}")
    with suppress(OSError):
        file = _temporary_file(stack)
        file.write_bytes(shared)
        return str(file)
    return None


def _temporary_file(stack: ExitStack) -> Path:
    """On Linux the file is in no folder, so it goes with this process, however that ends."""
    if (descriptors := Path(f"/proc/{os.getpid()}/fd")).is_dir():
        file = stack.enter_context(TemporaryFile(prefix="hofdkit-"))  # noqa: SIM115
        stack.callback(file.truncate, 0)  # A worker that was forked meanwhile holds it open.
        return descriptors / str(file.fileno())
    folder = TemporaryDirectory(prefix="hofdkit-", ignore_cleanup_errors=True)
    return Path(stack.enter_context(folder), "runs")


def run_task(key: str, source: bytes | str | None, item: bytes) -> bytes | str:
    """Return the pickled result, or the name of this worker if it lacks the shared data."""
    with serial_blas():
        try:
            function = _prepared.get(key, _prepare, key, source)
        except _Unreachable:
            return f"{uuid.getnode()}:{os.getpid()}"
        return pickled(function(pickle.loads(item)))


def _prepare(key: str, source: bytes | str | None) -> Any:
    if isinstance(source, str):
        with suppress(OSError):
            # On another machine, that path may be anything, even a pipe.
            content = Path(source).read_bytes() if Path(source).is_file() else b""
            if key_of(content) == key:
                source = content
    if source is None or isinstance(source, str):
        raise _Unreachable
    return pickle.loads(source)()


def key_of(shared: bytes) -> str:
    return hashlib.sha256(shared).hexdigest()


def pickled(value: Any) -> bytes:
    """Return what is sent to a worker, or say why it cannot be."""
    # Unlike pickle, it can send a basis that was defined in a notebook.
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value, protocol=5))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        cause = (
            "The work cannot be sent to the executor's workers ({error}). Use a model, a basis and "
            "a selector that pickle, or leave out {@executor} to run on threads."
        )
        raise InputError(phrase(cause, error=str(error))) from error
