"""Reading the filled cells of xlsx and xls workbooks.

pandas and calamine fill in the whole rectangle that a sheet's cells span, so neither is used.
"""

import io
import operator
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from hofdkit.errors import import_extra
from hofdkit.tables.cells import UNSAVED_FORMULA
from hofdkit.tables.formats.packing import damage_reported
from hofdkit.tables.formats.sheets import Sheet, Workbook
from hofdkit.tables.formats.signatures import refusal
from hofdkit.tables.limits import Limit

_BARE_FORMULA = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_ERROR = "#N/A"


def open_xlsx(data: bytes, archive: zipfile.ZipFile) -> Workbook:
    """List the sheets of an xlsx file."""
    load = partial(import_extra("openpyxl", "excel").load_workbook, read_only=True)
    with damage_reported("xlsx"):
        saved = load(io.BytesIO(data), data_only=True)
        parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        has_bare = any(_BARE_FORMULA.search(archive.read(name)) for name in parts)
        written = load(io.BytesIO(data)) if has_bare else None
    return {
        s.title: partial(_xlsx_sheet, s, written and written[s.title]) for s in saved.worksheets
    }


def _xlsx_sheet(saved: Any, written: Any) -> Sheet:
    sheet = Sheet()
    with damage_reported("xlsx"):
        formulas = {(c.row, c.column) for c in _cells(written) if c.data_type == "f"}
        for cell in _cells(saved):
            value = _ERROR if cell.data_type == "e" else cell.value
            # A formula that gave empty text has the type of text.
            if value is None and cell.data_type == "n" and (cell.row, cell.column) in formulas:
                value = UNSAVED_FORMULA
            elif isinstance(value, int | float) and cell.number_format.endswith("%"):
                sheet.percentages.add(cell.column)
            sheet.put(cell.row, cell.column, value)
    return sheet


def _cells(sheet: Any) -> Iterator[Any]:
    if sheet is None:
        return
    filler = import_extra("openpyxl.cell.read_only", "excel").EMPTY_CELL
    sheet.reset_dimensions()  # Or else each row is padded to the far corner.
    spanned = 0
    for line, row in enumerate(sheet.rows):
        spanned += len(row)
        if row or line % 2**16 == 0:
            Limit.SHEET_CELLS.check(line)
            Limit.CELLS.check(spanned)
            yield from filter(partial(operator.is_not, filler), row)


def open_xls(data: bytes) -> Workbook:
    """List the sheets of an xls file."""
    if not any(stream.encode("utf-16-le") in data for stream in ("Workbook\0", "Book\0")):
        raise refusal("a locked workbook, a damaged xls file or another Office document")
    xlrd = import_extra("xlrd", "excel")
    with damage_reported("xls"):
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
    return {name: partial(_xls_sheet, xlrd, book, name) for name in book.sheet_names()}


def _xls_sheet(xlrd: Any, book: Any, name: str) -> Sheet:
    sheet = Sheet()
    with damage_reported("xls"):
        for line, row in enumerate(book.sheet_by_name(name).get_rows(), 1):
            for column, cell in enumerate(row, 1):
                value = cell.value
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    value = _ERROR
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    value = bool(value)
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    value = xlrd.xldate_as_datetime(value, book.datemode)
                elif cell.ctype == xlrd.XL_CELL_NUMBER:
                    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                    if style and (style.format_str or "").endswith("%"):
                        sheet.percentages.add(column)
                sheet.put(line, column, value)
        book.unload_sheet(name)
    return sheet
