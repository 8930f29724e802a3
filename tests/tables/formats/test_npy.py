"""NumPy's files."""

import numpy as np
import pytest
from tables.samples import FIELD, INPUTS, VALUES, X, Y, said, saved, values

from hofdkit import read_table
from hofdkit.errors import InputError


def test_pickled_arrays_are_not_loaded(load):
    np.savez("runs.npz", X=X, Y=Y, extra=np.array([{}] * 20))
    assert "Passed over 'extra'" in said(load("runs.npz"))


def test_nested_records():
    records = np.zeros(20, [("p", [("a", float)]), ("x", float, 2), ("y", float)])
    records["p"]["a"], records["x"], records["y"] = X[:, 0], X[:, 1:], Y
    np.save("runs.npy", records)
    np.savez("runs.npz", runs=records)
    for name in "runs.npy", "runs.npz":
        frame = read_table(name)
        assert list(frame) == ["p.a", "x1", "x2", "y"]
        np.testing.assert_array_equal(frame, np.c_[X, Y])


def test_an_npy_field(load):
    np.save("field.npy", FIELD)
    assert load(INPUTS, "--outputs field.npy").field.shape == (4, 2)


def test_npy(read):
    def read_array(array):
        return read(saved(lambda file: np.save(file, array)))

    assert values(read_array(np.array(VALUES, dtype=">f8"))) == VALUES
    assert values(read_array(np.array([3, 1]))) == [[3], [1]]
    assert read_array(np.array([(1, 2.5)], dtype=[("a", "i4"), ("b", "f8")])).names == ["a", "b"]
    with pytest.raises(InputError, match="shape"):
        read_array(np.zeros((2, 2), complex))
    with pytest.raises(InputError, match="pickle"):
        read_array(np.array([{}, {}]))
