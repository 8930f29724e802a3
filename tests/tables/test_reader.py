"""Standard input, and files that cannot be read."""

import gzip
import io
import re
import sys

import pandas as pd
import pytest
from tables.samples import NAMES, NUMBERS, ROWS, VALUES, saved, values

from hofdkit.cli.dialect import worded
from hofdkit.errors import InputError
from hofdkit.tables.reader import read_file
from hofdkit.tables.table import ReadOptions


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("a,b,c\n", {}, "no rows of numbers"),
        ("a,a,c\n" + NUMBERS, {}, "called 'a'.*--names"),
        ("a,b,c\n" + NUMBERS + "1,2,3,4\n", {}, "Line 5 has 4 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "Line 1 has 2 names.*semicolons"),
        ("a,b,c\n1,5,2,5\n3,5,4,5\n", {}, "Line 1 has 3 names.*semicolons"),
        ('a,b,c\n1,2,x\n1,2,x\n3,4,"y\n5,6,x\n7,8,y\n', {}, "Line 4 opens a quotation"),
        (f"a,b,c\n{NUMBERS}b,a,c\n{NUMBERS}", {}, "Line 5 starts a second table"),
        (f"a,b,c\n{NUMBERS}\np,q,r\n{NUMBERS}", {}, "Line 6 starts a second table"),
        ("1.5,oops,2\n" + NUMBERS, {}, "--header or --no-header"),
        ("0,1,2\n5,3,8\n2,2,4\n", {}, "--header or --no-header"),
        (NUMBERS, {"names": ["a", "b"]}, "3 columns, but 2 names"),
        (NUMBERS, {"encoding": "klingon"}, "not known"),
        (b"\xe4,b\n1,2\n", {"encoding": "utf-8"}, "not utf-8"),
        (bytes(range(256)) * 4, {}, "not a table"),
        (b"PK\x03\x04 cut short", {}, "xlsx file cannot be read"),
        (b"PAR1\x00\x00 cut short", {}, "Parquet file cannot be read"),
        (b"\x93NUMPY\x01", {}, "npy file cannot be read"),
        (b"\x1f\x8b\x08", {}, "gzip file cannot be read"),
        (b"\xd0\xcf\x11\xe0", {}, "xls"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, content, options, message):
    with pytest.raises(InputError) as refusal:
        read(content, **options)
    assert re.search(message, worded(refusal.value))
    assert "--" not in str(refusal.value)


def test_gzip_and_standard_input(read, monkeypatch):
    assert values(read(gzip.compress(NUMBERS.encode()))) == VALUES
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(NUMBERS.encode("utf-16"))))
    assert values(read_file("-", ReadOptions())) == VALUES


@pytest.mark.parametrize(
    ("module", "extra", "method"),
    [("openpyxl", "excel", "to_excel"), ("pyarrow", "parquet", "to_parquet")],
)
def test_a_missing_extra_gives_the_install_command(read, monkeypatch, module, extra, method):
    data = saved(getattr(pd.DataFrame(ROWS, columns=NAMES), method))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install .hofdkit\[{extra}\]"):
        read(data)
