"""From rows of cells to named columns of text."""

import numpy as np
import pandas as pd

from hofdkit.errors import InputError
from hofdkit.tables.cells import Markers, is_number
from hofdkit.tables.naming import column_names, named
from hofdkit.tables.table import ReadOptions, Table
from hofdkit.tables.text.body import find_runs, last_totals
from hofdkit.tables.text.header import find_header
from hofdkit.tables.text.netlogo import as_table
from hofdkit.tables.text.rows import Grid, Row, Shape, usual_width
from hofdkit.tables.units import quantity


def lay_out(grid: Grid, options: ReadOptions) -> Table:
    """Find the names and the runs. The columns are still text."""
    grid = as_table(grid)
    if not grid.rows:
        raise InputError("It is empty, or has only comments. The table needs a row for each run.")
    markers = Markers(options.missing)
    if words := _table_of_words(grid, options):
        header, rows = words
        shape = Shape(len(header.cells) if header else usual_width(rows), [], markers)
    else:
        shape = Shape.of(grid.rows, markers)
        header, rows = find_header(grid, shape, options.header)
    keep_totals = options.are_new_rows or options.keep_summaries
    runs, notes = find_runs(grid, header, rows, shape, keep_totals=keep_totals)
    cells = np.array([run.cells for run in runs], dtype=object)
    found = header.cells if header else []
    if header and len(found) == shape.width - 1 and shape.numeric[-1] == len(found):
        found = ["", *found]  # R's row labels.
    found = (found + [""] * cells.shape[1])[: cells.shape[1]]
    # With no names to go by, an empty column may hold the place of an input.
    keeps_places = header is None and len(found) == len(options.names or options.expected)
    used = [k for k, name in enumerate(found) if name or keeps_places or cells[:, k].any()]
    frame = pd.DataFrame(
        cells[:, used],
        index=[run.line for run in runs],
        columns=column_names([found[k] for k in used] if header else None, options, len(used)),
        dtype=object,
    )
    table = Table(frame, delimiter=grid.delimiter, notes=grid.notes + notes)
    table.has_names = bool(header or options.names)
    table.gaps = _gaps(grid, header, runs, shape, options.skip_rows)
    table.summaries = last_totals(runs, shape) if options.keep_summaries else []
    return table


def _table_of_words(grid: Grid, options: ReadOptions) -> tuple[Row | None, list[Row]] | None:
    """Give the header and the runs of a table that has no numbers to tell them apart by."""
    if any(is_number(cell) for row in grid.rows for cell in row.cells):
        return None
    if not options.expected:
        # Every number may have its unit.
        rows = grid.rows
        start = next((k for k, row in enumerate(rows) if any(map(quantity, row.cells))), None)
        if start is None:
            return None
        start = max(start, 1) if options.header else start
        return rows[start - 1] if start and options.header is not False else None, rows[start:]
    if options.header is not False:
        for place, row in enumerate(grid.rows):
            if options.header or any(named(name, row.cells) for name in options.expected):
                return row, grid.rows[place + 1 :]
    return None, grid.rows


def _gaps(grid: Grid, header: Row | None, runs: list[Row], shape: Shape, skipped: int) -> list[int]:
    first, last = runs[0].line, runs[-1].line
    top = header.line if header else first if grid.rows[0].line < first else skipped
    # A last row with only its categories filled in has been taken for a footnote.
    below = [row for row in grid.rows if row.line > last]
    bare = [row for row in below if not (shape.numbers(row) or shape.words(row))]
    return [
        row.line
        for row in grid.blanks + bare
        if row.line > top
        and (len(row.cells) == shape.width or (shape.width == 1 and row.line < last))
    ]
