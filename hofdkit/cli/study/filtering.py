"""Keeping the rows that pass the comparisons of --where. No code is evaluated."""

import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.dataset.columns import split_columns
from hofdkit.dataset.failures import failing_inputs
from hofdkit.errors import InputError, suggestion
from hofdkit.remarks.remark import Remark
from hofdkit.tables.cells import Markers, is_ambiguous, to_number
from hofdkit.tables.naming import all_names, named, select_one
from hofdkit.tables.table import Aside, Table

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_SIGN = re.compile("|".join(_COMPARISONS))
_KEPT = "Kept {kept} of {total} rows, where {test}."


def keep_rows(tests: Sequence[str], tables: Sequence[Table], notes: list[str]) -> pd.DataFrame:
    """Drop the rows that fail a test from tables with the same rows, and say how many are left.

    The result tells of every row whether it passed the tests on each column.
    """
    owners = {name: table for table in reversed(tables) for name in table.names}
    passes = pd.DataFrame(index=tables[0].frame.index)
    if not tests:
        return passes
    for test in tests:
        name, sign, value = _parse(test, all_names(tables))
        owners[name].raise_faults([name])  # A faulty column has no type to compare by.
        total = passes.all(axis=1).sum()
        own = _compare(owners[name].frame[name], sign, value, f"--where {test!r}")
        passes[name] = own & passes.get(name, True)
        if not (kept := passes.all(axis=1).sum()):
            raise InputError(f"--where {test!r} leaves none of {total} rows. Widen it.")
        shown = f"{name!r} {sign} {value}"
        notes.append(Remark("where", _KEPT, kept=kept, total=total, test=shown))
    for table in tables:
        table.frame = table.frame[passes.all(axis=1)]
    for name in passes.columns:
        if owners[name].frame[name].nunique(dropna=False) == 1:
            owners[name].aside.setdefault(name, Aside.FIXED)
    emptied = tables[0].frame.columns[tables[0].frame.isna().all()].difference(tables[0].outputs)
    tables[0].aside |= dict.fromkeys(emptied, Aside.EMPTY)
    return passes


def inputs_behind_filter(passes: pd.DataFrame, inputs: pd.DataFrame) -> list[str]:
    """Name the inputs that go with the rows which tests of a status or an output have left out.

    Both frames have every row. A test of an input only narrows that input's range.
    """
    tried = passes.filter(items=inputs.columns).all(axis=1).to_numpy(bool)
    if not (lost := tried & ~passes.all(axis=1).to_numpy(bool)).any():
        return []
    found = failing_inputs(lost, split_columns(inputs, "X"), None, tried, keeps_blanks=False)
    return [str(inputs.columns[i]) for i in found]


def _parse(test: str, names: list[str]) -> tuple[str, str, str]:
    splits = [
        (_unquoted(test[: hit.start()]), hit[0], test[hit.end() :].strip())
        for hit in _SIGN.finditer(test)
    ]
    if not splits:
        raise InputError(f"--where {test!r} has no ==, !=, <, <=, > or >=. Write it as 'depth>=2'.")
    # The name may hold such a sign too, as those of a field's cells do.
    name, sign, value = next((split for split in splits if named(split[0], names)), splits[0])
    return select_one(name, names, "--where"), sign, _unquoted(value)


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" else text


def _compare(column: "pd.Series[Any]", sign: str, value: str, flag: str) -> "pd.Series[bool]":
    """Compare a column with a value of its own type. A blank passes only '!='."""
    compare = _COMPARISONS[sign]
    is_equality = compare in (operator.eq, operator.ne)
    if isinstance(column.dtype, pd.CategoricalDtype):
        if column.cat.categories.dtype.kind in "iuf":
            column = column.astype(float)
        elif not column.cat.ordered:
            column = column.astype(object)
    is_text = column.dtype.kind == "O"
    levels = {str(level): level for level in column.dropna().unique()} if is_text else {}
    if is_equality and value not in levels and Markers().is_missing(value):
        return column.isna() if compare is operator.eq else column.notna()
    wanted: Any
    if column.dtype.kind == "f":
        wanted = _number(column, value, flag)
    elif not is_text:
        wanted = _time(column, value, flag)
    elif is_equality or column.dtype != object:
        # A value that no row has leaves out none, unless the rows must have it.
        if not (level := named(value, list(levels))) and sign != "!=":
            raise InputError(f"{flag}: no row has {value!r}. {suggestion(value, levels)}")
        wanted = levels.get(level or "", value)
    elif to_number(value, ".") is not None:
        raise InputError(f"{flag}: {column.name!r} holds text, not numbers. Use == or !=.")
    else:
        wanted = value
    present = column.dropna()
    if column.dtype == object:
        present, wanted = present.astype(str), str(wanted)
    passes: pd.Series[bool] = compare(present, wanted)
    return passes.reindex(column.index, fill_value=compare is operator.ne)


def _number(column: "pd.Series[float]", value: str, flag: str) -> float:
    number = to_number(value, "," if "," in value and "." not in value else ".")
    if number is None or ("," in value and is_ambiguous(value)):
        raise InputError(
            f"{flag}: {column.name!r} holds numbers. Give one plain number such as 1500 or 1.5, "
            "and repeat --where for each further test."
        )
    # A file of single precision holds 0.1 as 0.10000000149.
    with np.errstate(over="ignore"):
        single = np.float32(number)
    is_single = float(str(single)) == number and (column == float(single)).any()
    return float(single) if is_single else number


def _time(column: "pd.Series[Any]", value: str, flag: str) -> object:
    try:
        if column.dtype.kind == "m":
            return pd.Timedelta(value)
        moment = pd.to_datetime(value, format="ISO8601")
        return moment.tz_localize(column.dt.tz)
    except (ValueError, TypeError):
        raise InputError(
            f"{flag}: {column.name!r} holds times. Write one as 2024-01-31, or a duration as 90s."
        ) from None
