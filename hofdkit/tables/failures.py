"""Signs of failed runs that pass for values: far-off numbers, and a column of statuses."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_FAILURE = re.compile(
    r"(?:\w+[ _]){0,2}(?:err(?:or)?|fail(?:ed|ure)?|crash(?:ed)?|diverged|abort(?:ed)?|killed"
    r"|timed?[ _]?out|(?:not|non|no|un)[ _-]?converge\w*)(?:[ _:].{0,60}|[.!])?",
    re.IGNORECASE,
)
_SUCCESS_NAME = re.compile(r"(?:is[ _]?)?(?:converged|success(?:ful)?|succeeded|ok|valid)", re.I)
_USUAL_SENTINEL = re.compile(r"-999(?:\.25)?|-?9{4,}(?:\.9+)?|-10{10}|-?[\d.]+e\+(?:[3-9]\d|\d{3})")
_MOST_LEVELS = 10
# How many times the other values' range an unknown marker must lie beyond it.
_FAR = 3


def tells_of_failure(cell: str) -> bool:
    """Tell whether a cell is a short message such as 'error' or 'solver crashed'."""
    return bool(_FAILURE.fullmatch(cell)) and not cell[0].isdigit()


def spell(value: float) -> str:
    """Write a number so that, as a marker, it matches to the last digit."""
    return repr(value).removesuffix(".0")


def far_off_values(values: NDArray[np.float64]) -> list[float]:
    """Find the values, far from all others, that are repeated or are usual signs of failure."""
    core, suspects = values[~np.isnan(values)], []
    for end in (np.min, np.max) * 3 if core.size else ():
        value = float(end(core))
        others = core != value
        if others.any() and (core.size - others.sum() > 1 or _is_usual(value)):
            core = core[others]
            suspects.append(value)
    if not suspects:
        return []
    low, high, far = float(core.min()), float(core.max()), []
    # The levels of a design, such as 1, 10 and 1000, are repeated and far apart too.
    is_measured = len(pd.unique(core)) > _MOST_LEVELS
    for value in sorted(suspects, key=lambda value: max(low - value, value - high)):
        gap, span = max(low - value, value - high), high - low
        if gap > span if _is_usual(value) else is_measured and gap > _FAR * span:
            far.append(value)
        else:
            low, high = min(low, value), max(high, value)
    return far


def _is_usual(value: float) -> bool:
    return bool(_USUAL_SENTINEL.fullmatch(spell(value)))


def signs_of_failure(name: str, column: "pd.Series[Any]") -> list[Any]:
    """List the values by which a column of statuses calls runs failed."""
    is_verdict = _SUCCESS_NAME.fullmatch(name)
    if column.dtype.kind == "f" and not is_verdict:
        return []
    levels = column.dropna().unique().tolist()
    if len(levels) > _MOST_LEVELS:
        return []
    denials = ("false", "no", "0.0") if is_verdict and len(levels) == 2 else ()
    return [sign for sign in levels if tells_of_failure(str(sign)) or str(sign).lower() in denials]
