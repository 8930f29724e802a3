"""Telling which columns are no inputs: counters, labels, free text and empty ones."""

import re
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.tables.table import Aside

UNNAMED_FIRST = "column 1"

_LABEL_NAME = re.compile(
    r"(?:run|case|sample|row|eval|evaluation|real|reali[sz]ation|sim|simulation|trial|job)"
    r"[ _.-]?(?:id|name|no\.?|nr\.?|num|number|index|#)?"
    rf"|id|idx|index|no\.?|nr\.?|#|unnamed: 0|{UNNAMED_FIRST}",
    re.IGNORECASE,
)
_FEWEST_ROWS = 8


def is_label_name(name: str) -> bool:
    """Tell whether a column's name is one that people give to run numbers."""
    return bool(_LABEL_NAME.fullmatch(name))


def columns_aside(frame: pd.DataFrame) -> dict[str, Aside]:
    """Say, for each column that is no input, what it is."""
    reasons = {name: _reason(name, frame[name]) for name in frame.columns}
    if [name.casefold() for name in frame.columns[:2]] == ["eval_id", "interface"]:
        reasons[frame.columns[1]] = Aside.INTERFACE
    return {name: reason for name, reason in reasons.items() if reason}


def _reason(name: str, column: "pd.Series[Any]") -> Aside | None:
    present = column.dropna()
    if present.empty:
        return Aside.EMPTY
    if column.dtype.kind == "f":
        return Aside.COUNTER if counts_runs(name, present.to_numpy()) else None
    if column.dtype.kind in "mM":
        return Aside.TIMES
    levels = present.nunique()
    if levels == len(column) > 2:
        return Aside.LABELS
    if 2 * len(present) < len(column):
        return Aside.SPARSE_TEXT
    return Aside.FREE_TEXT if levels > max(len(present) / 2, _FEWEST_ROWS) else None


def counts_runs(name: str, values: np.ndarray[Any, Any]) -> bool:
    """Tell whether a column's numbers only number the runs."""
    if len(values) < 2 or (values != np.round(values)).any():
        return False
    in_step = np.mean(np.diff(values) == 1) >= 0.8
    distinct = len(np.unique(values)) / len(values)
    if is_label_name(name):
        return bool(in_step or distinct > 0.9)
    # A factor of a grid counts up too, but starts again and again.
    return bool(in_step and distinct == 1 and values[0] in (0, 1) and len(values) >= _FEWEST_ROWS)
