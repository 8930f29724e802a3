"""Workbooks, Parquet, NetLogo's layouts, and the formats that are refused."""

import bz2
import gzip
import io
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from hofdkit import read_table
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


def whole(study):
    return study.inputs.join(study.outputs).reset_index(drop=True)


@pytest.mark.parametrize("kind", CORNERS)
@pytest.mark.parametrize("stray", [None, "corner", (10, 25), (900, 3)])
def test_workbooks_and_their_stray_cells(load, said, runs, kind, stray):
    runs.insert(0, "steel", ["mild", "hard"] * 30)
    strays = {CORNERS[kind] if stray == "corner" else stray: 7.5} if stray else {}
    study = load(save_workbook(kind, {(0, 0): "Beams"} | cells_of(runs) | strays))
    pd.testing.assert_frame_equal(whole(study), runs, check_exact=True, check_dtype=False)
    assert study.lines[0] == 4
    assert ("far from the table" in said(study)) == bool(stray)
    assert ("'Z11'" in said(study)) == (stray == (10, 25))


def test_a_far_column_or_run_is_no_stray(load, runs):
    cells = {(i + 500 * (i == 62), j + 300 * (j == 3)): v for (i, j), v in cells_of(runs).items()}
    pd.testing.assert_frame_equal(whole(load(save_workbook("xlsx", cells))), runs)


@pytest.mark.parametrize("writer", ["pandas", "arrow"])
def test_parquet_categories_of_integers(load, runs, writer):
    soil = [7, 3, 12] * 20
    if writer == "pandas":
        runs.assign(a=pd.Categorical(soil)).to_parquet("runs")
    else:
        pq.write_table(pa.table({"a": pa.array(soil).dictionary_encode(), "y": runs["y"]}), "runs")
    column = load("runs").inputs["a"]
    assert (column.dtype, column.tolist()) == ("category", soil)
    assert load("runs", "--missing=12").inputs["a"].count() == 40
    assert len(load("runs", "--where a>=7").inputs) == 40


def test_parquet_structs_and_maps(load, runs):
    nested = [{"a": a, "in": {"b": b}} for a, b in zip(runs["a"], runs["b"], strict=True)]
    pairs = pa.array([[("c", c)] for c in runs["c"]], pa.map_(pa.string(), pa.float64()))
    pq.write_table(pa.table({"p": [None, *nested[1:]], "m": pairs, "y": runs["y"]}), "runs")
    runs.loc[0, ["a", "b"]] = np.nan
    expected = runs.set_axis(["p.a", "p.in.b", "m.c", "y"], axis=1)
    pd.testing.assert_frame_equal(whole(load("runs")), expected)


def test_parquet_lists(load, said, runs):
    series = np.outer(runs["y"], [1, 2, 3])
    ragged = [["step"] * (k % 3 + 1) for k in range(60)]
    runs[["a", "b"]].assign(log=ragged, level=[None, *series[1:]]).to_parquet("runs")
    study, series[0] = load("runs"), np.nan
    assert (list(study.inputs), study.field.shape) == (["a", "b"], (3,))
    np.testing.assert_array_equal(study.outputs, series)
    assert "Passed over 'log'" in said(study)


def test_a_list_before_the_last_column_is_neither_an_input_nor_the_output(load, runs):
    runs[["a", "b"]].assign(curve=[[0.0, y] for y in runs["y"]], loss=runs["y"]).to_parquet("runs")
    study = load("runs")
    assert (list(study.inputs), list(study.outputs)) == (["a", "b"], ["loss"])


@pytest.mark.parametrize("kind", ["parquet", "npz", "netcdf"])
@pytest.mark.parametrize("marker", [1e20, -9999.9])
def test_a_marker_matches_its_single_precision(runs, kind, marker):
    runs.loc[7, "y"] = marker
    runs = runs.astype({"y": "float32"})
    if kind == "npz":
        np.savez("runs.npz", **runs)
    else:
        (runs.to_parquet if kind == "parquet" else runs.to_xarray().to_netcdf)(f"runs.{kind}")
    assert np.flatnonzero(read_table(f"runs.{kind}", missing=marker)["y"].isna()).tolist() == [7]


