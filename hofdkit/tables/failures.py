"""Signs of failed runs that pass for values: failure codes, and a column of statuses."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.arrays import Floats
from hofdkit.errors import listing, name_lines
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.review import abridged
from hofdkit.tables.table import Table

# The command's columns that are in use. None stands for a whole table, read without the command.
Frames = Sequence[pd.DataFrame] | None

_FAILURE = re.compile(
    r"(?:\w+[ _]){0,2}(?:err(?:or)?|fail(?:ed|ure)?|crash(?:ed)?|diverged|abort(?:ed)?|killed"
    r"|timed?[ _]?out|(?:not|non|no|un)[ _-]?converge\w*)(?:[ _:].{0,60}|[.!])?",
    re.IGNORECASE,
)
_LONGEST_MESSAGE = 200
# These tell of a run only in a column of statuses: 'running' and 'pruned' may be categories.
_UNFINISHED = re.compile(
    r"(?:\w+\.)?(?:pruned|running|waiting|pending|queued|paused|cancell?ed|(?:early[ _])?stopped"
    r"|abandoned|interrupted|unfinished|incomplete|errored|out[ _]of[ _]memory)",
    re.IGNORECASE,
)
_FINISHED = re.compile(
    r"(?:\w+\.)?(?:completed?|finished|done|ok|success(?:ful)?|succeeded|terminated)", re.I
)
_SUCCESS_NAME = re.compile(r"(?:is[ _]?)?(?:converged|success(?:ful)?|succeeded|ok|valid)", re.I)
_EXIT_NAME = re.compile(r"(?:exit|return|error)[ _]?(?:code|status)", re.IGNORECASE)
_USUAL_CODE = re.compile(r"-999(?:\.25)?|-?9{4,}(?:\.9+)?|-10{10}|-?[\d.]+e\+(?:[3-9]\d|\d{3})")
_ROUND_CODE = re.compile(r"-?(?:0|1|9+(?:\.9+)?|10{3,}|1e\+\d+)")
_MOST_LEVELS = 10
# How many times the other values' range an unknown marker must lie beyond it.
_FAR = 3
# Among this many columns, as in a field, only those with a wide gap are looked at one by one.
_MANY_COLUMNS = 1000
_WIDE_GAP = 0.25
_MOST_COMPARISONS = 7
_CODES = (
    "{columns} {codes}, far from {their} other values, on {lines}. "
    "It is used as a number; if it marks failed runs, {remedy}."
)
_STATUSES = (
    "Column {name!r} seems to be the runs' status, and has {signs:list3} for the runs on {lines}. "
    "They are fitted like any other. If they failed or are unfinished, {remedy}."
)


def tells_of_failure(cell: str) -> bool:
    """Tell whether a cell is a short message such as 'error' or 'solver crashed'."""
    is_short = len(cell) <= _LONGEST_MESSAGE
    return is_short and bool(_FAILURE.fullmatch(cell)) and not cell[0].isdigit()


def spell(value: object) -> str:
    """Write a cell as a user would type it, and a number to the last digit."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def code_warnings(
    table: Table, names: list[str], outputs: Collection[str] = (), in_use: Frames = None
) -> list[Remark]:
    """Point out numbers that may stand for failed runs. Columns with the same ones go together.

    A marker is advised only if it would blank no good run in the columns that are `in_use`.
    """
    numeric, outputs = set(table.numeric), set(outputs)
    names = [name for name in names if name in numeric]
    values = table.frame[names].to_numpy(float)
    holders: dict[tuple[float, ...], list[str]] = {}
    for k in _with_gaps(values) if len(names) > _MANY_COLUMNS else range(len(names)):
        if found := failure_codes(values[:, k], is_output=names[k] in outputs):
            holders.setdefault(tuple(found), []).append(names[k])
    warnings = []
    for codes, own in holders.items():
        fields = {
            "columns": f"Columns {listing(own, 3)} have" if own[1:] else f"Column {own[0]!r} has",
            "codes": " and ".join(map(spell, codes)),
            "their": "their" if own[1:] else "its",
            **_advice(table, table.frame[own], codes, in_use, can_mark=True),
        }
        warnings.append(Remark("failure_code", _CODES, name=own[0], **fields))
    return abridged(table, warnings)


def status_warnings(
    table: Table,
    rows: "pd.Index[int]",
    outputs: Collection[str],
    inputs: Collection[str] = (),
    in_use: Frames = None,
) -> list[Remark]:
    """Point out those `rows` that a column, other than `outputs`, calls failed or unfinished."""
    numeric, warnings = set(table.numeric), []
    for name in table.frame.columns.difference(list(outputs), sort=False).tolist():
        if name in numeric and not (_SUCCESS_NAME.fullmatch(name) or _EXIT_NAME.fullmatch(name)):
            continue
        cells = table.frame.loc[rows, [name]]
        if bad := _bad_statuses(name, cells[name].dropna().unique().tolist()):
            # A blank leaves a run out only if it is in an input.
            can_mark = name in inputs and name not in numeric
            signs, advice = list(map(spell, bad)), _advice(table, cells, bad, in_use, can_mark)
            warnings.append(Remark("failed_status", _STATUSES, name=name, signs=signs, **advice))
    return abridged(table, warnings)


