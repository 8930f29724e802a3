"""Finding rows that follow one another, as those of a Markov chain or a time series do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats, Ints

_FEWEST_STEPS, _FEWEST_VALUES, _BATCHES = 40, 20, 20
_GLANCE_ROWS, _GLANCE_INPUTS = 100_000, 100
# Means of batches that vary less than this many times chance leave intervals nearly right.
_LEAST_INFLATION = 1.5
# A chain has moved further after this many steps than after one, by so many standard errors.
_LAG, _ERRORS = 4, 4.0
# A column that correlates so well with the row's number has been sorted, or counts the time.
_SORTED = 0.95
# A sweep, or a function of a sorted column, keeps its direction in this share of its steps.
_STEADY = 0.85
# Longer stretches are more nearly independent, and yet each fold needs two.
_TIMES_A_STRETCH, _FEWEST_STRETCHES = 5, 10


class Series(NamedTuple):
    """The inputs that follow their own past, their autocorrelation time, and stretches (n,)."""

    inputs: list[int]
    time: float
    stretches: Ints


def find_series(columns: Floats | Sequence[Floats]) -> Series | None:
    """Look at the inputs (p, n) in the order of the rows, and as chains whose steps take turns."""
    n = len(columns[0])
    if n < _FEWEST_STEPS:
        return None
    ranks = {i: _ranks(columns[i][:_GLANCE_ROWS]) for i in _slow_inputs(columns)}
    is_sorted = {
        i: abs(np.corrcoef(x, np.arange(len(x)))[0, 1]) > _SORTED for i, x in ranks.items()
    }
    ranks = {i: x for i, x in ranks.items() if not is_sorted[i]}
    if not ranks:
        return None
    likeness = sum(_autocorrelations(x) for x in ranks.values())
    for stride in dict.fromkeys([1, 1 + int(np.argmax(np.asarray(likeness)[1 : n // _BATCHES]))]):
        order = np.argsort(np.arange(min(n, _GLANCE_ROWS)) % stride, kind="stable")
        chains = {i: x[order] for i, x in ranks.items()}
        if inputs := [i for i, x in chains.items() if _wanders(x, any(is_sorted.values()))]:
            time = max(_autocorrelation_time(chains[i]) for i in inputs)
            count = max(int(n / (_TIMES_A_STRETCH * time)), _FEWEST_STRETCHES)
            places = np.argsort(np.argsort(np.arange(n) % stride, kind="stable"))
            return Series(inputs, time, places * count // n)
    return None


def _slow_inputs(columns: Floats | Sequence[Floats]) -> list[int]:
    """Return those with many values whose batches differ. A grid's and a sequence's do not."""
    size = min(len(columns[0]), _GLANCE_ROWS) // _BATCHES
    inflations = np.zeros(len(columns))
    for i, x in enumerate(own[: size * _BATCHES] for own in columns):
        is_high = x > np.sort(x[:: max(size // 10, 1)])[min(size, 10) * _BATCHES // 2 - 1]
        shares = is_high.reshape(_BATCHES, size).mean(axis=1)
        inflations[i] = size * shares.var(ddof=1) / (is_high.var() or np.inf)
    slow = np.argsort(-inflations)[: min((inflations > _LEAST_INFLATION).sum(), _GLANCE_INPUTS)]
    return [i for i in sorted(slow.tolist()) if len(np.unique(columns[i])) >= _FEWEST_VALUES]


def _wanders(x: Floats, may_be_sorted: bool) -> bool:
    """Whether values (n,) drift further with more steps.

    Sorting by another column leaves a trend plus scatter, which is as large after one step as after
    a few. A value that stays counts once, since replicates and rejected moves both do that.
    """
    x = x[np.append(True, np.diff(x) != 0)]
    steps = np.diff(x)
    # A grid repeats its steps, and repeats are no evidence.
    count = len(np.unique(x[1:] + 1j * x[:-1]))
    if count < _FEWEST_STEPS or max(np.mean(steps > 0), np.mean(steps < 0)) > _STEADY:
        return False
    if may_be_sorted and np.mean(steps[1:] * steps[:-1] > 0) > _STEADY:
        return False
    growth = np.mean((x[_LAG:] - x[:-_LAG]) ** 2) / np.mean(steps**2)
    return bool(np.log(growth) > _ERRORS * np.sqrt(2 / count))


def _ranks(x: Floats) -> Floats:
    return np.searchsorted(np.sort(x), x).astype(float)


def _autocorrelations(x: Floats) -> Floats:
    sums = np.fft.irfft(np.abs(np.fft.rfft(x - x.mean(), 2 * len(x))) ** 2)[: len(x)]
    return np.asarray(sums / sums[0])


def _autocorrelation_time(x: Floats) -> float:
    """Return how many rows tell as much as one independent one (Geyer 1992)."""
    pairs = _autocorrelations(x)[: len(x) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(2 * float(pairs[: np.argmax(pairs <= 0)].sum()) - 1, 1.0)