PREAMBLE = """\
"BehaviorSpace results (NetLogo 6.4.0)"
"fire.nlogo"
"sweep"
"01/02/2025 10:00:00:000 +0000"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-16","16","-16","16"
"""
SETTINGS = '"[run number]","1","1","1","2","2","2"\n"rate","0.5",,,"1.5",,\n'
REPORTERS = ',"[step]","sheep","wolves"' * 2


@pytest.mark.parametrize("inputs", ["a", "ab", "abc"])
@pytest.mark.parametrize("copies", [1, 8])
def test_netlogo_tables(load, runs, inputs, copies):
    runs = pd.concat([runs] * copies, ignore_index=True)
    table = runs[[*inputs]].assign(**{"[step]": 9, "sheep": runs["c"], "wolves": runs["y"]})
    table.insert(0, "[run number]", np.random.default_rng(0).permutation(len(runs)) + 1)
    study = load(PREAMBLE + table.to_csv(index=False, quoting=1, lineterminator="\n"))
    assert (list(study.inputs), study.lines[0], study.blocks) == ([*inputs], 8, None)
    assert study.outputs["wolves"].tolist() == runs["y"].tolist()


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            f'{SETTINGS}"[reporter]"{REPORTERS}\n"[final]",1,3,4,0,5,6\n"[steps]",1,1,1,0,0,0\n'
            f'\n"[all run data]"{REPORTERS}\n,"0","1","2","0","5","6"\n,"1","3","4",,,\n',
            {"rate": [0.5, 0.5, 1.5], "[step]": [0, 1, 0], "wolves": [2, 4, 6]},
        ),
        (
            f'{SETTINGS}"[total steps]",7,7,7,9,9,9\n\n"[final value]"{REPORTERS}\n,7,3,4,9,5,6\n',
            {"rate": [0.5, 1.5], "wolves": [4, 6]},
        ),
        (
            '"[run number]","1","2"\n"rate","0.5","1.5"\n"[steps]","7","9"\n\n'
            '"[initial & final values]","wolves","wolves"\n,"1","1"\n,"4","6"\n',
            {"rate": [0.5, 1.5], "wolves": [4, 6]},
        ),
    ],
)
def test_netlogo_spreadsheets(load, body, expected):
    assert whole(load(PREAMBLE + body)).to_dict("list") == expected


def zipped(*names, content="a,y\n1,2\n"):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, content)
    return data.getvalue()


def in_folder(data):
    return zipped("s/", "s/runs.csv", "s/README.md", "__MACOSX/s/._runs.csv", content=data)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, in_folder])
def test_packed_tables(load, runs, pack):
    Path("runs").write_bytes(pack(runs.to_csv(index=False).encode()))
    pd.testing.assert_frame_equal(whole(load("runs")), runs)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (bz2.compress(lzma.compress(b"1,2\n")), "xz file within"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"Octave-1-L\0", "Octave.*-v7"),
        (b"SQLite format 3\0", "SQLite"),
        (b"ARROW1\0\0", "Feather"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (b'[{"a": 1, "y": 2}]', "JSON"),
        (zipped("runs.csv", "more.csv"), "zip archive of 2 files"),
        (zipped("xl/workbook.bin"), "xlsb"),
        (np.linspace(0, 1, 99).tobytes(), "binary file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(load, content, name):
    Path("runs").write_bytes(content)
    with pytest.raises(InputError, match=name):
        load("runs")


@pytest.mark.parametrize("name", ["CDF", "PAR1", "ORC", "GRIB", "MZ", "BZh"])
def test_a_name_is_no_signature(load, runs, name):
    assert name in load(runs.rename(columns={"a": name})).inputs
