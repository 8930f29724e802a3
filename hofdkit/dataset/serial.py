"""Finding rows that follow one another, as those of a Markov chain or a time series do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.folds import ranks_of

_FEWEST_STEPS, _FEWEST_VALUES, _BATCHES = 40, 20, 20
_MOST_ROWS, _MOST_INPUTS = 100_000, 100
# Means of batches that vary less than this many times chance leave intervals nearly right.
_LEAST_INFLATION = 1.5
# Neighbours must be alike by so many standard errors, beside a trend of this degree.
_ERRORS, _TREND_DEGREE = 4.0, 3
# A column that moves one way in this share of its steps has been sorted, perhaps within groups.
_ONE_WAY = 0.85
# A label that changes in no more than this share of the rows marks groups of them.
_SELDOM = 0.1
# Months differ in length by up to this share, and are still the steps of a clock.
_CLOCK_JITTER = 0.1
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
    if n < _FEWEST_STEPS or not (slow := _slow_inputs(columns)):
        return None
    first = [x[:_MOST_ROWS] for x in columns]
    changes = np.zeros(len(first[0]) - 1, bool)
    for x in first:
        is_ordered = is_sorted(x)
        if not is_ordered and np.count_nonzero(x[1:] > x[:-1]) >= _SELDOM * len(x):
            continue
        steps, is_label = np.diff(np.nan_to_num(x)), len(np.unique(x)) < _FEWEST_VALUES
        if is_ordered and not is_label and not _is_clock(steps):
            return None
        if np.mean(steps != 0) < (0.5 if is_ordered else _SELDOM * is_label):
            changes |= steps != 0
    groups = np.append(0, changes.cumsum())
    if not (ranks := {i: ranks_of(first[i]) for i in slow if not is_sorted(first[i])}):
        return None
    residuals = dict(zip(ranks, _detrended([*ranks.values()], groups), strict=True))
    correlations = np.sum([_autocorrelations(x) for x in residuals.values()], axis=0)
    for stride in dict.fromkeys([1, 1 + int(np.argmax(correlations[1 : n // _BATCHES]))]):
        order = np.argsort(np.arange(len(groups)) % stride, kind="stable")
        if inputs := [i for i, x in ranks.items() if _follows(x[order], residuals[i][order])]:
            time = max(_autocorrelation_time(ranks[i][order]) for i in inputs)
            count = max(int(n / (_TIMES_A_STRETCH * time)), _FEWEST_STRETCHES)
            places = np.argsort(np.argsort(np.arange(n) % stride, kind="stable"))
            return Series(inputs, time, places * count // n)
    return None


def _slow_inputs(columns: Floats | Sequence[Floats]) -> list[int]:
    """Return those with many values whose batches differ. A grid's and a sequence's do not."""
    size = min(len(columns[0]), _MOST_ROWS) // _BATCHES
    shares = np.empty((len(columns), _BATCHES))
    for i, x in enumerate(own[: size * _BATCHES] for own in columns):
        is_high = x > np.sort(x[:: max(size // 10, 1)])[min(size, 10) * _BATCHES // 2 - 1]
        shares[i] = is_high.reshape(_BATCHES, size).sum(axis=1) / size
    means = shares.mean(axis=1)
    inflations = size * shares.var(axis=1, ddof=1) / (means * (1 - means)).clip(1e-300)
    slow = np.argsort(-inflations)[: min((inflations > _LEAST_INFLATION).sum(), _MOST_INPUTS)]
    return [i for i in sorted(slow.tolist()) if len(np.unique(columns[i])) >= _FEWEST_VALUES]


def is_sorted(x: Floats) -> bool:
    """Whether values (n,) rise, or fall, in nearly all of their steps."""
    rises, falls = np.count_nonzero(x[1:] > x[:-1]), np.count_nonzero(x[1:] < x[:-1])
    return bool(max(rises, falls) > _ONE_WAY * (rises + falls))


def _is_clock(steps: Floats) -> bool:
    """A time mostly moves by one step. Values that were sorted have gaps of all sizes."""
    steps = steps[steps != 0]
    return bool(np.isclose(steps, np.median(steps), rtol=_CLOCK_JITTER, atol=0).mean() > 0.5)


def _detrended(columns: list[Floats], groups: Ints) -> Floats:
    """Return columns (k, n) less what sorting by any column leaves: groups' means, and a trend."""
    trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(groups)), _TREND_DEGREE).T[1:]
    sizes = np.bincount(groups)
    within = np.array([x - (np.bincount(groups, x) / sizes)[groups] for x in (*trend, *columns)])
    terms, rest = np.split(within, [_TREND_DEGREE])
    return np.asarray(rest - np.linalg.lstsq(terms.T, rest.T)[0].T @ terms)


def _follows(x: Floats, residual: Floats) -> bool:
    """Whether the residual (n,) of values (n,) is like that before it, far more than by chance.

    A value that stays counts once, since replicates and rejected moves both do that.
    """
    moved = np.append(True, np.diff(x) != 0)
    x, residual = x[moved], residual[moved]
    correlation = residual[1:] @ residual[:-1] / (residual @ residual + 1e-9 * len(x))
    if correlation <= _ERRORS / np.sqrt(len(x)):
        return False
    # A grid repeats its steps, and repeats are no evidence.
    count = len(np.unique(x[1:] + 1j * x[:-1]))
    return bool(count >= _FEWEST_STEPS and correlation > _ERRORS / np.sqrt(count))


def _autocorrelations(x: Floats) -> Floats:
    sums = np.fft.irfft(np.abs(np.fft.rfft(x - x.mean(), 2 * len(x))) ** 2)[: len(x)]
    return np.asarray(sums / (sums[0] or 1.0))


def _autocorrelation_time(x: Floats) -> float:
    """Return how many rows tell as much as one independent one (Geyer 1992)."""
    pairs = _autocorrelations(x)[: len(x) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(2 * float(pairs[: np.argmax(pairs <= 0)].sum()) - 1, 1.0)
