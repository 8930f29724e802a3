"""Using this machine's cores for many outputs.

A small fit is mostly Python, which threads cannot share out. Processes can, but take a second or
two to start, so they are used only for a job that has shown itself to be long.
"""

import multiprocessing
import time
from collections.abc import Callable
from typing import TypeVar

from hofdkit.errors import InputError
from hofdkit.runtime.executors import map_on, pickled
from hofdkit.runtime.pool import LocalPool
from hofdkit.runtime.threads import Runner

Item = TypeVar("Item")
Result = TypeVar("Result")

_LONG_SECONDS = 4.0
# Beyond this many cells of X, fits are mostly kernels, and a copy in each process would be costly.
_MOST_CELLS = 500_000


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
        return results + runner.map(function, rest, "outputs", threads=cells > 20_000)

    with LocalPool(workers - 1) as pool, runner.alone():
        return results + map_on(pool, prepare, rest, runner, "outputs", here=function)


def _can_send(value: object) -> bool:
    try:
        pickled(value)
    except InputError:
        return False
    return not multiprocessing.current_process().daemon
