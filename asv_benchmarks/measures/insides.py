"""Where the time goes, and how well the hot loops use the processor."""

import os
import re
import signal
import time
from collections import defaultdict
from collections.abc import Iterator
from tempfile import TemporaryDirectory
from types import FrameType
from typing import Any
from unittest.mock import patch

import numpy as np
from benchmarks.common import FIXED, hofdkit_indices, path_call, regression
from benchmarks.kernels import KERNELS, kernel_call
from threadpoolctl import threadpool_limits

from hofdkit.checks import redundancy
from hofdkit.dataset import columns, dataset
from hofdkit.decomposition import gram_schmidt, indices
from hofdkit.expansion import bases, choice, functions, validation, workspace
from hofdkit.expansion import screening as screening_module
from hofdkit.expansion.screening import Screen
from hofdkit.expansion.search import (
    dictionary,
    families,
    pairs,
    refitting,
    scoring,
    selecting,
    working_set,
)
from hofdkit.expansion.strategies import ridge, shrunken
from hofdkit.kernels import active_set, boosting
from measures.timing import fresh, line, planted, seconds, warm_up

# A moment belongs to the innermost of these modules on the stack.
_STAGES = {
    "Checking the inputs": [dataset, columns, redundancy],
    "Fitting and evaluating bases": [bases, functions, workspace],
    "Choosing bases": [families],
    "Screening and scoring atoms": [screening_module, pairs, scoring],
    "Gram matrices": [working_set],
    "Selector": [selecting],
    "Refitting, pruning, shrinking": [refitting, shrunken, ridge],
    "Candidates, residuals, predictions": [dictionary],
    "Comparing held-out errors": [validation, choice],
    "Gram-Schmidt and indices": [gram_schmidt, indices],
}
_STAGE_OF = {module.__name__: stage for stage, own in _STAGES.items() for module in own}
_REST = "The rest"
# Packed multiplies and fused multiply-adds, on x86 and then on ARM.
_PACKED = re.compile(
    r"^\s*(?:v?(?:mul|fn?m(?:add|sub)\d*)p[sd]\b|f(?:mul|ml[as])(?:\.|\s+v))", re.M
)


def profile(small: bool) -> Iterator[str]:
    """Where the time of a default fit goes, on one thread."""
    sizes = [(300, 8), (500, 40)] if small else [(500, 10), (1000, 1000)]
    shares = [fresh(_sample_stages, n, p, 1.0 if small else 5.0) for n, p in sizes]
    yield "| Stage | " + " | ".join(f"{n:,} rows, {p:,} inputs" for n, p in sizes) + " |"
    yield "|---|---:|---:|"
    for stage in (*_STAGES, _REST):
        yield f"| {stage} | " + " | ".join(f"{own.get(stage, 0):.0%}" for own in shares) + " |"


def _sample_stages(n: int, p: int, budget: float) -> dict[str, float]:
    """Sample the stack, because a tracing profiler would inflate Python's share."""
    X, y = planted(n, p)
    hofdkit_indices(X, y, workers=1)
    spent: dict[str, float] = defaultdict(float)
    last = time.perf_counter()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        while frame and frame.f_globals.get("__name__") not in _STAGE_OF:
            frame = frame.f_back
        # A signal waits for a kernel to return, so a sample stands for all time since the last.
        before, last = last, time.perf_counter()
        spent[_STAGE_OF[frame.f_globals["__name__"]] if frame else _REST] += last - before

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 0.0005, 0.0005)
    try:
        seconds(lambda: hofdkit_indices(X, y, workers=1), budget)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return {stage: own / sum(spent.values()) for stage, own in spent.items()}


def screening(small: bool) -> Iterator[str]:
    """The screening's float32 rate in a wide fit, against a plain matrix product, on one thread."""
    n, p = (500, 100) if small else (1000, 1000)
    ours, plain = fresh(_screening_rate, n, p), fresh(_product_rate, 512 if small else 2048)
    yield line(
        f"GFLOP/s of screening {n:,} × {p:,}, forming tiles and ranking included", ours / 1e9
    )
    yield line("GFLOP/s of a square matrix product", plain / 1e9)
    yield line("the first as a share of the second", ours / plain)


def _product_rate(size: int) -> float:
    left, right = np.random.default_rng(0).random((2, size, size), np.float32)
    with threadpool_limits(1):
        return 2 * size**3 / seconds(lambda: left @ right.T)


def _screening_rate(n: int, p: int) -> float:
    warm_up(**FIXED)
    X, y = planted(n, p)
    hofdkit_indices(X, y, workers=1, **FIXED)
    operations, times = [], []
    scan, products = Screen._scan, Screen._sums

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        best = scan(*arguments)
        times.append(time.perf_counter() - start)
        return best

    def counted(*arguments: Any) -> Any:
        tile = products(*arguments)
        operations.append(2 * tile.size * len(arguments[-1]))
        return tile

    with patch.object(Screen, "_scan", timed), patch.object(Screen, "_sums", counted):
        hofdkit_indices(X, y, workers=1, **FIXED)
    return float(sum(operations) / sum(times))


def vectors(small: bool) -> Iterator[str]:
    """Packed multiply and FMA instructions in each kernel and its callees. 0 is scalar code."""
    # Numba cannot show the assembly of a kernel that it loaded from its cache.
    with TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        counts = fresh(_packed_instructions, list(KERNELS)[: 2 if small else None], not small)
    yield from (f"{name:<24}{count:>6}" for name, count in counts.items())


def _packed_instructions(names: list[str], with_selectors: bool) -> dict[str, int]:
    compiled: dict[str, Any] = {name: KERNELS[name] for name in names}
    for name in names:
        kernel_call(name, 100)()
    if with_selectors:
        compiled |= {"boost": boosting.boost, "foba": active_set.foba, "lasso": active_set.lasso}
        for selector in ("boost", "foba", "lars"):
            path_call(selector, *regression(50), steps=5)()
    return {
        name: len(_PACKED.findall(kernel.inspect_asm(kernel.signatures[0])))
        for name, kernel in compiled.items()
    }
