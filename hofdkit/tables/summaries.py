"""Finding rows of totals, means and bounds among the runs, by their label or by their values."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.tables.roles import counts_runs
from hofdkit.tables.table import Table

Floats = NDArray[np.float64]

STATISTIC = re.compile(
    r"(?:(?:grand |sub[ -]?)?totals?|sum|mean|average|avg|median|min|max|minimum|maximum|count"
    r"|variance|sd|std|std?\.? ?dev(?:iation)?|standard (?:deviation|error)|lower|upper"
    r"|summe|gesamt|mittelwert|standardabweichung|moyenne)"
    r"\.?(?:[ _](?:values?|bounds?|limits?|of .*|\(.*\)))?:?",
    re.IGNORECASE,
)
# Among numbered runs: PEST's 'base' and its like, and reruns such as '12b'.
_RUN_NAME = re.compile(r"base(?:line)?|nominal|ref(?:erence)?|default|\d++[ _-]?[a-z]?\d*", re.I)
_FEWEST_RUNS = 5
_MOST_SUMMARIES = 8
# So many columns show a total beyond doubt, and more only take longer.
_SAMPLE_COLUMNS = 1000


def summary_lines(table: Table) -> list[int]:
    """List the lines of a typed table that sum up its runs."""
    frame = table.frame
    if len(frame) <= _FEWEST_RUNS:
        return []
    numeric = table.numeric
    is_summary = np.zeros(len(frame), bool)
    for name in table.names[:2]:
        cells = (table.cells if name in table.cells else frame)[name]
        if (uncounted := _uncounted(name, cells)) is not None:
            is_summary |= uncounted
            numeric = [other for other in numeric if other != name]
        elif name not in numeric and cells.dtype == object:
            is_summary |= _named_as_statistics(cells)
    values = frame[numeric].to_numpy(float)
    is_summary &= ~np.isnan(values).all(axis=1)  # Those are failed runs.
    values = values[:, :: 1 + len(numeric) // _SAMPLE_COLUMNS]
    if len(numeric) > 1:
        with np.errstate(all="ignore"):
            for find in _subtotals, _last_statistics, _first_statistics:
                rest = np.flatnonzero(~is_summary)
                is_summary[rest[find(values[rest] if is_summary.any() else values)]] = True
    return list(frame.index[is_summary].tolist())


def _uncounted(name: str, cells: "pd.Series[Any]") -> NDArray[np.bool_] | None:
    """Mark the rows in which a run counter has a word or a blank; None if this is no counter."""
    if cells.dtype.kind not in "iufO" or _numbers(cells.iloc[:50]).notna().mean() < 0.5:
        return None
    numbers = _numbers(cells)
    lacking = numbers.isna().to_numpy(copy=True)
    counted = numbers.to_numpy(float)[~lacking]
    if len(counted) < _FEWEST_RUNS or not counts_runs(name, counted):
        return None
    lacking[lacking] = [not _RUN_NAME.fullmatch(str(cell)) for cell in cells[lacking]]
    return np.asarray(lacking & (lacking.sum() <= max(_MOST_SUMMARIES, len(cells) // 5)))


def _numbers(cells: "pd.Series[Any]") -> "pd.Series[float]":
    return pd.to_numeric(cells, errors="coerce").astype(float)


def _named_as_statistics(cells: "pd.Series[str]") -> NDArray[np.bool_]:
    """Mark 'Total' and the like among row labels. Among categories, 'max' may well be one."""
    distinct = cells.unique()
    are_labels = len(distinct) > max(0.7 * len(cells), _FEWEST_RUNS)
    found = list(filter(STATISTIC.fullmatch, distinct)) if are_labels else []
    return np.asarray(cells.isin(found))


def _subtotals(values: Floats) -> list[int]:
    """Find the rows that are the sum of all rows since the last such row."""
    found: list[int] = []
    start, reach = 0, len(values)
    while len(block := values[start : start + reach]) > _FEWEST_RUNS:
        places = np.arange(_FEWEST_RUNS, len(block))
        for column in block.T:
            if len(places):
                sums, own = np.nancumsum(column)[places - 1], column[places]
                places = places[~(abs(own - sums) > 0.01 * abs(sums))]
        # Long stretches of zeros or blanks would all be candidates.
        places = places[(abs(block[places]) > 0).sum(axis=1) > 1][:100]
        place = next((int(k) for k in places if _is_sum(block[k], block[:k])), None)
        if place is not None:
            found.append(start + place)
            start, reach = start + place + 1, 2 * place
        elif start + reach < len(values):
            reach *= 4
        else:
            break
    return found


def _last_statistics(values: Floats) -> list[int]:
    """Find the last rows, if all are statistics of the others and one is their sum or mean."""
    if len(values) <= _FEWEST_RUNS or not _may_end_in_statistics(values):
        return []
    for end in range(max(len(values) - _MOST_SUMMARIES, _FEWEST_RUNS), len(values)):
        runs, rows = pd.DataFrame(values[:end]), values[end:]
        sure = [_is_sum(row, values[:end]) or _is_mean(row, runs) for row in rows]
        if any(sure):
            others = runs.agg(["min", "max", "median", "std", "var", "count"]).to_numpy(float)
            others = np.vstack([others, runs.std(ddof=0)])
            alike = np.isclose(rows[:, None], others, rtol=0.01) | np.isnan(rows[:, None])
            if (alike.all(axis=2).any(axis=1) | sure).all():
                return list(range(end, len(values)))
    return []


def _first_statistics(values: Floats) -> list[int]:
    return [len(values) - 1 - place for place in _last_statistics(values[::-1])]


def _may_end_in_statistics(values: Floats) -> bool:
    """Spare a long table the search, unless a last row is near its mean or beyond its range."""
    if len(values) < 1000:
        return True
    runs, rows = values[:-_MOST_SUMMARIES], values[-_MOST_SUMMARIES:]
    sample = pd.DataFrame(runs[:: len(runs) // 500])
    distance = abs(rows - sample.mean().to_numpy()) / sample.std().to_numpy()
    return bool((~(distance > 0.25)).all(axis=1).any() or ((distance > 6).sum(axis=1) > 1).any())


def _is_sum(row: Floats, runs: Floats) -> bool:
    error = abs(row - np.nansum(runs, axis=0))
    if (error > 0.01 * abs(row) + 1e-9 * np.fmax.reduce(abs(runs))).any():
        return False
    # Small whole numbers and the levels of a design add up to one another by chance.
    is_large = (abs(row) > 2 * np.fmax.reduce(abs(runs))) & (
        np.count_nonzero(runs, axis=0) >= _FEWEST_RUNS
    )
    is_exact = (error < 1e-5 * abs(row)) & (row != row.round(2)) & (abs(runs) != abs(row)).all(0)
    return bool((is_large | is_exact).sum() > 1)


def _is_mean(row: Floats, runs: pd.DataFrame) -> bool:
    mean, spread = runs.mean().to_numpy(), runs.std().to_numpy()
    rounding = np.array([_rounding(value) for value in row])
    tolerance = np.clip(rounding, 1e-4 * spread, 0.01 * spread) + 1e-12 * abs(mean)
    if (abs(row - mean) > tolerance).any() or runs.nunique().max() < _FEWEST_RUNS:
        return False
    # The centre point of a symmetric design is a run, though it is the mean of the others.
    is_skewed = abs(row - (runs.min() + runs.max()).to_numpy() / 2) > 2 * tolerance
    is_new = (runs.to_numpy() != row).all(axis=0)
    return bool((is_skewed & is_new).sum() >= max(2, np.count_nonzero(spread > 0) / 2))


def _rounding(value: float) -> float:
    """Give half a unit in the last decimal place that a number shows."""
    return 0.5 * 10.0 ** -len(np.format_float_positional(value).partition(".")[2])
