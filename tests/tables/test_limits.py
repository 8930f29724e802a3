"""Files that would cost too much."""

import gzip
import io
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rdata
from scipy.io import savemat

from hofdkit.errors import InputError
from hofdkit.tables.limits import Limit, check_text

WRITERS = {
    "csv": lambda runs, file: runs.to_csv(file, index=False),
    "spaces": lambda runs, file: runs.to_csv(file, index=False, sep=" "),
    "gzip": lambda runs, file: runs.to_csv(file, index=False, compression="gzip"),
    "parquet": lambda runs, file: runs.to_parquet(file),
    "npy": lambda runs, file: np.save(file, runs.to_numpy()),
    "npz": lambda runs, file: np.savez_compressed(file, **runs),
    "mat": lambda runs, file: savemat(file, {"runs": runs.to_numpy()}, do_compression=True),
    "netcdf": lambda runs, file: file.write(runs.to_xarray().to_netcdf(engine="scipy")),
    "rds": lambda runs, file: rdata.write_rds(file.name, runs),
    "xlsx": lambda runs, file: runs.to_excel(file, engine="openpyxl"),
    "ods": lambda runs, file: runs.to_excel(file, engine="odf"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_keeps_to_the_limits(load, runs, monkeypatch, kind):
    with Path("runs").open("wb") as file:
        WRITERS[kind](runs, file)
    assert load("runs").inputs.shape == (60, 3)
    for limit, most in {
        Limit.BYTES: 999,
        Limit.CELLS: 200,
        Limit.ROWS: 50,
        Limit.COLUMNS: 3,
    }.items():
        with monkeypatch.context() as patch:
            patch.setattr(limit, "most", most)
            with pytest.raises(InputError, match=f"more than {most} {limit.unit}"):
                load("runs")


def test_cells_between_spaces_are_counted_before_they_are_split(monkeypatch):
    monkeypatch.setattr(Limit.CELLS, "most", 200)
    check_text("  1.5   2.5\n" * 100)
    with pytest.raises(InputError, match="more than 200 cells"):
        check_text("1 2 3\n" * 100)


def test_a_long_line(load, runs, monkeypatch):
    monkeypatch.setattr(Limit.LINE, "most", 100)
    load(runs)
    with pytest.raises(InputError, match="on one line"):
        load("a,y\n1,2\n" + "x" * 101 + "\n3,4\n")


def test_text_that_packs_too_well(load):
    data = b"1,2,3\n" * 6_000_000
    Path("runs.gz").write_bytes(gzip.compress(data, 1))
    with zipfile.ZipFile("runs.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", data)
    zeros = np.zeros((2_200_000, 2))
    np.savez_compressed("runs.npz", X=zeros)
    savemat("runs.mat", {"X": zeros}, do_compression=True)
    with netCDF4.Dataset("runs.nc", "w") as file:
        file.createVariable("y", "f8", file.createDimension("run", zeros.size), zlib=True)
    for name in "runs.gz", "runs.xlsx", "runs.npz", "runs.mat", "runs.nc":
        with pytest.raises(InputError, match="100 times its size"):
            load(name)


def test_sizes_that_are_only_declared(load):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(array := io.BytesIO(), header)
    with zipfile.ZipFile("runs.npz", "w") as archive:
        archive.writestr("X.npy", array.getvalue())
    with netCDF4.Dataset("runs.nc", "w") as file:
        file.createDimension("run", 10**11)
        file.createVariable("run", "f8", ("run",), zlib=True)
    with zipfile.ZipFile("runs.ods", "w") as archive:
        space = "urn:oasis:names:tc:opendocument:xmlns"
        archive.writestr(
            "content.xml",
            f'<t:table xmlns:t="{space}:table:1.0" xmlns:o="{space}:office:1.0">'
            '<t:table-row t:number-rows-repeated="1000000"><t:table-cell o:value-type="float" '
            'o:value="1" t:number-columns-repeated="1000"/></t:table-row></t:table>',
        )
    for name in "runs.npz", "runs.nc", "runs.ods":
        with pytest.raises(InputError, match="the reader's limit"):
            load(name)


@pytest.mark.parametrize("note", ["x" * 1000, {"lines": ["x" * 1000]}], ids=["plain", "nested"])
def test_repeated_text_in_parquet_is_measured(load, monkeypatch, note):
    pd.DataFrame({"note": [note] * 100, "y": 1.5}).to_parquet("runs")
    monkeypatch.setattr(Limit.BYTES, "most", 50_000)
    with pytest.raises(InputError, match="bytes once unpacked"):
        load("runs")


# In quadratic time, each of these would take hours.
@pytest.mark.parametrize("filler", [" ", "-", "x", "0", "- "])
@pytest.mark.parametrize("start", ["", "# "])
def test_long_titles_and_comments(load, runs, start, filler):
    table = runs.to_csv(index=False, lineterminator="\n")
    assert load(f"{start}{filler * 300_000}[end\n{table}").inputs.shape == (60, 3)


def test_an_open_quotation_in_a_long_file(load):
    with pytest.raises(InputError, match="Line 1 opens a quotation"):
        load('"a,y\n' + "1.25,2.75\n" * 20_000)
