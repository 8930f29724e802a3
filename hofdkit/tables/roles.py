"""Telling which columns are no inputs: run numbers, seeds, labels, and what a program marks."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.tables.bookkeeping import BOOKKEEPING
from hofdkit.tables.table import Aside, Table

UNNAMED_FIRST = "column 1"
NETLOGO_RUN = "[run number]"
NETLOGO_STEP = "[step]"

_NUMBER = r"[ _.-]?(?:id|no\.?|nr\.?|num|number|index|idx|#)"
_RUN = r"(?:run|eval|evaluation|real|reali[sz]ation|sim|simulation|trial|job)"
_LABEL_NAME = re.compile(
    rf"\[?(?:{_RUN}|case|sample|row)(?:{_NUMBER}|[ _.-]?name)?\]?"
    rf"|id|idx|index|no\.?|nr\.?|#|unnamed: 0|{UNNAMED_FIRST}",
    re.IGNORECASE,
)
# Narrower, since it holds for any values: 'case' or 'row' with a few levels may be a factor.
_RUN_NAME = re.compile(
    rf"\[?(?:{_RUN}(?:{_NUMBER}|[ _.-]?name)?|(?:case|sample|experiment|exp){_NUMBER})\]?|id",
    re.IGNORECASE,
)
_SEED_NAME = re.compile(
    r"(?!.{41})"  # A long name would be slow to match.
    r"(?:(?!n[ _.-]|num)\w+[ _.-]){0,2}(?:rand(?:om)?|rng)?seed(?:[ _.-]?(?:\d+|value|used))?"
    rf"|(?:seed|rep|repl|replica(?:te|tion)?|repetition|repeat)(?:{_NUMBER})?"
    r"|(?:params_)?random[ _.-]?state",
    re.IGNORECASE,
)
_OPTUNA_VALUE = re.compile(r"value|values?_.+")
_OPTUNA_RECORD = re.compile(r"number|duration|datetime_(?:start|complete)|(?:system|user)_attrs_.*")
_FEWEST_ROWS = 8


def is_label_name(name: str) -> bool:
    """Tell whether a column's name is one that people give to run numbers."""
    return bool(_LABEL_NAME.fullmatch(name))


def is_dakota(table: Table) -> bool:
    """Tell whether Dakota wrote a table."""
    return table.names[0].casefold() == "eval_id"


def mark_roles(table: Table) -> None:
    """Record why each column that is no input is none, and the outputs that a layout marks."""
    frame, names = table.frame, table.names
    outputs, numeric = set(table.outputs), table.numeric
    cells = {name for field in table.fields for name in field.columns}
    reasons: dict[str, Aside | None] = {}
    for name, values in zip(numeric, frame[numeric].to_numpy().T, strict=True):
        if name not in cells:
            reasons[name] = _number_reason(name, values[~np.isnan(values)], name in outputs)
    reasons |= {n: _text_reason(n, frame[n]) for n in frame.columns.difference(numeric).tolist()}
    if is_dakota(table) and [name.casefold() for name in names[1:2]] == ["interface"]:
        reasons[names[1]] = Aside.INTERFACE
    _mark_netlogo(table)
    reasons |= _optuna(table) | _ema(table) | table.aside
    reasons |= dict.fromkeys(BOOKKEEPING, Aside.RECORD)
    # A faulty column looks like free text, but must not be dropped as such.
    table.aside = {
        name: reason
        for name in names
        if (reason := reasons.get(name)) and (name not in table.faults or reason is Aside.RECORD)
    }


def _number_reason(name: str, present: NDArray[Any], is_output: bool) -> Aside | None:
    if not present.size:
        return Aside.EMPTY
    if (present != present.round()).any():
        return None
    if _SEED_NAME.fullmatch(name):
        return Aside.SEED
    if _RUN_NAME.fullmatch(name) and len(np.unique(present)) < len(present):
        return Aside.RUN_NUMBER
    may_count = not is_output or is_label_name(name)
    return Aside.COUNTER if may_count and counts_runs(name, present) else None


def _text_reason(name: str, column: "pd.Series[Any]") -> Aside | None:
    present = column.dropna()
    if present.empty:
        return Aside.EMPTY
    if column.dtype.kind in "mM":
        return Aside.TIMES
    levels = present.unique()
    if len(levels) == len(column) > 2:
        return Aside.LABELS
    # 'hot' and 'cold' under the name 'run' are a factor.
    if all(re.search(r"\d", str(level)) for level in levels):
        if _RUN_NAME.fullmatch(name):
            return Aside.RUN_NUMBER
        if _SEED_NAME.fullmatch(name):
            return Aside.SEED
    if 2 * len(present) < len(column):
        return Aside.SPARSE_TEXT
    return Aside.FREE_TEXT if len(levels) > max(len(present) / 2, _FEWEST_ROWS) else None


def counts_runs(name: str, values: NDArray[Any]) -> bool:
    """Tell whether a column's numbers only number the runs."""
    if len(values) < 2 or (values != np.round(values)).any():
        return False
    in_step = np.mean(np.diff(values) == 1) >= 0.8
    if is_label_name(name) or _RUN_NAME.fullmatch(name):
        return bool(in_step or len(np.unique(values)) > 0.9 * len(values))
    # A factor of a grid counts up too, but starts again and again.
    is_long = values[0] in (0, 1) and len(values) >= _FEWEST_ROWS
    return bool(in_step and is_long and len(np.unique(values)) == len(values))


def _optuna(table: Table) -> dict[str, Aside | None]:
    """Mark the columns of Optuna's `trials_dataframe`."""
    names = table.names
    parameters = [name for name in names if name.startswith("params_")]
    values = list(filter(_OPTUNA_VALUE.fullmatch, names)) if parameters else []
    if not values:
        return {}
    table.outputs = values
    reasons: dict[str, Aside | None] = {
        name: Aside.RECORD for name in names if _OPTUNA_RECORD.fullmatch(name)
    }
    # A parameter that only some trials have is mostly blank, and an input all the same.
    reasons |= {n: None for n in parameters if not table.is_numeric(n) and table.frame[n].count()}
    return reasons | {"state": Aside.STATE}


def _mark_netlogo(table: Table) -> None:
    """Mark the reporters of BehaviorSpace, which follow the step."""
    names = table.names
    lowered = list(map(str.casefold, names))
    # Columns that have been put in another order tell nothing by their places.
    if NETLOGO_STEP in lowered and NETLOGO_RUN not in lowered[1:]:
        step = lowered.index(NETLOGO_STEP)
        # With one row for each run, the step tells how long the run lasted.
        is_outcome = lowered[0] == NETLOGO_RUN and table.frame[names[0]].is_unique
        table.outputs = names[step if is_outcome else step + 1 :]


def _ema(table: Table) -> dict[str, Aside | None]:
    """Mark EMA Workbench's names for scenarios and policies, where other inputs spell them out."""
    labels = {"scenario": Aside.RUN_NUMBER, "policy": Aside.RECORD, "model": Aside.RECORD}
    if not labels.keys() <= set(table.names):
        return {}
    frame = table.frame.drop(columns=table.outputs)
    others, reasons = frame.drop(columns=list(labels)), dict[str, Aside | None]()
    for name, reason in labels.items():
        groups = others.groupby(frame[name], observed=True)
        settings = groups.first().loc[:, groups.nunique().le(1).all()]
        if len(settings) < 2:
            reasons[name] = Aside.RECORD
        elif settings.shape[1] and not settings.duplicated().any():
            reasons[name] = Aside.LABELS if frame[name].is_unique else reason
    return reasons
