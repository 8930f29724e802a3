"""Running tasks on a user's executor, while sending their shared data to each worker once.

A task carries only a key. A worker that meets a new key fetches the shared data: from Dask, as a
dependency of the task, or else from a temporary file. A worker that can reach neither says so, and
the next tasks bring the data with them.
"""

import hashlib
import os
import pickle
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, TypeVar

from hofdkit.errors import InputError
from hofdkit.remarks.remark import phrase
from hofdkit.runtime.tasks import Tasks
from hofdkit.runtime.threads import Memo, Runner, serial_blas

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Unreachable(Exception):
    """This worker has not been given the shared data."""


_prepared: Memo[Callable[[Any], Any]] = Memo(2)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_prepared.clear)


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
    items = list(items)
    is_threaded = isinstance(executor, ThreadPoolExecutor)
    stream = _on_threads if is_threaded else partial(_on_processes, here=here)
    with closing(stream(executor, prepare, items)) as numbered:  # type: ignore[type-var]
        results = dict(runner.track(numbered, len(items), label))
    return [results[number] for number in range(len(items))]


def _on_threads(
    executor: Executor, prepare: Callable[[], Any], items: list[Any]
) -> Iterator[tuple[int, Any]]:
    with serial_blas(), Tasks(executor) as tasks:
        function = prepare()
        futures = {number: tasks.submit(function, item) for number, item in enumerate(items)}
        yield from tasks.results(futures)


def _on_processes(
    executor: Executor,
    prepare: Callable[[], Any],
    items: list[Any],
    here: Callable[[Any], Any] | None,
) -> Iterator[tuple[int, Any]]:
    shared = pickled(prepare)
    key = hashlib.sha256(shared).hexdigest()
    pending = {number: pickled(item) for number, item in enumerate(items)}
    unreached: set[str] = set()
    with ExitStack() as stack, Tasks(executor) as tasks:
        source = _publish(stack, tasks, shared)
        while pending:
            futures = {
                number: tasks.submit(_run, key, shared if place < len(unreached) else source, item)
                for place, (number, item) in enumerate(pending.items())
            }
            while here is not None and futures and futures[number := max(futures)].cancel():
                del futures[number], pending[number]
                yield number, here(items[number])
            for number, answer in tasks.results(futures):
                if isinstance(answer, str):
                    unreached.add(answer)
                else:
                    del pending[number]
                    yield number, pickle.loads(answer)


def _publish(stack: ExitStack, tasks: Tasks, shared: bytes) -> Any:
    """Put the shared data where workers can fetch it, and return what leads them there."""
    if tasks.client is not None:
        # Scattered data dies with its worker, but the scheduler can run a task again.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"hofdkit-runs-{uuid.uuid4().hex}"
            return tasks.adopt(tasks.client.submit(bytes, shared, key=key))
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


def _run(key: str, source: bytes | str | None, item: bytes) -> bytes | str:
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
            if hashlib.sha256(content).hexdigest() == key:
                source = content
    if source is None or isinstance(source, str):
        raise _Unreachable
    return pickle.loads(source)()


def pickled(value: Any) -> bytes:
    """Return what is sent to a worker, or say why it cannot be."""
    # Unlike pickle, it can send a basis that was defined in a notebook.
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value, protocol=5))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        cause = (
            "The fit cannot be sent to the executor's workers ({error}). Use a basis and a "
            "selector that pickle, or leave out {@executor} to run on threads."
        )
        raise InputError(phrase(cause, error=str(error))) from error
