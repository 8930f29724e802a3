"""Packed files, and the formats that are refused."""

import bz2
import gzip
import io
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tables.samples import whole

from hofdkit.errors import InputError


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
        (bz2.compress(lzma.compress(b"1,2\n")), "packed file within"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"Octave-1-L\0", "Octave.*-v7"),
        (b"SQLite format 3\0", "SQLite"),
        (b"ARROW1\0\0", "Feather"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (b'[{"a": 1, "y": 2}]', "JSON"),
        (zipped("runs.csv", "more.csv"), "zip archive of 2 files"),
        (zipped("runs.zip", content=zipped("runs.csv")), "zip archive within"),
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
