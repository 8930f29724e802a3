"""Reading Excel, Parquet and NumPy files."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np
import pandas as pd

from hofdkit.errors import InputError, import_extra
from hofdkit.remarks import Remark, phrase
from hofdkit.tables.cells import NEVER_CALCULATED, UNSAVED_FORMULA, is_ambiguous, is_number
from hofdkit.tables.naming import column_names, select_one
from hofdkit.tables.table import Grid, ReadOptions, Row, Table
from hofdkit.tables.text.decoding import clean

_BARE_FORMULA = re.compile(rb"(?:</f>|<f [^>]*/>)(?:<v ?/>|<v></v>)?</c>")
_PERCENT_FORMAT = re.compile(rb'<xf [^>]*numFmtId="(?:9|10)"|formatCode="[^"]*%')
_PERCENTAGES = (
    "The percentages in the sheet's columns {columns:list5} are read as Excel stores them: "
    "6% as 0.06. In a text file, 6% is read as 6."
)


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one clear error."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"This {kind} file cannot be read ({error}). Save it again.") from error


def read_workbook(data: bytes, options: ReadOptions, notes: list[Remark]) -> Grid:
    """Read a sheet as text, since titles and units surround its table as they do in a CSV."""
    with damage_reported("xlsx"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        is_workbook = any(name.startswith("xl/") for name in archive.namelist())
        parts = (name for name in archive.namelist() if re.match("xl/(worksheets/|styles)", name))
        hides_more = any(
            (_PERCENT_FORMAT if "styles" in name else _BARE_FORMULA).search(archive.read(name))
            for name in parts
        )
    if not is_workbook:
        raise InputError("This is a zip archive, but no xlsx workbook. Save the table as CSV.")
    import_extra("openpyxl", "excel")
    with damage_reported("xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
        sheets = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    if options.sheet:
        name = select_one(options.sheet, list(sheets), phrase("{@sheet}"), "sheets")
    else:
        name = max(sheets, key=lambda name: _count_numbers(sheets[name]))
        if others := [other for other, sheet in sheets.items() if sheet.size and other != name]:
            read = "Read sheet {name!r}, which has the most numbers. Give {@sheet} for {rest:list}."
            notes.append(Remark("sheet_chosen", read, name=name, rest=others))
    sheet = sheets[name]
    if hides_more:
        unsaved, percentages = _hidden_in_cells(data, name)
        if unsaved and not _count_numbers(sheet):
            raise InputError(f"Sheet {name!r} has {NEVER_CALCULATED}")
        for row, column in unsaved:
            if row < len(sheet) and column < sheet.shape[1]:
                sheet.iat[row, column] = UNSAVED_FORMULA
        if percentages:
            notes.append(Remark("percentages", _PERCENTAGES, columns=percentages))
    lines = enumerate(sheet.to_numpy().tolist(), start=1)
    rows = [Row(line, list(map(cell_text, cells))) for line, cells in lines]
    rows = rows[options.skip_rows :]
    blanks = [row for row in rows if not any(row.cells)]
    return Grid([row for row in rows if any(row.cells)], blanks=blanks)


def _hidden_in_cells(data: bytes, name: str) -> tuple[list[tuple[int, int]], list[str]]:
    """Find the places (from 0) of formulas with no value, and the columns shown as percentages."""
    openpyxl = import_extra("openpyxl", "excel")
    unsaved, percentages = [], set()
    with damage_reported("xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        written, saved = (
            chain.from_iterable(
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)[name].rows
            )
            for only in (False, True)
        )
        for formula, cell in zip(written, saved, strict=True):
            # A formula that gave empty text has the type of text.
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                unsaved.append((cell.row - 1, cell.column - 1))
            elif isinstance(cell.value, int | float) and cell.number_format.endswith("%"):
                percentages.add(cell.column_letter)
    return unsaved, sorted(percentages)


def _count_numbers(sheet: pd.DataFrame) -> int:
    return sum(
        isinstance(cell, int | float) or is_number(str(cell)) for cell in sheet.to_numpy().flat
    )


def cell_text(value: object) -> str:
    """Write a typed cell as text that reads back to the same value."""
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if is_ambiguous(text) else text
    return "" if value is None or value is pd.NA else clean(str(value)).strip()


def from_frame(frame: pd.DataFrame, options: ReadOptions) -> Table:
    """Name a frame's columns, and make text of those that hold no numbers, times or categories."""
    if frame.empty:
        raise InputError("It is empty. The table needs a row for each run.")
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    found = None if unnamed else [clean(str(name)) for name in frame.columns]
    frame.columns = pd.Index(column_names(found, options, frame.shape[1]))
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    for name, column in frame.items():
        if column.dtype.kind not in "iufmM" and not isinstance(column.dtype, pd.CategoricalDtype):
            frame[name] = column.astype(object).map(cell_text).astype(object)
    return Table(frame, has_names=bool(found or options.names))


def read_parquet(data: bytes) -> pd.DataFrame:
    """Read a Parquet file. A named index becomes a column."""
    import_extra("pyarrow", "parquet")
    with damage_reported("Parquet"):
        frame = pd.read_parquet(io.BytesIO(data))
        return frame.reset_index(drop=not any(frame.index.names))


def read_array(data: bytes) -> pd.DataFrame:
    """Read an npy file. Pickled objects are refused, because loading them runs code."""
    with damage_reported("npy"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)) or array.dtype.kind == "c":
        raise InputError(
            f"The array has shape {array.shape} and type {array.dtype}. "
            "Save real numbers, with a row for each run."
        )
    with damage_reported("npy"):
        return pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
