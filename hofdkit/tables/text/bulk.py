"""Reading a long and regular text with pandas.

The two ends of the file are read cell by cell, which settles its layout. pandas then reads all the
runs. Its result stands only if the careful reading could not have differed: one run on every line,
each of full width, and only plain numbers where the ends have numbers.
"""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.tables.cells import Markers, is_number
from hofdkit.tables.decimals import decimal_marks
from hofdkit.tables.table import SPACES, Grid, ReadOptions, Table
from hofdkit.tables.text.layout import lay_out
from hofdkit.tables.text.splitting import COMMENT, split

_HEAD_LINES = 300
_TAIL_LINES = 20
_FEWEST_RUNS = 150
_USUAL_MARKERS = ["NaN", "nan", "-nan", "NAN", "NA", "N/A", "n/a", "#N/A", "?"]
# Before version 3.1, pandas gets the last digit right only on request.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT_FLOATS: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


def read_bulk(text: str, options: ReadOptions) -> Table | None:
    """Give the runs and the decimal mark that they show, or None if the text needs more care.

    The columns of numbers come as floats, and the others as trimmed text.
    """
    *head, rest = text.rstrip("\n").split("\n", options.skip_rows + _HEAD_LINES)
    middle, *tail = rest.rsplit("\n", _TAIL_LINES)
    if len(tail) < _TAIL_LINES:
        return None
    try:
        grid = split("\n".join(head + tail), options)
        ends = lay_out(grid, options)
        _require(_is_regular(grid, ends, len(head + tail)))
        markers = Markers(options.missing)
        wordy = [name for name in ends.frame.columns if any(map(markers.is_word, ends.frame[name]))]
        numbers = ends.frame.drop(columns=wordy)
        names = list(ends.frame.columns)
        titles = dict(zip(names, ends.header.cells if ends.header else names, strict=True))
        # A repeated header must not pass for a run.
        _require(any(markers.is_word(titles[name]) for name in numbers.columns))
        assert grid.delimiter is not None
        decimal = options.decimal or _decimal(numbers, grid.delimiter, options.likely_decimal)
        first = ends.frame.index[0]
        body = "\n".join([*head[first - 1 :], middle, *tail]).encode()
        frame = _parse(body, names, wordy, grid.delimiter, decimal, options)
        for name in wordy:
            frame[name] = _trimmed(frame[name], grid.delimiter, decimal)
        # Rows with nothing in them are no runs.
        blank = frame[numbers.columns].isna().all(axis=1) & (frame[wordy] == "").all(axis=1)
        _require(not blank.any())
    except ValueError:
        return None
    frame.index += first
    return replace(ends, frame=frame, delimiter=None, decimal=decimal, is_parsed=True)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("The text is not regular.")


def _is_regular(grid: Grid, ends: Table, lines: int) -> bool:
    runs, width = ends.frame.shape
    first, header = ends.frame.index[0], ends.header
    return (
        runs == lines - first + 1 >= _FEWEST_RUNS
        and not ends.summaries
        and all(len(row.cells) == width for row in grid.rows if row.line >= first)
        and (len(header.cells) == width if header else first == grid.rows[0].line)
    )


def _decimal(numbers: pd.DataFrame, delimiter: str, likely: str | None) -> str | None:
    """Give the one mark that the ends show; None if they show none and a point goes unasked."""
    cells = {str(name): column.to_numpy() for name, column in numbers.items()}
    marks, shown = decimal_marks(cells, delimiter, None)
    _require(set(marks.values()) == {shown or "."})
    _require(shown or (delimiter != ";" and likely != ","))
    return shown


def _parse(
    body: bytes,
    names: list[str],
    wordy: list[str],
    delimiter: str,
    decimal: str | None,
    options: ReadOptions,
) -> pd.DataFrame:
    _require(delimiter.isascii() and decimal != delimiter)
    _require(decimal != "," or b"." not in body)
    markers = _USUAL_MARKERS + [word.strip() for word in options.missing if not is_number(word)]
    numeric = [name for name in names if name not in wordy]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Mixed columns are refused below.
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            engine="c",
            names=names,
            dtype=dict.fromkeys(wordy, object),
            decimal=decimal or ".",
            keep_default_na=False,
            na_values={name: ["", *markers] for name in numeric},
            skipinitialspace=True,
            **_EXACT_FLOATS,
        )
    _require(len(frame) == body.count(b"\n") + 1)
    # pandas refuses a long row, so a short one shows in the total.
    _require(_count_cells(body, delimiter) == frame.size)
    _require(all(frame[name].dtype.kind in "iuf" for name in numeric))
    return frame


def _count_cells(body: bytes, delimiter: str) -> int:
    if delimiter != SPACES:
        return body.count(delimiter.encode()) + body.count(b"\n") + 1
    filled = np.frombuffer(body, np.uint8) > ord(" ")
    return int(filled[0] + np.count_nonzero(filled[1:] > filled[:-1]))


def _trimmed(cells: "pd.Series[str]", delimiter: str, decimal: str | None) -> "pd.Series[str]":
    """Trim a column of text, which must have no bearing on how the rest is read."""
    codes, distinct = pd.factorize(cells.to_numpy())
    _require(codes.min() >= 0)
    for cell in distinct:
        # A quoted delimiter would hide a short row from the count.
        _require(len(cell.split()) == 1 if delimiter == SPACES else delimiter not in cell)
        _require(not COMMENT.match(cell + delimiter))
        _require(decimal or "," not in cell)
        _require(not (("," in cell or "." in cell) and is_number(cell.strip())))
    trimmed = np.array([cell.strip() for cell in distinct], dtype=object)
    return pd.Series(trimmed[codes], index=cells.index, dtype=object)
