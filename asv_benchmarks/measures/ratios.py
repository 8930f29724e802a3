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
    dense_model,
    hofdkit_indices,
    path_call,
    regression,
    salib_indices,
)
from benchmarks.dense import dense_indices
from comparison.cases import CASES, field

import hofdkit
from measures.timing import fresh, line, peak_bytes, peer_seconds, planted, seconds, warm_up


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
    """SALib's hdmr against us, on cases of the comparison."""
    if find_spec("SALib") is None:
        yield "Skipped: SALib is not installed."
        return
    targets = {"ishigami": (None, None), "g_sobol": (5, 0.6)}
    targets |= {} if small else {"gaussian_wave": (5, 0.7), "wide": (150, 65)}
    for name, least in targets.items():
        for setting, ratio, own in zip(SETTINGS, fresh(_against_salib, name), least, strict=True):
            yield line(f"{name}, {setting}: times faster", ratio, least=own)


def _against_salib(name: str) -> list[float]:
    X, y = next(case for case in CASES if case.name == name).sample(0)
    calls = [partial(hofdkit_indices, X, y, **options) for options in SETTINGS.values()]
    for call in calls:
        call()
    peer = peer_seconds(lambda: salib_indices(X, y))
    return [peer / seconds(call) for call in calls]


def fields(small: bool) -> Iterator[str]:
    """A field by its modes: time in single fits, distance from separate fits, and memory."""
    yield from fresh(_field, 200 if small else 10_000)
    yield line("500 × 200,000: peak memory over that of Y", fresh(_field_memory, small), most=3)


def _field(outputs: int) -> list[str]:
    (X, Y), picked = field(400, outputs), np.linspace(0, outputs - 1, 40).astype(int)
    hofdkit.decompose_outputs(X, Y[:, picked], modes="auto")
    start = time.perf_counter()
    alone = [hofdkit_indices(X, Y[:, j]) for j in picked]
    middle = time.perf_counter()
    fits = hofdkit.decompose_outputs(X, Y, modes="auto")
    for name in fits.names:
        fits.to_array(name)
    ratio = 40 * (time.perf_counter() - middle) / (middle - start)
    pairs = zip(alone, (fits[f"y{j + 1}"].indices for j in picked), strict=True)
    gaps = [sum(abs(a[u] - b[u]) for u in {*a, *b}) for a, b in pairs]
    return [
        line(f"{outputs:,} outputs: time in single fits", ratio, most=40),
        line("  median summed distance from the separate fits", np.median(gaps), most=0.02),
        line("  largest", max(gaps), most=0.08),
    ]


def _field_memory(small: bool) -> float:
    X, Y = field(500, 2000)
    Y = np.tile(Y, 1 if small else 100)
    hofdkit.decompose_outputs(X, Y, modes="auto").to_array("x1")
    return peak_bytes() / Y.nbytes


def shapley(small: bool) -> Iterator[str]:
    """Shapley effects of 20 dependent inputs on 1,000 rows."""
    X, y = dense_model(*((200, 13) if small else (1000, 20)))
    hofdkit.decompose(X[:, :3], X[:, 0]).shapley_effects()
    fit = hofdkit.decompose(X, y)
    yield line("seconds", seconds(fit.shapley_effects, budget=0))
    yield line("largest sampling error", max(fit.shapley_effects().sampling_errors.values()))


def analyze(small: bool) -> Iterator[str]:
    """`analyze` on ten runs an input, against `decompose` and against a Gaussian process."""
    if not (find_spec("sklearn") and find_spec("uqtestfuns")):
        yield "Skipped: it needs scikit-learn and UQTestFuns."
        return
    from comparison.simulators import Simulator, gaussian_process

    warnings.simplefilter("ignore")
    for name in ["Piston"] if small else ["Piston", "Borehole", "WingWeight", "Piston20D"]:
        z = (case := Simulator(name, "few")).design(0)
        X, y = case.x(z), case.y(z)
        ours, plain = (seconds(partial(by, X, y)) for by in (hofdkit.analyze, hofdkit.decompose))
        peer = peer_seconds(partial(gaussian_process, case, z, np.zeros(2 * case.p)))
        yield line(f"{name}: time over that of decompose", ours / plain)
        yield line("  over that of the Gaussian process and its sampled indices", ours / peer)


def startup(small: bool) -> Iterator[str]:
    """`hofdkit example | hofdkit analyze -` as whole processes, compiling and then cached."""
    command = [sys.executable, "-m", "hofdkit"]
    with TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}

        def pipeline() -> None:
            pipe = subprocess.PIPE
            with subprocess.Popen([*command, "example"], stdout=pipe, env=environment) as source:
                done = subprocess.run(
                    [*command, "analyze", "-"],
                    stdin=source.stdout,
                    env=environment,
                    capture_output=True,
                    text=True,
                )
            if done.returncode or source.returncode:
                raise RuntimeError(f"The command failed: {done.stderr}")

        yield line("seconds with an empty cache", seconds(pipeline, budget=0), most=25)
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
