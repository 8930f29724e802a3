"""Merged cells, hidden sheets, several rows of names, and outputs on a sheet of their own."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.style import Style, TableProperties
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P

from hofdkit import read_table
from hofdkit.errors import InputError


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


@pytest.mark.parametrize("name", ["book.xlsx", "book.ods", "runs.csv"])
@pytest.mark.parametrize("index", [None, "run"])
def test_two_rows_of_names(load, runs, name, index):
    pairs = [("pump", "steel"), ("pump", "size"), ("tank", "steel"), ("plant", "cost")]
    frame = runs.set_axis(pd.MultiIndex.from_tuples(pairs), axis=1).rename_axis(index)
    (frame.to_csv if name.endswith("csv") else frame.to_excel)(name)
    study = load(name)
    assert [*study.inputs, *study.outputs] == ["pump steel", "size", "tank steel", "cost"]
    np.testing.assert_array_equal(study.inputs.join(study.outputs), runs)


def test_a_group_named_over_its_first_column(load, runs):
    body = runs.to_csv(index=False, header=False, lineterminator="\n")
    study = load("Plant study\npump,,tank,\nsize,mass,size,mass\nmm,kg,mm,kg\n" + body)
    assert [*study.inputs, *study.outputs] == ["pump size", "pump mass", "tank size", "tank mass"]


def test_outputs_on_another_sheet(load, said, runs):
    results = pd.DataFrame(dict.fromkeys("uvwxy", runs["y"])).rename_axis("run")
    with pd.ExcelWriter("book.xlsx") as book:
        runs[[*"abc"]].rename_axis("run").to_excel(book, sheet_name="Design")
        results[::-1].to_excel(book, sheet_name="Results")
    assert "another sheet, name it, as in --outputs" in said(load("book.xlsx"))
    study = load("book.xlsx", "--outputs results")
    np.testing.assert_array_equal(study.inputs.join(study.outputs), runs)
    with pytest.raises(InputError, match="No such file"):
        load("book.xlsx", "--outputs costs")
