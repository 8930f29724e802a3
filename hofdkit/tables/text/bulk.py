"""Leaving the middle of a long and regular text to pandas.

The two ends are read cell by cell, which settles the layout, the decimal mark and the columns'
types. pandas then reads all the runs by those, and guesses nothing. Its result stands only if there
is one run on every line, each of full width, with plain numbers where the ends have numbers.
"""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.tables.cells import Markers, is_number
from hofdkit.tables.decimals import decimal_marks
from hofdkit.tables.limits import count_words
from hofdkit.tables.table import ReadOptions, Table
from hofdkit.tables.text.layout import lay_out
from hofdkit.tables.text.rows import SPACES, Shape
from hofdkit.tables.text.splitting import COMMENT, split

_HEAD_LINES = 300
_TAIL_LINES = 20
_FEWEST_RUNS = 150
_USUAL_MARKERS = ["", "NaN", "nan", "-nan", "NAN", "NA", "N/A", "n/a", "#N/A", "?"]
# Before version 3.1, pandas gets the last digit right only on request.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT_FLOATS: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


def read_bulk(text: str, options: ReadOptions) -> Table | None:
    """Give numbers as floats and the rest as trimmed text, or None if the text needs more care."""
    *head, rest = text.rstrip("\n").split("\n", options.skip_rows + _HEAD_LINES)
    middle, *tail = rest.rsplit("\n", _TAIL_LINES)
    if len(tail) < _TAIL_LINES:
        return None
    try:
        grid = split("\n".join(head + tail), options)
        ends, markers = lay_out(grid, options), Markers(options.missing)
        first, width = ends.frame.index[0], len(ends.names)
        _require(len(ends.frame) == len(head + tail) - first + 1 >= _FEWEST_RUNS)
        _require(not ends.summaries)
        columns = ends.frame.to_numpy().T
        places = [k for k, cells in enumerate(columns) if not any(map(markers.is_word, cells))]
        shape, numeric = Shape(width, places, markers), [ends.names[k] for k in places]
        # A header such as 0,1,2 would pass for a run where it is repeated.
        _require(all(shape.words(r) or not shape.numbers(r) for r in grid.rows if r.line < first))
        ends.decimal = options.decimal or _decimal(ends, numeric, options.likely_decimal)
        body = "\n".join([*head[first - 1 :], middle, *tail]).encode()
        frame = _parse(body, ends, numeric, options)
    except ValueError:
        return None
    frame.index += first
    return replace(ends, frame=frame)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("The text is not regular.")


def _decimal(ends: Table, numeric: list[str], likely: str | None) -> str | None:
    """Give the one mark that the ends show; None if they show none and a point goes unasked."""
    cells = {name: ends.frame[name].to_numpy() for name in numeric}
    marks, shown = decimal_marks(cells, ends.delimiter, None)
    _require(set(marks.values()) == {shown or "."})
    _require(shown or (ends.delimiter != ";" and likely != ","))
    return shown


def _parse(body: bytes, ends: Table, numeric: list[str], options: ReadOptions) -> pd.DataFrame:
    delimiter, decimal = str(ends.delimiter), ends.decimal
    _require(delimiter.isascii() and decimal != delimiter and (decimal != "," or b"." not in body))
    markers = _USUAL_MARKERS + [word.strip() for word in options.missing if not is_number(word)]
    texts = ends.frame.columns.difference(numeric).tolist()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Mixed columns are refused below.
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            engine="c",
            names=ends.names,
            dtype=dict.fromkeys(texts, object),
            decimal=decimal or ".",
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, markers),
            skipinitialspace=True,
            **_EXACT_FLOATS,
        )
    # pandas refuses a long row and pads a short one, which then shows in the total.
    lines = body.count(b"\n") + 1
    cells = count_words(body) if delimiter == SPACES else body.count(delimiter.encode()) + lines
    _require((len(frame), frame.size) == (lines, cells))
    _require(all(frame[name].dtype.kind in "iuf" for name in numeric))
    for name in texts:
        frame[name] = _trimmed(frame[name], delimiter, decimal)
    # Rows with nothing in them are no runs.
    _require((frame[numeric].notna().any(axis=1) | (frame[texts] != "").any(axis=1)).all())
    return frame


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
