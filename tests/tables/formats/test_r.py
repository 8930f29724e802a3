"""R's rds and rda files, written here as R serializes them."""

import bz2
import gzip
import lzma
import struct
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hofdkit import read_table
from hofdkit.cli.dialect import worded
from hofdkit.errors import InputError

NA = -(2**31)


LOGICAL, INTEGER, REAL, TEXT, LIST = 10, 13, 14, 16, 19


X = np.random.default_rng(0).uniform(size=(12, 3))


Y = X @ [2.0, 1, 0]


LABELS = [f"run{k}" for k in range(12)]


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(value):
    if value is None:
        return integers(9, -1)
    return integers(9 | 8 << 12, len(value.encode())) + value.encode()


NULL = integers(254)


def pairs(items):
    tagged = (integers(0x402, 1) + text(name) + value for name, value in items.items())
    return b"".join(tagged) + NULL


def vector(kind, values, **attributes):
    write = {REAL: struct.Struct(">d").pack, TEXT: text, LIST: bytes}.get(kind, integers)
    named = {name.rstrip("_").replace("_", "."): value for name, value in attributes.items()}
    flags = kind | ("class" in named) << 8 | bool(named) << 9
    body = b"".join(map(write, values))
    return integers(flags, len(values)) + body + (pairs(named) if named else b"")


def texts(*values):
    return vector(TEXT, values)


def named_list(items, **attributes):
    return vector(LIST, items.values(), names=texts(*items), **attributes)


def data_frame(labels=None, **columns):
    rows = texts(*labels) if labels else vector(INTEGER, [NA, -12])
    return named_list(columns, class_=texts("tbl_df", "tbl", "data.frame"), row_names=rows)


def matrix(values, rows=None, columns=None):
    names = vector(LIST, [texts(*axis) if axis else NULL for axis in (rows, columns)])
    return vector(REAL, values.T.ravel(), dim=vector(INTEGER, values.shape), dimnames=names)


def save(content, pack=gzip.compress):
    """Save one object as rds, or a dict of them as rda."""
    start = b"X\n" + integers(2, 0x40400, 0x20300)
    is_one = isinstance(content, bytes)
    Path("runs").write_bytes(
        pack(start + content if is_one else b"RDX2\n" + start + pairs(content))
    )
    return "runs"


RUNS = data_frame(a=vector(REAL, X[:, 0]), y=vector(REAL, Y))


MODEL = named_list({"residuals": vector(REAL, Y / 9)}, class_=texts("lm"))


TABLE = np.c_[X, Y]


LAYOUTS = {
    "matrix": matrix(TABLE, LABELS, "abcy"),
    "sapply": matrix(TABLE.T, "abcy"),
    "lapply": vector(LIST, [vector(REAL, row, names=texts(*"abcy")) for row in TABLE]),
    "list": named_list({"y": vector(REAL, Y), "X": matrix(X, None, "abc")}),
    "workspace": {"X": matrix(X, LABELS, "abc"), "y": matrix(Y[:, None], LABELS), "fit": MODEL},
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("content", [RUNS, {"runs": RUNS}], ids=["rds", "rda"])
def test_a_data_frame(pack, content):
    expected = pd.DataFrame({"a": X[:, 0], "y": Y})
    pd.testing.assert_frame_equal(read_table(save(content, pack)), expected)


def test_every_type_and_its_missing_value():
    codes = [2, NA, 1] * 4
    large = np.int64([5, -(2**63), 7] * 4).view(float)
    content = data_frame(
        LABELS,
        soil=vector(INTEGER, codes, levels=texts("30", "NA"), class_=texts("factor")),
        size=vector(INTEGER, codes, levels=texts("é", "big"), class_=texts("ordered", "factor")),
        count=vector(INTEGER, codes),
        on=vector(LOGICAL, [1, NA, 0] * 4),
        word=texts(*["u", None, "v"] * 4),
        large=vector(REAL, large, class_=texts("integer64")),
        day=vector(REAL, range(12), class_=texts("Date")),
        m=matrix(X[:, :2], None, "pq"),
    )
    frame = read_table(save(content))
    assert frame.attrs["not_inputs"] == {"column 1": "row labels", "day": "dates or times"}
    assert frame.loc[1, "soil":"large"].isna().all()
    assert frame.loc[0, "soil":"large"].tolist() == ["NA", "big", 2, 1, "u", 5]
    assert (frame["soil"].cat.ordered, frame["size"].cat.ordered) == (False, True)
    assert frame["size"].cat.categories.tolist() == ["é", "big"]
    np.testing.assert_array_equal(frame[["m.p", "m.q"]], X[:, :2])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_matrices_and_lists(load, layout):
    study = load(save(LAYOUTS[layout]))
    assert [*study.inputs, *study.outputs] == [*"abcy"]
    np.testing.assert_array_equal(study.inputs.join(study.outputs), TABLE)


def test_two_tables_are_not_mixed(load):
    results = data_frame(LABELS[::-1], cost=vector(REAL, Y[::-1]))
    with pytest.raises(InputError) as refusal:
        load(save({"design": matrix(X, LABELS, "abc"), "results": results}))
    assert "--sheet" in worded(refusal.value)
    study = load("runs", "--sheet design --outputs results")
    np.testing.assert_array_equal(study.inputs.join(study.outputs), TABLE)


def test_a_sequence_is_measured_before_it_is_made():
    kind = integers(2, 1) + text("compact_intseq") + NULL
    with pytest.raises(InputError, match="the reader's limit"):
        read_table(save(integers(238) + kind + vector(REAL, [2e9, 1, 1]) + NULL))


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata.parser", None)
    with pytest.raises(ImportError, match=r"hofdkit\[r\]"):
        read_table(save(RUNS))
