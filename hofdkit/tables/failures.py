"""Signs of failed runs that pass for values: failure codes, and a column of statuses."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.errors import listing, name_lines
from hofdkit.remarks.remark import Remark
from hofdkit.tables.table import Table

Floats = NDArray[np.float64]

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
_USUAL_SENTINEL = re.compile(r"-999(?:\.25)?|-?9{4,}(?:\.9+)?|-10{10}|-?[\d.]+e\+(?:[3-9]\d|\d{3})")
_ROUND_CODE = re.compile(r"-?(?:0|1|9+(?:\.9+)?|10{3,}|1e\+\d+)")
_MOST_LEVELS = 10
# How many times the other values' range an unknown marker must lie beyond it.
_FAR = 3
# Among this many columns, as in a field, only those with a wide gap are looked at one by one.
_MANY_COLUMNS = 1000
_WIDE_GAP = 0.25
_TEMPLATES = {
    "failure_code": "{columns} {signs}, far from {their} other values, on {lines}. "
    "It is used as a number; if it marks failed runs, {remedy}.",
    "failed_status": "Column {name!r} seems to be the runs' status, and has {quoted:list3} for the "
    "runs on {lines}. They are fitted like any other. If they failed or are unfinished, {remedy}.",
}


@dataclass(frozen=True)
class Suspicion:
    """Values in some columns of a table that may mark failed runs, and the rows that have them."""

    code: str
    table: Table
    names: list[str]
    values: list[Any]
    rows: "pd.Index[int]"

    @property
    def signs(self) -> list[str]:
        """The values as a user would type them."""
        return [spell(value) if isinstance(value, float) else str(value) for value in self.values]

    def occurs_in(self, frames: Sequence[pd.DataFrame]) -> bool:
        """Tell whether other runs have these values, and would go too if they were markers."""
        for frame in frames:
            hits = frame.drop(index=self.rows).isin(self.values)
            # Nothing is lost with the masked cells of a field, but all with a constant input.
            is_masked = hits.all() & hits.columns.isin(self.table.outputs)
            if (hits.any() & ~is_masked).any():
                return True
        return False

    def warning(self, remedy: str) -> Remark:
        """Word the suspicion."""
        one, names = len(self.names) == 1, listing(self.names, 3)
        return Remark(
            self.code,
            _TEMPLATES[self.code],
            name=self.names[0],
            columns=f"Column {names} has" if one else f"Columns {names} have",
            their="its" if one else "their",
            signs=" and ".join(self.signs),
            quoted=self.signs,
            lines=name_lines(self.table.own_lines(self.rows)),
            remedy=remedy,
        )


def tells_of_failure(cell: str) -> bool:
    """Tell whether a cell is a short message such as 'error' or 'solver crashed'."""
    is_short = len(cell) <= _LONGEST_MESSAGE
    return is_short and bool(_FAILURE.fullmatch(cell)) and not cell[0].isdigit()


def spell(value: float) -> str:
    """Write a number so that, as a marker, it matches to the last digit."""
    return repr(value).removesuffix(".0")


def failure_codes(table: Table, names: list[str], outputs: Collection[str] = ()) -> list[Suspicion]:
    """Find the numbers that may stand for failed runs. Columns with the same ones go together."""
    numeric, outputs = set(table.numeric), set(outputs)
    names = [name for name in names if name in numeric]
    values = table.frame[names].to_numpy(float)
    places: dict[tuple[float, ...], list[int]] = {}
    for k in _with_gaps(values) if len(names) > _MANY_COLUMNS else range(len(names)):
        present = values[~np.isnan(values[:, k]), k]
        codes = far_off_values(present)
        codes += _lone_ends(present[~np.isin(present, codes)], names[k] in outputs)
        if codes:
            places.setdefault(tuple(codes), []).append(k)
    found = []
    for signs, own in places.items():
        rows = table.frame.index[np.flatnonzero(np.isin(values[:, own], signs).any(axis=1))]
        found.append(Suspicion("failure_code", table, [names[k] for k in own], list(signs), rows))
    return found


def _with_gaps(values: Floats) -> list[int]:
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(np.diff(np.sort(values, axis=0), axis=0))
        is_wide = gaps.max(axis=0, initial=0) > _WIDE_GAP * gaps.sum(axis=0)
    ends = np.fmin.reduce(values), np.fmax.reduce(values)
    may_be_code = [((values == end).sum(axis=0) > 1) | (abs(end) >= 999) for end in ends]
    return list(np.flatnonzero(is_wide & (may_be_code[0] | may_be_code[1])).tolist())


def far_off_values(values: Floats) -> list[float]:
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
    # Single precision holds -9999.9 as -9999.900390625.
    with np.errstate(over="ignore"):
        single = np.float32(value)
    meant = float(str(single)) if float(single) == value else value
    return any(_USUAL_SENTINEL.fullmatch(spell(each)) for each in (value, meant))


def _lone_ends(values: Floats, is_output: bool) -> list[float]:
    """Find a repeated least or greatest value that is near the others, yet not one of them."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= _MOST_LEVELS + 1:
        return []
    codes = []
    for ordered, count in (distinct, counts[0]), (distinct[::-1], counts[-1]):
        end, nearest = float(ordered[0]), float(ordered[1])
        # The levels -1, 0, 1, 2 ... are evenly spaced, and few.
        is_level = np.ptp(np.diff(distinct)) == 0 and len(distinct) < 3 * _MOST_LEVELS
        is_only_negative = end < 0 <= nearest and end.is_integer() and not is_level
        # An output that saturates has values right up to its bound. An input may be 0 for 'off'.
        reach = abs(ordered[max(_MOST_LEVELS, len(ordered) // 10) + 1] - nearest)
        is_apart = is_output and _ROUND_CODE.fullmatch(spell(end)) and abs(nearest - end) > reach
        if count > 1 and (is_only_negative or is_apart):
            codes.append(end)
    return codes


def failed_statuses(
    table: Table, rows: "pd.Index[int]", outputs: Collection[str]
) -> list[Suspicion]:
    """Find the columns, other than `outputs`, that call some of these rows failed or unfinished."""
    numeric, found = set(table.numeric), []
    for name in table.frame.columns.difference(list(outputs), sort=False).tolist():
        if name in numeric and not (_SUCCESS_NAME.fullmatch(name) or _EXIT_NAME.fullmatch(name)):
            continue
        column = table.frame.loc[rows, name]
        if signs := _bad_statuses(name, column.dropna().unique().tolist()):
            found.append(Suspicion("failed_status", table, [name], signs, rows[column.isin(signs)]))
    return found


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