def _advice(
    table: Table, cells: pd.DataFrame, signs: Sequence[Any], in_use: Frames, can_mark: bool
) -> dict[str, str]:
    """Name the lines whose cells have these signs, and the option that leaves out just those."""
    cells = cells[cells.isin(signs).any(axis=1)]
    lines = name_lines(table.own_lines(cells.index))
    for frame in [table.frame] if in_use is None else in_use:
        hits = frame.drop(index=cells.index).isin(signs)
        # Nothing is lost with the masked cells of a field, but all with a constant input.
        can_mark &= not (hits.any() & ~(hits.all() & hits.columns.isin(table.outputs))).any()
    if can_mark:
        markers = [int(s) if isinstance(s, float) and spell(s) == f"{s:.0f}" else s for s in signs]
        return {"lines": lines, "remedy": phrase("give {@missing=}", missing=markers)}
    tests: list[str] = []
    for sign in signs:
        while (counts := (cells == sign).sum()).any() and len(tests) < _MOST_COMPARISONS:
            tests.append(f"{counts.idxmax()}!={spell(sign)}")
            cells = cells[cells[counts.idxmax()] != sign]
    filtered = phrase("give {@where=}", where=tests) if cells.empty else "make those cells blank"
    return {"lines": lines, "remedy": filtered if in_use else "leave out those rows"}


def _with_gaps(values: Floats) -> list[int]:
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(np.diff(np.sort(values, axis=0), axis=0))
        is_wide = gaps.max(axis=0, initial=0) > _WIDE_GAP * gaps.sum(axis=0)
    ends = np.fmin.reduce(values), np.fmax.reduce(values)
    may_be_code = [((values == end).sum(axis=0) > 1) | (abs(end) >= 999) for end in ends]
    return list(np.flatnonzero(is_wide & (may_be_code[0] | may_be_code[1])).tolist())


def failure_codes(values: Floats, *, is_output: bool = False) -> list[float]:
    """Find the values at either end that are repeated or usual codes, and apart from the rest."""
    core = distinct = np.unique(values[~np.isnan(values)])
    suspects: list[float] = []
    for end in (0, -1) * 3:
        if len(core) > 1 and ((values == core[end]).sum() > 1 or _is_usual(float(core[end]))):
            suspects.append(float(core[end]))
            core = core[:-1] if end else core[1:]
    if not suspects:
        return []
    # The levels of a design, such as 1, 10 and 1000, are repeated and far apart too.
    is_measured, low, high, codes = len(core) > _MOST_LEVELS, float(core[0]), float(core[-1]), []
    for value in sorted(suspects, key=lambda value: max(low - value, value - high)):
        gap, span = max(low - value, value - high), high - low
        is_far = gap > span if _is_usual(value) else is_measured and gap > _FAR * span
        rest = distinct[~np.isin(distinct, [v for v in suspects if v != value and _is_usual(v)])]
        if is_far or _is_near_code(value, gap, rest, is_output):
            codes.append(value)
        else:
            low, high = min(low, value), max(high, value)
    return codes


def _is_usual(value: float) -> bool:
    # Single precision holds -9999.9 as -9999.900390625, which is the same to seven digits.
    return any(map(_USUAL_CODE.fullmatch, (spell(value), f"{value:.7g}")))


def _is_near_code(value: float, gap: float, distinct: Floats, is_output: bool) -> bool:
    """Tell whether a value, `gap` beyond the others, is the one negative or a round output."""
    if len(distinct) <= _MOST_LEVELS + 1:
        return False
    if value.is_integer() and value < 0 <= distinct[1]:
        # The levels -1, 0, 1, 2 ... are evenly spaced, and few.
        return len(distinct) >= 3 * _MOST_LEVELS or len(set(np.diff(distinct))) > 1
    # An output that saturates has values right up to its bound. An input may be 0 for 'off'.
    within = np.count_nonzero((value - 2 * gap < distinct) & (distinct < value + 2 * gap))
    is_apart = within > max(_MOST_LEVELS, len(distinct) // 10) + 1
    return bool(is_output and is_apart and _ROUND_CODE.fullmatch(spell(value)))


def _bad_statuses(name: str, levels: list[Any]) -> list[Any]:
    if len(levels) > _MOST_LEVELS:
        return []
    if _EXIT_NAME.fullmatch(name) and 0 in levels:
        return [level for level in levels if level != 0]
    denials = ("false", "no", "0.0") if _SUCCESS_NAME.fullmatch(name) and len(levels) == 2 else ()
    is_status = any(_FINISHED.fullmatch(str(level)) for level in levels)
    return [
        level
        for level in levels
        if tells_of_failure(str(level))
        or str(level).lower() in denials
        or (is_status and _UNFINISHED.fullmatch(str(level)))
    ]
