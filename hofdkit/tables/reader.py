"""Reading a file of any supported format into a `Table`."""

import gzip
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hofdkit.errors import InputError, name_lines
from hofdkit.tables import binary
from hofdkit.tables.cells import Markers
from hofdkit.tables.columns import Column, from_cells, from_numbers
from hofdkit.tables.decimals import decimal_marks, mark_note
from hofdkit.tables.naming import column_names, select_present
from hofdkit.tables.roles import columns_aside, is_label_name
from hofdkit.tables.summaries import summary_lines
from hofdkit.tables.table import Grid, ReadOptions, Table
from hofdkit.tables.text.bulk import read_bulk
from hofdkit.tables.text.decoding import clean, decode
from hofdkit.tables.text.layout import Layout, lay_out
from hofdkit.tables.text.splitting import split


def read_table(path: str, options: ReadOptions, likely_decimal: str | None = None) -> Table:
    """Read a file, or standard input for '-'. Its content tells its format; its name does not.

    `likely_decimal` is the decimal mark of a file that came with this one.
    """
    table = Table(source_name(path), pd.DataFrame())
    with blamed_on(table.source):
        data = read_bytes(path)
        if data.startswith(b"\x93NUMPY"):
            _take_frame(table, binary.read_array(data), options, likely_decimal)
        elif data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:1024]):
            _take_frame(table, binary.read_parquet(data), options, likely_decimal)
        elif data.startswith(b"PK\x03\x04"):
            grid = binary.read_workbook(data, options, table.notes)
            _take_grid(table, grid, options, likely_decimal)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("This is an xls or a locked workbook. Save it as plain xlsx or CSV.")
        else:
            _take_text(table, decode(data, options.encoding, table.notes), options, likely_decimal)
    aside = columns_aside(table.frame)
    # A faulty column looks like free text, but must not be dropped as such.
    table.aside = {name: reason for name, reason in aside.items() if name not in table.faults}
    return table


def source_name(path: str) -> str:
    """Give what messages call a file."""
    return "standard input" if path == "-" else path


@contextmanager
def blamed_on(source: str) -> Iterator[None]:
    """Start the message of any `InputError` with what it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def read_bytes(path: str) -> bytes:
    """Read a whole file, or standard input for '-', and undo gzip."""
    try:
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the path of a file that you can read.") from None
    if data.startswith(b"\x1f\x8b"):
        with binary.damage_reported("gzip"):
            return gzip.decompress(data)
    return data


def _take_text(table: Table, text: str, options: ReadOptions, likely: str | None) -> None:
    bulk = read_bulk(text, options, likely)
    if bulk is None:
        _take_grid(table, split(text, options, likely), options, likely)
        return
    layout, decimal = bulk
    _take_layout(table, layout, options)
    _take_runs(table, options, None, None, settled=decimal or ".")
    table.decimal = decimal


def _take_grid(table: Table, grid: Grid, options: ReadOptions, likely: str | None) -> None:
    _take_layout(table, lay_out(grid, options), options)
    _take_runs(table, options, grid.delimiter, likely)


def _take_layout(table: Table, layout: Layout, options: ReadOptions) -> None:
    table.frame, table.gaps = layout.frame, layout.gaps
    table.has_names = bool(layout.header or options.names)
    table.notes += layout.notes


def _take_frame(
    table: Table, frame: pd.DataFrame, options: ReadOptions, likely: str | None
) -> None:
    if frame.empty:
        raise InputError("It is empty. The table needs a row for each run.")
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    found = None if unnamed else [clean(str(name)) for name in frame.columns]
    table.has_names = bool(found or options.names)
    frame.columns = pd.Index(column_names(found, options, frame.shape[1]))
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    for name, column in frame.items():
        if column.dtype.kind not in "iufmM" and not isinstance(column.dtype, pd.CategoricalDtype):
            frame[name] = column.astype(object).map(binary.cell_text).astype(object)
    table.frame = frame
    _take_runs(table, options, None, likely)


def _take_runs(
    table: Table,
    options: ReadOptions,
    delimiter: str | None,
    likely_decimal: str | None,
    settled: str | None = None,
) -> None:
    """Type the columns, without the rows that sum up the runs. `settled` is a known mark."""
    untyped, decimal = table.frame, settled or options.decimal
    _give_types(table, options, delimiter, decimal, likely_decimal)
    if not options.are_new_rows and (lines := summary_lines(table)):
        table.notes.append(
            f"Skipped {name_lines(lines)}: totals, means or bounds, to judge by their labels or "
            "values. If they are runs, label them like the others."
        )
        table.frame = untyped.drop(index=lines)
        table.doubts, table.faults, table.guesses, table.units = {}, {}, {}, {}
        _give_types(table, options, delimiter, decimal, likely_decimal)


def _give_types(
    table: Table,
    options: ReadOptions,
    delimiter: str | None,
    decimal: str | None,
    likely_decimal: str | None,
) -> None:
    frame, markers = table.frame, Markers(options.missing)
    text = {name: frame[name].to_numpy() for name in table.names if frame[name].dtype == object}
    table.cells = {name: frame[name] for name in text}
    marks: dict[str, str | None] = dict.fromkeys(text, decimal)
    table.decimal = decimal
    if decimal is None:
        marks, table.decimal = decimal_marks(text, delimiter, likely_decimal)
    categorical = select_present(options.categorical, table.names)
    typed = {}
    for name in table.names:
        series = frame[name]
        if name in text:
            # Run names mix numbers and words: PEST has 'base' among 0, 1, 2.
            are_labels = is_label_name(name) and name == table.names[0] and _are_labels(series)
            keep_words = name in categorical or are_labels
            column = from_cells(
                series,
                marks[name],
                markers,
                keep_words=keep_words,
                has_codes=not options.are_new_rows,
            )
            if options.decimal is None and column.values.dtype.kind == "f":
                guess = mark_note(name, text[name], marks[name] or ".", table.decimal, delimiter)
                column = replace(column, guess=guess)
        elif series.dtype.kind in "iuf":
            column = from_numbers(series.to_numpy(float, na_value=np.nan), series, markers)
        else:
            typed[name] = series
            continue
        typed[name] = pd.Series(column.values, index=frame.index, dtype=column.values.dtype)
        _record(table, name, column)
    table.frame = pd.DataFrame(typed)


def _are_labels(cells: "pd.Series[str]") -> bool:
    return cells.nunique() > 0.9 * len(cells) and not any("." in cell for cell in cells)


def _record(table: Table, name: str, column: Column) -> None:
    if column.doubt:
        table.doubts[name] = column.doubt
    if column.fault:
        table.faults[name] = column.fault
    if column.guess:
        table.guesses[name] = column.guess
    if column.unit:
        table.units[name] = column.unit
