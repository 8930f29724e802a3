"""The two layouts in which NetLogo's BehaviorSpace writes its results.

Both start with six lines about the model. The table then has a row for each run and step. The
spreadsheet has a group of columns for each run: its settings first, and its measurements below.
"""

from dataclasses import replace
from itertools import groupby

from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remark
from hofdkit.tables.limits import check_shape
from hofdkit.tables.roles import NETLOGO_RUN, NETLOGO_STEP
from hofdkit.tables.text.rows import Grid, Row

_PREAMBLE_ROWS = 6
_EVERY_STEP = "[all run data]"
_LAST_STEP = ("[final value]", "[initial & final values]")
_STEP_COUNTS = ("[steps]", "[total steps]")
_TRANSPOSED = Remark(
    "netlogo_spreadsheet",
    "NetLogo's spreadsheet is read as its table, with a row for each run and step. "
    "Line numbers count those rows.",
)


def as_table(grid: Grid) -> Grid:
    """Give BehaviorSpace's results as a plain table, and any other grid as it is."""
    firsts = [row.cells[0].casefold() for row in grid.rows[: _PREAMBLE_ROWS + 1]]
    if NETLOGO_RUN in firsts:
        rows = grid.rows[firsts.index(NETLOGO_RUN) :]
    elif "min-pxcor" in firsts and firsts[0].startswith("behaviorspace"):
        rows = grid.rows[firsts.index("min-pxcor") + 2 :]
    else:
        return grid
    if rows and rows[0].cells[0] == NETLOGO_RUN and "".join(rows[0].cells[1:2]).isdecimal():
        return Grid(_transposed([row.cells for row in rows]), grid.delimiter, notes=[_TRANSPOSED])
    return replace(grid, rows=rows)


def _transposed(rows: list[list[str]]) -> list[Row]:
    width = len(rows[0])
    check_shape(len(rows), width)
    rows = [(row + [""] * width)[:width] for row in rows]
    runs = [list(own) for run, own in groupby(range(1, width), rows[0].__getitem__) if run]
    titles = [row[0] for row in rows]
    start = next((k for k, title in enumerate(titles) if title in (_EVERY_STEP, *_LAST_STEP)), None)
    if start is None:
        raise InputError("NetLogo's spreadsheet has no measurements. Run it with a reporter.")
    settings = [row for row in rows[:start] if row is rows[0] or not row[0].startswith("[")]
    counts = next((row for row in rows[:start] if row[0] in _STEP_COUNTS), [""] * width)
    reporters = [rows[start][k] for k in runs[0]]
    # Older versions give no step among the reporters.
    lacks_step = NETLOGO_STEP not in reporters
    table = [[row[0] for row in settings] + [NETLOGO_STEP] * lacks_step + reporters]
    for own in runs:
        if [rows[start][k] for k in own] != reporters:
            raise InputError(
                f"Run {rows[0][own[0]]} has other reporters than the first. "
                "Give the file as NetLogo wrote it."
            )
        measured = [
            (str(step), [row[k] for k in own]) for step, row in enumerate(rows[start + 1 :])
        ]
        measured = [(step, cells) for step, cells in measured if any(cells)]
        if titles[start] != _EVERY_STEP or not measured:
            measured = [(counts[own[0]], measured[-1][1] if measured else [""] * len(own))]
        given = [row[own[0]] for row in settings]
        table += [given + [step] * lacks_step + cells for step, cells in measured]
    return [Row(line, cells) for line, cells in enumerate(table)]
