"""How the cost grows with the rows, the inputs and the order."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import gettempdir

import numpy as np
from benchmarks.common import SETTINGS, hofdkit_indices
from benchmarks.emulators import Tipping
from comparison.cases import wide

from measures.timing import PAIR, TRIPLE, Cost, cost, fresh, line, peak_bytes, seconds

_IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
_NARROW, _SHORT = 10, 1000


@cache
def _cost(n: int, p: int, setting: str) -> Cost:
    return fresh(cost, n, p, setting)


def _rows(small: bool) -> tuple[int, ...]:
    return (1000, 10_000) if small else (1000, 10_000, 100_000, 1_000_000)


def _inputs(small: bool) -> tuple[int, ...]:
    return (10, 100) if small else (10, 100, 1000, 10_000)


def million(small: bool) -> Iterator[str]:
    """Peak memory on a million rows by 10 inputs."""
    n = _rows(small)[-1]
    for setting in SETTINGS:
        own = _cost(n, _NARROW, setting)
        yield line(f"{setting}, {n:,} rows: peak GiB", own.gib, most=2)
        yield line("  seconds", own.seconds)
        yield line("  index of the planted pair", own.indices.get(PAIR, 0), least=0.1)


def rows(small: bool) -> Iterator[str]:
    """The cost of ten times the rows, on 10 inputs."""
    for setting in SETTINGS:
        for few, many in pairwise(_rows(small)):
            ratio = _cost(many, _NARROW, setting).seconds / _cost(few, _NARROW, setting).seconds
            yield line(f"{setting}: time of {many:,} rows over {few:,}", ratio, most=12)


def inputs(small: bool) -> Iterator[str]:
    """The cost of ten times the inputs, on 1,000 rows."""
    for setting in SETTINGS:
        for few, many in pairwise(_inputs(small)):
            wide, narrow = (_cost(_SHORT, p, setting) for p in (many, few))
            ratio = wide.seconds / narrow.seconds
            yield line(f"{setting}: time of {many:,} inputs over {few:,}", ratio, most=100)
            yield line("  index of the planted pair", wide.indices.get(PAIR, 0), least=0.1)


def emulated(small: bool) -> Iterator[str]:
    """`analyze` with its unique effects, on a model that tips, as the table grows."""
    shapes = [(1000, 10), (10_000, 10), (100_000, 10), (1000, 100), (1000, 1000)]
    first = None
    for n, p in [(200, 10)] if small else shapes:
        elapsed, gib, error = fresh(_emulated, n, p)
        first = first or elapsed
        yield line(f"{n:,} × {p:,}: time over the first", elapsed / first, most=n * p / 10_000)
        yield line("  seconds", elapsed)
        yield line("  peak GiB", gib, most=2)
        yield line("  summed error of the effects", error)


def _emulated(n: int, p: int) -> tuple[float, float, float]:
    Tipping().analyze(*Tipping().sample(60), inputs="auto").unique_effects()
    (X, y), effects = (model := Tipping(p)).sample(n), {}
    elapsed = seconds(
        lambda: effects.update(model.analyze(X, y, inputs="auto").unique_effects()), budget=0
    )
    error = np.abs(list(effects.values()) - model.unique_effects()).sum()
    return elapsed, peak_bytes() / 2**30, float(error)


def order(small: bool) -> Iterator[str]:
    """Order 3 against order 2, on 30 inputs and 2,000 rows with a planted three-way term."""
    n, p = (500, 10) if small else (2000, 30)
    for setting in SETTINGS:
        second, third = (fresh(cost, n, p, setting, size, True) for size in (2, 3))
        ratio = third.seconds / second.seconds
        yield line(f"{setting}, {n:,} × {p}: time of order 3 over order 2", ratio, most=10)
        yield line("  index of the planted triple", third.indices.get(TRIPLE, 0), least=0.05)


def scaling(small: bool) -> Iterator[str]:
    """Plot the time over n and p, into docs/images/scaling.png."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    styles = {"fixed": ("fixed basis", "#0072B2", "o"), "auto": ("automatic", "#E69F00", "s")}
    for setting, (label, color, marker) in styles.items():
        by_rows = {n: _cost(n, _NARROW, setting).seconds for n in _rows(small)}
        by_inputs = {p: _cost(_SHORT, p, setting).seconds for p in _inputs(small)}
        for ax, times, unit in ((left, by_rows, "rows"), (right, by_inputs, "inputs")):
            ax.loglog(list(times), list(times.values()), marker=marker, color=color, label=label)
            yield from (
                line(f"{setting}, {size:,} {unit}: seconds", t) for size, t in times.items()
            )
    left.set(xlabel=f"Rows, with {_NARROW} inputs", ylabel="Seconds for one fit")
    right.set(xlabel=f"Inputs, with {_SHORT:,} rows")
    left.legend(frameon=False)
    for ax in (left, right):
        ax.grid(alpha=0.3)
        ax.spines[["top", "right"]].set_visible(False)
    # A trial at small sizes must not replace the published picture.
    path = (Path(gettempdir()) if small else _IMAGES) / "scaling.png"
    figure.savefig(path, dpi=120)
    yield f"Wrote {path}"


def scale(small: bool) -> Iterator[str]:
    """Wide and long fits, in units of one float64 product 5,000 × 2,000 × 5,000."""
    a, b = np.ones((5000, 2000)), np.ones((2000, 5000))
    yield line("seconds in a unit", unit := seconds(lambda: a @ b, budget=3))
    runs = [(2000, 1000, "fixed", 2), (2000, 1000, "auto", 2.5), (3000, 10_000, "auto", 27)]
    for n, p, setting, most in (
        [(300, 100, "auto", 2)] if small else [*runs, (100_000, 100, "auto", 8)]
    ):
        elapsed, gib, wrong = fresh(_large_fit, n, p, setting)
        yield line(f"{n:,} × {p:,}, {setting}: time in units", elapsed / unit, most=most)
        yield line("  peak GiB", gib)
        yield line("  pairs missed or invented", wrong)


def _large_fit(n: int, p: int, setting: str) -> tuple[float, float, int]:
    case, found = wide("large", n, p, curved=p <= 1000), {}
    hofdkit_indices(*wide("warm-up", 500, 100).sample(0), **SETTINGS[setting])
    X, y = case.sample(0)
    elapsed = seconds(lambda: found.update(hofdkit_indices(X, y, **SETTINGS[setting])), budget=0)
    planted = {tuple(f"x{i + 1}" for i in u) for u in case.terms if len(u) == 2}
    return elapsed, peak_bytes() / 2**30, len(planted ^ {u for u in found if len(u) == 2})
