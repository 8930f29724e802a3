"""Finding rows of totals, means and bounds among the runs, by their label or by their values."""

import re
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.arrays import Bools, Floats
from hofdkit.tables.roles import counts_runs
from hofdkit.tables.table import Table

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
        if (unnumbered := _unnumbered(name, cells)) is not None:
            is_summary |= unnumbered
            numeric = [other for other in numeric if other != name]
        elif name not in numeric and cells.dtype == object:
            is_summary |= _named_as_statistics(cells)
    values = frame[numeric].to_numpy(float)
    is_summary &= ~np.isnan(values).all(axis=1)  # Those are failed runs.
    values = values[:, :: 1 + len(numeric) // _SAMPLE_COLUMNS]
    if len(numeric) > 1:
        with np.errstate(all="ignore"):
            # The first rows are the last, in reverse.
            for find, step in (_subtotals, 1), (_last_statistics, 1), (_last_statistics, -1):
                rest = np.flatnonzero(~is_summary)[::step]
                is_summary[rest[find(values[rest] if is_summary.any() else values[::step])]] = True
    return list(frame.index[is_summary].tolist())


def _unnumbered(name: str, cells: "pd.Series[Any]") -> Bools | None:
    """Mark the rows in which a run counter has a word or a blank; None if this is no counter."""
    if cells.dtype.kind not in "iufO" or pd.to_numeric(cells[:50], "coerce").isna().mean() > 0.5:
        return None
    numbers = pd.to_numeric(cells, "coerce").astype(float)
    lacking = numbers.isna().to_numpy(copy=True)
    counted = numbers.to_numpy(float)[~lacking]
    if len(counted) < _FEWEST_RUNS or not counts_runs(name, counted):
        return None
    lacking[lacking] = [not _RUN_NAME.fullmatch(str(cell)) for cell in cells[lacking]]
    return np.asarray(lacking & (lacking.sum() <= max(_MOST_SUMMARIES, len(cells) // 5)))


def _named_as_statistics(cells: "pd.Series[str]") -> Bools:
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
        place = next((int(k) for k in places if _are_sums(block[[k]], block[:k])[0]), None)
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
        runs, rows = values[:end], values[end:]
        sure = _are_sums(rows, runs) | _are_means(rows, runs)
        if sure.any():
            frame = pd.DataFrame(runs)
            others = frame.agg(["min", "max", "median", "std", "var", "count"]).to_numpy(float)
            others = np.vstack([others, frame.std(ddof=0)])
            alike = np.isclose(rows[:, None], others, rtol=0.01) | np.isnan(rows[:, None])
            if (alike.all(axis=2).any(axis=1) | sure).all():
                return list(range(end, len(values)))
    return []


def _may_end_in_statistics(values: Floats) -> bool:
    """Spare a long table the search, unless a last row is near its mean or beyond its range."""
    if len(values) < 1000:
        return True
    runs, rows = values[:-_MOST_SUMMARIES], values[-_MOST_SUMMARIES:]
    sample = pd.DataFrame(runs[:: len(runs) // 500])
    distance = abs(rows - sample.mean().to_numpy()) / sample.std().to_numpy()
    return bool((~(distance > 0.25)).all(axis=1).any() or ((distance > 6).sum(axis=1) > 1).any())


def _are_sums(rows: Floats, runs: Floats) -> Bools:
    errors, largest = abs(rows - np.nansum(runs, axis=0)), np.fmax.reduce(abs(runs))
    found: Bools = ~(errors > 0.01 * abs(rows) + 1e-9 * largest).any(axis=1)
    for k in np.flatnonzero(found):
        # Small whole numbers and the levels of a design add up to one another by chance.
        size = abs(rows[k])
        is_large = (size > 2 * largest) & (np.count_nonzero(runs, axis=0) >= _FEWEST_RUNS)
        is_exact = (errors[k] < 1e-5 * size) & (size != size.round(2)) & (abs(runs) != size).all(0)
        found[k] = (is_large | is_exact).sum() > 1
    return found


def _are_means(rows: Floats, runs: Floats) -> Bools:
    counts = np.count_nonzero(~np.isnan(runs), axis=0)
    mean = np.nansum(runs, axis=0) / counts
    spread = np.sqrt(np.nansum((runs - mean) ** 2, axis=0) / (counts - 1))
    errors = abs(rows - mean) - 1e-12 * abs(mean)
    found: Bools = ~(errors > 0.01 * spread).any(axis=1)
    for k in np.flatnonzero(found):
        # Half a unit in the last decimal place that each number shows.
        places = np.array([len(np.format_float_positional(v).partition(".")[2]) for v in rows[k]])
        tolerance = np.clip(0.5 * 10.0**-places, 1e-4 * spread, 0.01 * spread)
        # The centre point of a symmetric design is a run, though it is the mean of the others.
        is_skewed = abs(rows[k] - (np.fmin.reduce(runs) + np.fmax.reduce(runs)) / 2) > 2 * tolerance
        is_new = (runs != rows[k]).all(axis=0)
        found[k] = (
            not (errors[k] > tolerance).any()
            and (is_skewed & is_new).sum() >= max(2, np.count_nonzero(spread > 0) / 2)
            and pd.DataFrame(runs).nunique().max() >= _FEWEST_RUNS
        )
    return found
