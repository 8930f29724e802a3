"""Our time against that of peers, of separate calls and of one fit."""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from tempfile import TemporaryDirectory

import numpy as np
from benchmarks.common import (
    MODELS,
    PAPER,
    SETTINGS,
    hofdkit_indices,
    index_error,
    path_call,
    regression,
    salib_indices,
    wide_g_sobol,
)
from benchmarks.dense import dense_indices

import hofdkit
from measures.timing import fresh, line, peer_seconds, planted, seconds, warm_up


def dense(small: bool) -> Iterator[str]:
    """The paper's setting on g-Sobol, against the same algorithm in dense NumPy."""
    X, y = MODELS["g_sobol"]().sample(700)
    hofdkit_indices(X, y, **PAPER)
    peer = peer_seconds(lambda: dense_indices(X, y, PAPER["degree"]))
    whole, first = (seconds(partial(hofdkit_indices, X, y, **PAPER, order=d)) for d in (2, 1))
    yield line("times faster than dense NumPy", peer / whole, least=3)
    yield line("the fit at order=1 (checks and bases), as a share of the whole", first / whole)
    yield line("the fit at order=1, as a share of dense NumPy's time", first / peer)
    yield line("milliseconds for the whole fit", 1000 * whole)


def lars(small: bool) -> Iterator[str]:
    """Our LARS against scikit-learn's, on the same Gram matrix."""
    if find_spec("sklearn") is None:
        yield "Skipped: scikit-learn is not installed."
        return
    atoms = 200 if small else 1175
    for steps in (30,) if small else (30, 200):
        ours, peer = (
            path_call(name, *regression(atoms), steps) for name in ("lars", "scikit-learn")
        )
        knots = f"{len(ours().coefficients)} knots against {len(peer()[0]) - 1}"
        ratio = peer_seconds(peer) / seconds(ours)
        yield line(f"{atoms} atoms, {knots}: times faster than scikit-learn", ratio, least=1)


def salib(small: bool) -> Iterator[str]:
    """SALib's hdmr against us, in time and in index error."""
    if find_spec("SALib") is None:
        yield "Skipped: SALib is not installed."
        return
    cases = [("ishigami", 300), ("g_sobol", 700), ("li_rabitz", 1000), ("wide g_sobol", 1000)]
    for name, n in cases[:2] if small else cases:
        yield from fresh(_against_salib, name, n)


def _against_salib(name: str, n: int) -> list[str]:
    model = MODELS[name]() if name in MODELS else wide_g_sobol(100)
    X, y = model.sample(n)
    error = index_error(salib_indices(X, y), model)
    peer = peer_seconds(lambda: salib_indices(X, y))
    lines = [line(f"{name}, {n:,} × {X.shape[1]}: SALib's summed index error", error)]
    for setting, options in SETTINGS.items():
        call = partial(hofdkit_indices, X, y, **options)
        lines.append(line(f"  {setting}: summed index error", index_error(call(), model)))
        lines.append(line(f"  {setting}: times faster", peer / seconds(call)))
    return lines


def startup(small: bool) -> Iterator[str]:
    """`hofdkit example | hofdkit decompose -` as whole processes, compiling and then cached."""
    command = [sys.executable, "-m", "hofdkit"]
    with TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}

        def pipeline() -> None:
            pipe = subprocess.PIPE
            with subprocess.Popen([*command, "example"], stdout=pipe, env=environment) as source:
                done = subprocess.run(
                    [*command, "decompose", "-"],
                    stdin=source.stdout,
                    env=environment,
                    capture_output=True,
                    text=True,
                )
            if done.returncode or source.returncode:
                raise RuntimeError(f"The command failed: {done.stderr}")

        yield line("seconds with an empty cache", seconds(pipeline, budget=0), most=20)
        yield line("seconds from then on", seconds(pipeline, budget=0 if small else 5), most=2)


def intervals(small: bool) -> Iterator[str]:
    """The cost of intervals, in fits."""
    for n, p in [(300, 8)] if small else [(300, 8), (1000, 10), (1000, 100)]:
        ratio = fresh(_intervals, n, p)
        yield line(f"{n:,} × {p}: time of intervals over that of the fit", ratio, most=5)


def _intervals(n: int, p: int) -> float:
    X, y = planted(n, p)
    hofdkit.decompose(*planted(100, 8), progress=False).intervals()
    warm_up()
    one = seconds(lambda: hofdkit_indices(X, y))
    # A fit keeps its resamples, so each timing needs a new fit.
    fits = (hofdkit.decompose(X, y, progress=False) for _ in range(2))
    return min(seconds(fit.intervals, budget=0) for fit in fits) / one


def laws(small: bool) -> Iterator[str]:
    """The cost of modelling the law of the inputs, in processor time."""
    sizes = [(80, 8), (300, 8), (200, 30), (1000, 100), (20_000, 10), (2000, 1000)]
    for n, p in sizes[:1] if small else sizes:
        for correlation in (0.0, 0.6):
            label = f"{n:,} × {p}, correlation {correlation}: time with inputs='auto' over without"
            yield line(label, fresh(_laws, n, p, correlation), most=2)


def _laws(n: int, p: int, correlation: float) -> float:
    from scipy.special import ndtr

    def processor_seconds(n: int, p: int, inputs: str | None) -> float:
        rng = np.random.default_rng(0)
        matrix = correlation ** np.abs(np.subtract.outer(range(p), range(p)))
        X = ndtr(rng.standard_normal((n, p)) @ np.linalg.cholesky(matrix).T)
        y = X[:, 0] + np.sin(3 * X[:, 1]) + X[:, 2] * X[:, 5] + 0.05 * rng.standard_normal(n)
        start = time.process_time()
        hofdkit_indices(X, y, inputs=inputs, workers=1)
        return time.process_time() - start

    processor_seconds(300, min(p, 40), "auto")
    repeats = range(3 if n * p < 150_000 else 1)
    auto, rows = (min(processor_seconds(n, p, law) for _ in repeats) for law in ("auto", None))
    return auto / rows


def outputs(small: bool) -> Iterator[str]:
    """200 outputs in one call, against 200 calls."""
    count = 10 if small else 200
    for setting in SETTINGS:
        ratio, difference = fresh(_outputs, count, setting)
        yield line(f"{setting}: time of {count} outputs over {count} calls", ratio, most=0.5)
        yield line("  largest difference in an index", difference, most=1e-10)


def _outputs(count: int, setting: str) -> tuple[float, float]:
    X, y = planted(500, 10)
    times = np.linspace(0, 3, count)
    Y = y[:, None] * np.exp(-times) + np.sin(X[:, [4]] * times + X[:, [5]])
    options = SETTINGS[setting]
    warm_up(**options)
    start = time.perf_counter()
    alone = [hofdkit_indices(X, column, **options) for column in Y.T]
    middle = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=hofdkit.HofdkitWarning):
        fits = hofdkit.decompose_outputs(X, Y, progress=False, **options)
    ratio = (time.perf_counter() - middle) / (middle - start)
    pairs = zip(alone, (fit.indices for fit in fits.values()), strict=True)
    return ratio, max(abs(a[u] - b[u]) for a, b in pairs for u in {*a, *b})
