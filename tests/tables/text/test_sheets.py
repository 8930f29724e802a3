"""Workbooks: isolated and merged cells, hidden sheets and formulas."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.style import Style, TableProperties
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P
from tables.samples import NAMES, ROWS, said, saved, values, whole

from hofdkit import read_table
from hofdkit.cli.dialect import worded
from hofdkit.errors import InputError

CORNERS = {"xlsx": (1048575, 16383), "xls": (65535, 255), "ods": (1048575, 16383)}


def save_workbook(kind, cells):
    """Save cells that are given by row and column from 0."""
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for (row, column), value in cells.items():
            book.active.cell(row + 1, column + 1, value)
    elif kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Runs")
        for (row, column), value in cells.items():
            sheet.write(row, column, value)
    else:
        book, sheet, last = OpenDocumentSpreadsheet(), Table(name="Runs"), (-1, -1)
        book.spreadsheet.addElement(sheet)
        for (row, column), value in sorted(cells.items()):
            if row > last[0] + 1:
                sheet.addElement(TableRow(numberrowsrepeated=row - last[0] - 1))
            if row > last[0]:
                sheet.addElement(line := TableRow())
                last = row, -1
            if column > last[1] + 1:
                line.addElement(TableCell(numbercolumnsrepeated=column - last[1] - 1))
            typed = {} if isinstance(value, str) else {"valuetype": "float", "value": value}
            line.addElement(cell := TableCell(**typed))
            cell.addElement(P(text=value if isinstance(value, str) else "rounded"))
            last = row, column
    book.save("book")
    return "book"


def cells_of(runs):
    rows = [list(runs), *runs.to_numpy().tolist()]
    return {(i + 2, j): value for i, row in enumerate(rows) for j, value in enumerate(row)}


def save_xlsx(sheets, merged, hidden):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for (i, j), (down, across) in merged.items():
            sheet.merge_cells(None, i + 1, j + 1, i + down, j + across)
    book.save("book")


def save_xls(sheets, merged, hidden):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name in hidden)
        for (i, j), value in np.ndenumerate(np.array(rows, object)):
            sheet.write(i, j, value)
        for (i, j), (down, across) in merged.items():
            sheet.merge(i, i + down - 1, j, j + across - 1)
    book.save("book")


def save_ods(sheets, merged, hidden):
    book = OpenDocumentSpreadsheet()
    book.automaticstyles.addElement(style := Style(name="unseen", family="table"))
    style.addElement(TableProperties(display="false"))
    for name, rows in sheets.items():
        sheet = Table(name=name, **{"stylename": style} if name in hidden else {})
        book.spreadsheet.addElement(sheet)
        for i, row in enumerate(rows):
            sheet.addElement(line := TableRow())
            for j, value in enumerate(row):
                down, across = merged.get((i, j), (1, 1))
                cell = TableCell(numberrowsspanned=down, numbercolumnsspanned=across)
                cell.addElement(P(text=value))
                line.addElement(CoveredTableCell() if value is None else cell)
    book.save("book")


@pytest.fixture(params=[save_xlsx, save_xls, save_ods])
def save(request):
    return request.param


@pytest.mark.parametrize(
    ("kind", "place"),
    [*((kind, "corner") for kind in CORNERS), ("xlsx", None), ("xls", (10, 25)), ("ods", (900, 3))],
)
def test_workbooks_and_their_isolated_cells(load, runs, kind, place):
    runs.insert(0, "steel", ["mild", "hard"] * 30)
    isolated = {CORNERS[kind] if place == "corner" else place: 7.5} if place else {}
    study = load(save_workbook(kind, {(0, 0): "Beams"} | cells_of(runs) | isolated))
    pd.testing.assert_frame_equal(whole(study), runs, check_exact=True, check_dtype=False)
    assert study.lines[0] == 4
    assert ("far from the table" in said(study)) == bool(place)
    assert ("'Z11'" in said(study)) == (place == (10, 25))


def test_a_far_column_or_run_is_not_isolated(load, runs):
    cells = {(i + 500 * (i == 62), j + 300 * (j == 3)): v for (i, j), v in cells_of(runs).items()}
    pd.testing.assert_frame_equal(whole(load(save_workbook("xlsx", cells))), runs)


def test_workbook(read):
    book = openpyxl.Workbook()
    book.active.append(["Cover sheet, version", 2])
    sheet = book.create_sheet("Runs")
    for row in [["Beams"], [], NAMES, *ROWS, [1.234, "#DIV/0!", "mild", "2.5"]]:
        sheet.append([None, *row])
    book.create_sheet("Other").append([1.5, 2])
    table = read(saved(book.save))
    assert (table.names, values(table)) == (NAMES, [*ROWS, [1.234, None, "mild", 2.5]])
    assert table.frame.index[0] == 4
    assert "--sheet" in worded(table.notes[0])
    assert values(read(saved(book.save), sheet="other")) == [[1.5, 2]]


def test_merged_cells(save):
    rows = [
        ["Beams", None, None, None, None],
        ["steel", "a", "b", "y", None],
        ["mild", 1.5, None, 3.5, None],
        [None, 2.5, 0.5, 4.25, None],
        ["hard", None, 7.5, 1.5, None],
        [None, None, None, None, None],
    ]
    merged = {(0, 0): (1, 5), (1, 3): (1, 2), (2, 0): (2, 1), (2, 1): (1, 2)}
    save({"runs": rows}, merged | {(3, 1): (2, 1), (4, 0): (2, 1)}, ())
    assert read_table("book").to_dict("list") == {
        "steel": ["mild", "mild", "hard"],
        "a": [1.5, 2.5, 2.5],
        "b": [1.5, 0.5, 7.5],
        "y": [3.5, 4.25, 1.5],
    }


def test_hidden_sheets_are_read_only_on_request(save, runs):
    rows = [list(runs), *runs.to_numpy().tolist()]
    save({"old": rows, "runs": rows[:21]}, {}, {"old"})
    assert len(read_table("book")) == 20
    assert "hidden sheets 'old'" in read_table("book").attrs["notes"][0]
    assert len(read_table("book", sheet="old")) == 60
    save({"cover": [["Beams"]], "old": rows}, {}, {"old"})
    with pytest.raises(InputError, match="hidden sheets 'old'"):
        read_table("book")


def test_what_a_workbook_does_not_show(load):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [["a", "b", "y"], [0.06, 2, "=A2+B2"], [0.07, 3, "=A3+B3"]]:
        book.active.append(row)
    book.active["A2"].number_format = "0.00%"
    book.save("runs")
    with pytest.raises(InputError, match=r"'y'.*recalculate it and save"):
        load("runs")
    assert "6% as 0.06" in said(load("runs", "--ignore", "y"))
