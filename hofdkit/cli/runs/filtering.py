"""Keeping the rows that pass the comparisons of --where. No code is evaluated."""

import operator
import re
import shlex
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.dataset.columns import split_columns
from hofdkit.dataset.failures import failing_inputs
from hofdkit.errors import InputError, suggestion
from hofdkit.remarks.remark import Remark
from hofdkit.tables.cells import Markers, is_ambiguous, to_number
from hofdkit.tables.naming import loose, named, select_one
from hofdkit.tables.remarking import column_warnings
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


def where_flag(name: str, sign: str, value: str) -> str:
    """Write the flag for a comparison, as a shell needs it."""
    test = shlex.quote(f"{name}{sign}{value}")
    return f"--where={test}" if name.startswith("-") else f"--where {test}"


def keep_rows(tests: Sequence[str], tables: Sequence[Table]) -> list[Remark]:
    """Drop the rows that fail a test from tables with the same rows, and say how many are left."""
    owners = {name: table for table in reversed(tables) for name in table.names}
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    notes = []
    for test in tests:
        name, sign, value = _parse(test, names)
        column_warnings(owners[name], [name])  # A faulty column has no type to compare by.
        passes = _compare(owners[name].frame[name], sign, value, f"--where {test!r}")
        if not passes.any():
            raise InputError(f"--where {test!r} leaves none of {len(passes)} rows. Widen it.")
        for table in tables:
            table.frame = table.frame[passes]
        if owners[name].frame[name].nunique(dropna=False) == 1:
            owners[name].aside.setdefault(name, Aside.FIXED)
        test = f"{name!r} {sign} {value}"
        notes.append(Remark("where", _KEPT, kept=int(passes.sum()), total=len(passes), test=test))
    if tests:
        emptied = (
            tables[0].frame.columns[tables[0].frame.isna().all()].difference(tables[0].outputs)
        )
        tables[0].aside |= dict.fromkeys(emptied, Aside.EMPTY)
    return notes


def inputs_behind_filter(
    tests: Sequence[str], tables: Sequence[Table], unfiltered: pd.DataFrame
) -> list[str]:
    """Name the inputs that go with the rows which tests of a status or an output have left out.

    `unfiltered` has the inputs of every row. A test of an input only narrows that input's range.
    """
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    tried = np.ones(len(unfiltered), bool)
    for name, sign, value in (_parse(test, names) for test in tests):
        if name in unfiltered:
            tried &= np.asarray(_compare(unfiltered[name], sign, value, "--where"))
    if not (lost := tried & ~unfiltered.index.isin(tables[0].frame.index)).any():
        return []
    found = failing_inputs(lost, split_columns(unfiltered, "X"), None, tried, keeps_blanks=False)
    return [str(unfiltered.columns[i]) for i in found]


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
    if is_equality and value not in levels and Markers().in_text(value):
        return column.isna() if compare is operator.eq else column.notna()
    wanted: Any
    if column.dtype.kind == "f":
        wanted = _number(column, value, flag)
    elif not is_text:
        wanted = _time(column, value, flag)
    elif is_equality or column.dtype != object:
        wanted = levels.get(_level(list(levels), value, flag, is_needed=sign != "!="), value)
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


def _level(levels: list[str], value: str, flag: str, *, is_needed: bool) -> str:
    alike = [value] if value in levels else [c for c in levels if loose(c) == loose(value)]
    if len(alike) == 1:
        return alike[0]
    if alike or is_needed:
        raise InputError(f"{flag}: no row has just {value!r}. {suggestion(value, levels)}")
    return value
