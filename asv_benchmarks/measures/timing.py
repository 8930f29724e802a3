"""Clocks, fresh processes and the planted model."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from benchmarks.common import SETTINGS, hofdkit_indices
from threadpoolctl import threadpool_limits

from hofdkit.arrays import Floats

Result = TypeVar("Result")

PAIR, TRIPLE = ("x3", "x4"), ("x5", "x6", "x7")


def fresh(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a function in a new process, which inherits no memory and no warm state."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def seconds(call: Callable[[], Any], budget: float = 1.0) -> float:
    """Return the least time of as many calls as start within `budget` seconds, and at least one."""
    times: list[float] = []
    while not times or sum(times) < budget:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def peer_seconds(call: Callable[[], Any]) -> float:
    """Time a peer with and without BLAS's threads, and grant it the better."""
    with threadpool_limits(1):
        serial = seconds(call)
    return min(serial, seconds(call))


def line(label: str, value: float, *, most: float | None = None, least: float | None = None) -> str:
    """Set a figure beside its target, if it has one."""
    text = f"{label:<74}{value:>9.3g}"
    if most is not None:
        return f"{text}  at most {most:g}: {'met' if value <= most else 'MISSED'}"
    if least is not None:
        return f"{text}  at least {least:g}: {'met' if value >= least else 'MISSED'}"
    return text


def planted(n: int, p: int, triple: bool = False) -> tuple[Floats, Floats]:
    """Draw noisy runs of p ≥ 7 uniform inputs, where x1 and x2 are dependent.

    They have main effects. `PAIR`, and `TRIPLE` if it is asked for, have no lower-order part.
    """
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (n, p))
    X[:, 1] = 0.6 * X[:, 1] + 0.4 * X[:, 0]
    y = X[:, 0] + np.sin(3 * X[:, 1]) + 1.5 * X[:, 2] * X[:, 3] + 0.1 * rng.standard_normal(n)
    return X, y + triple * 2 * X[:, 4:7].prod(axis=1)


def warm_up(**options: Any) -> None:
    """Load the kernels that narrow, wide and long fits use."""
    for n, p in ((300, 8), (300, 40), (25_000, 8)):
        hofdkit_indices(*planted(n, p), **options)


@dataclass(frozen=True)
class Cost:
    """One fit's time, the peak memory of its process, data included, and the indices found."""

    seconds: float
    gib: float
    indices: dict[tuple[str, ...], float]


def cost(n: int, p: int, setting: str, order: int = 2, triple: bool = False) -> Cost:
    """Fit the planted model. Call this through `fresh`."""
    options = {**SETTINGS[setting], "order": order}
    warm_up(**options)
    X, y = planted(n, p, triple)
    found: dict[tuple[str, ...], float] = {}
    elapsed = seconds(lambda: found.update(hofdkit_indices(X, y, **options)))
    return Cost(elapsed, peak_bytes() / 2**30, found)


def peak_bytes() -> int:
    if sys.platform == "linux":
        # Unlike ru_maxrss, this does not start from the parent's peak.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    else:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
