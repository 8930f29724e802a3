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
from hofdkit.tables.formats.packing import damage_reported, open_zip, refusal
from hofdkit.tables.limits import Limit
from hofdkit.tables.table import ReadOptions, Table
from hofdkit.tables.text.sheets import Sheet, from_sheets

_BARE_FORMULA = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ERROR = "#N/A"


def read_xlsx(data: bytes, options: ReadOptions) -> Table:
    """Read a sheet of an xlsx file."""
    archive = open_zip(data)
    load = partial(import_extra("openpyxl", "excel").load_workbook, read_only=True)
    with damage_reported("xlsx"):
        saved = load(io.BytesIO(data), data_only=True)
        parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        has_bare = any(_BARE_FORMULA.search(archive.read(name)) for name in parts)
        written = load(io.BytesIO(data)) if has_bare else None
    sheets = {
        s.title: partial(_xlsx_sheet, archive, s, written and written[s.title])
        for s in saved.worksheets
    }
    hidden = {s.title for s in saved.worksheets if s.sheet_state != "visible"}
    return from_sheets(sheets, hidden, options)


def _xlsx_sheet(archive: zipfile.ZipFile, saved: Any, written: Any) -> Sheet:
    sheet = Sheet()
    bounds = import_extra("openpyxl.utils", "excel").range_boundaries
    with damage_reported("xlsx"):
        # openpyxl lists merged cells only if it may build every cell that they cover.
        for span in _MERGED.findall(archive.read(saved._worksheet_path)):
            left, top, right, bottom = bounds(span.decode())
            sheet.merged.append((range(top, bottom + 1), range(left, right + 1)))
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


def read_xls(data: bytes, options: ReadOptions) -> Table:
    """Read a sheet of an xls file."""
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
    names = book.sheet_names()
    # The public attribute is on the sheet, which would have to be loaded for it.
    hidden = {name for name, state in zip(names, book._sheet_visibility, strict=True) if state}
    return from_sheets({n: partial(_xls_sheet, xlrd, book, n) for n in names}, hidden, options)


def _xls_sheet(xlrd: Any, book: Any, name: str) -> Sheet:
    sheet = Sheet()
    with damage_reported("xls"):
        saved = book.sheet_by_name(name)
        for top, bottom, left, right in saved.merged_cells:
            sheet.merged.append((range(top + 1, bottom + 1), range(left + 1, right + 1)))
        for line, row in enumerate(saved.get_rows(), 1):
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
