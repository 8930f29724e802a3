"""Values that many runs give exactly, as at a floor, a cap or a count.

A smooth fit only ripples around such a value. Variance hardly notices that, but an event at the
value would be decided by the ripple, and delta would take it for an effect.
"""

from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.folds import copy_groups, repeat_groups

# A rarer value moves no figure by more than its own error.
_LEAST_SHARE, _FEWEST_RUNS = 0.01, 3
# Where plateaus hold so many of the runs, the output may be a count, whose rare values are too.
_DISCRETE, _MOST_STEPS = 0.9, 200
# A fit that errs by less on a plateau is exact, and may rightly go beyond it.
_EXACT = 1e-6


class Plateau(NamedTuple):
    """A value, and the range of fitted outputs that stand for it."""

    value: float
    low: float
    high: float


def find_plateaus(columns: Floats, y: Floats, predicted: Floats, is_noisy: bool) -> list[Plateau]:
    """Return those of outputs (n,) at inputs (p, n), given their held-out predictions (n,)."""
    values, numbers = np.unique(y, return_inverse=True)
    if len(values) == len(y):
        return []
    # Copies of a row are no plateau.
    distinct = np.unique(copy_groups(repeat_groups(columns), y), return_index=True)[1]
    counts = np.bincount(numbers[distinct])
    places = np.flatnonzero(counts >= max(_FEWEST_RUNS, _LEAST_SHARE * len(y)))
    is_discrete = counts[places].sum() > _DISCRETE * counts.sum()
    if is_discrete and abs(y - predicted).max() > _EXACT and (steps := _counts(values, places)):
        return steps
    gaps, apart = (
        np.diff(own, prepend=-np.inf, append=np.inf) / 2 for own in (values, values[places])
    )
    found = []
    for j, k in enumerate(places):
        ends = []
        for side, sign in enumerate((-1, 1)):
            reach = _reach(sign * (predicted - values[k]), numbers == k, sign * (numbers - k) > 0)
            # Noise is drawn as if smooth, so each draw goes to the nearest value that can occur.
            reach = max(reach, gaps[k + side]) if is_noisy else reach
            ends.append(float(values[k] + sign * min(reach, apart[j + side])))
        found.append(Plateau(float(values[k]), *ends))
    return found


def _counts(values: Floats, places: Ints) -> list[Plateau]:
    """Return every step from the least of some values (k,) to the most, if all lie on equal steps.

    An end is a floor or a cap if it is at one of the `places` that many runs have.
    """
    step = np.diff(values).min()
    numbers = (values - values[0]) / step
    if numbers[-1] > _MOST_STEPS or abs(numbers - numbers.round()).max() > _EXACT:
        return []
    steps = np.linspace(values[0], values[-1], round(numbers[-1]) + 1)
    lows, highs = steps - step / 2, steps + step / 2
    lows[0] = -np.inf if places[0] == 0 else lows[0]
    highs[-1] = np.inf if places[-1] == len(values) - 1 else highs[-1]
    return list(map(Plateau, steps.tolist(), lows.tolist(), highs.tolist()))


def _reach(offsets: Floats, is_on: Bools, is_beyond: Bools) -> float:
    """Return the least offset (n,) that best tells the runs on a plateau from those beyond it."""
    if not is_beyond.any() and abs(offsets[is_on]).max() > _EXACT:
        return np.inf
    cuts = np.sort(np.append(offsets[is_on & (offsets > 0)], 0.0))
    taken = np.searchsorted(np.sort(offsets[is_beyond]), cuts, "right")
    return float(cuts[np.argmin(taken - np.arange(len(cuts)))])


def levelled(y: Floats, plateaus: list[Plateau]) -> Floats:
    """Return fitted outputs (n,), with those that stand for a plateau at its value."""
    for value, low, high in plateaus:
        y = np.where((low <= y) & (y <= high), value, y)
    return y


def edge(threshold: float, plateaus: list[Plateau], is_above: bool, rounding: float) -> float:
    """Move a threshold that cuts a plateau's range to the end that keeps the plateau whole."""
    for value, low, high in plateaus:
        if low - rounding <= threshold <= high + rounding:
            is_at = abs(threshold - value) <= rounding
            return high if (is_above if is_at else threshold > value) else low
    return threshold
