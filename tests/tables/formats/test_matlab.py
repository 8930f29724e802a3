"""MATLAB's structs, and its versions 4 and 7.3."""

import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from tables.samples import said

from hofdkit import read_table
from hofdkit.errors import InputError

X = np.random.default_rng(0).uniform(size=(12, 3))
Y = X @ [2.0, 1, 0]


def put(group, name, value):
    """Write a value as MATLAB does. A list is a cell array, and a tuple a field of many structs."""
    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        fields = np.fromiter((np.array(list(key), "S1") for key in value), object)
        item.attrs.create("MATLAB_fields", fields, dtype=h5py.vlen_dtype("S1"))
        for key, each in value.items():
            put(item, key, each)
    elif isinstance(value, list | tuple):
        store = group.file.require_group("#refs#")
        cells = [put(store, str(len(store)), each).ref for each in value]
        item = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype)
        kind = "cell" if isinstance(value, list) else None
    elif isinstance(value, str):
        codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
        item, kind = group.create_dataset(name, data=codes[:, None]), "char"
    elif value is None:
        item, kind = group.create_dataset(name, data=np.uint64([0, 0])), "double"
        item.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        value = np.atleast_2d(value).T
        kind = {"b": "logical", "f": "double", "u": "table"}[value.dtype.kind]
        item = group.create_dataset(name, data=value.astype("u1") if kind == "logical" else value)
    if kind:
        item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def save(change=lambda file: None, **variables):
    with h5py.File("runs.mat", "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        change(file)
    with Path("runs.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return "runs.mat"


def linked(file):
    file["Y"] = h5py.ExternalLink("other.h5", "Y")


def stored_outside(file):
    file.create_dataset("Y", (12,), "f8", external=[("other.bin", 0, 96)])


def virtual(file):
    layout = h5py.VirtualLayout((12,), "f8")
    layout[:] = h5py.VirtualSource("other.h5", "Y", (12,))
    file.create_virtual_dataset("Y", layout)


def test_a_matlab_struct(load):
    savemat("runs.mat", {"study": {"X": X, "Y": Y, "title": "beams"}})
    np.testing.assert_array_equal(load("runs.mat").outputs["study.Y"], Y)


def test_version_4(load):
    savemat("runs.mat", {"X": X, "Y": Y}, format="4")
    np.testing.assert_array_equal(read_table("runs.mat"), np.c_[X, Y])


def test_matrices_are_stored_by_columns(load):
    square = np.outer(Y, np.arange(1, 13))
    study = load(save(X=X, Y=square, names=["p", "é", "r"], T=np.arange(12, dtype="u4")))
    assert list(study.inputs) == ["p", "é", "r"]
    np.testing.assert_array_equal(study.inputs.join(study.outputs), np.c_[X, square])
    assert "Passed over 'T'" in said(study)


def test_a_struct_keeps_its_order():
    frame = read_table(save(s={"z": X[:, 0], "on": Y > 1, "kind": ["u", "vv"] * 6, "cost": Y}))
    assert list(frame) == ["s.z", "s.on", "s.kind", "s.cost"]
    assert (frame["s.on"].tolist(), frame["s.kind"].tolist()) == (list(Y > 1), ["u", "vv"] * 6)


@pytest.mark.parametrize("version", [7, 7.3])
def test_an_array_of_structs_with_a_failed_run(version):
    if version == 7:
        records = np.rec.fromarrays([X[:, 0], Y], [("a", object), ("y", object)])
        records["y"][0] = np.empty((0, 0))
        savemat("runs.mat", {"r": records})
    else:
        save(r={"a": tuple(X[:, 0]), "y": (None, *Y[1:])})
    np.testing.assert_array_equal(read_table("runs.mat"), np.c_[X[:, 0], [np.nan, *Y[1:]]])


@pytest.mark.parametrize("link", [linked, stored_outside, virtual])
def test_links_to_other_files_are_refused(link):
    with h5py.File("runs.nc", "w") as file:
        link(file)
    for name in save(link, X=X), "runs.nc":
        with pytest.raises(InputError, match="'Y' links to another file"):
            read_table(name)


def test_a_size_that_is_only_declared():
    with pytest.raises(InputError, match="the reader's limit"):
        read_table(save(lambda file: file.create_dataset("X", (10**6, 10**6), "f8")))


def test_the_missing_extra_is_named(monkeypatch):
    name = save(X=X)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"hofdkit\[matlab\]"):
        read_table(name)


def test_the_names_of_the_outputs_are_not_given_to_the_inputs():
    savemat("runs.mat", {"X": X, "Y": 2 * X, "output_names": np.array([*"pqr"], object)})
    assert list(read_table("runs.mat"))[:3] == ["x1", "x2", "x3"]
