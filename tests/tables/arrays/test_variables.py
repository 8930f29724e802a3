"""Which arrays of an npz or MATLAB file are inputs and outputs, and which axis counts the runs."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from tables.samples import FIELD, INPUTS, SERIES, TIMES, X, Y, said

from hofdkit.cli.dialect import worded
from hofdkit.errors import InputError


@pytest.fixture(params=["npz", "mat"])
def save(request):
    def save(**arrays):
        with Path("runs").open("wb") as file:
            if request.param == "npz":
                np.savez(file, **arrays)
            else:
                savemat(file, arrays)
        return "runs"

    return save


@pytest.mark.parametrize(
    "arrays",
    [
        {"X": X, "Y": Y},
        {"Y": Y[:, None], "X": X, "low": np.zeros(3), "n": 20, "cost": Y**2},
        {"X": X.T, "Y": Y[None, :]},
        {"A": X, "b": Y},
        {"p": X[:, 0], "q": X[:, 1], "r": X[:, 2], "stress": Y},
        {"data": np.c_[X, Y]},
        {"data": np.c_[X, Y].T},
        {"data": np.c_[X, Y], "start": np.sin(range(4)), "u": np.sin(range(9)), "v": np.ones(9)},
        {"X": X, "Y": Y, "mesh": np.ones((500, 2)).cumsum(axis=0)},
    ],
)
def test_inputs_and_outputs_need_no_flag(load, save, arrays):
    study = load(save(**arrays))
    np.testing.assert_array_equal(study.inputs, X)
    np.testing.assert_array_equal(study.outputs, Y[:, None])


def test_an_array_of_outputs_is_a_field(load, save):
    study = load(save(X=X, T=FIELD, grid=np.zeros(4), names=np.array([*"abc"])))
    assert (study.field.shape, list(study.inputs)) == ((4, 2), [*"abc"])
    np.testing.assert_array_equal(study.outputs["T[2,1]"], FIELD[:, 2, 1])
    assert "Passed over 'grid'" in said(study)
    assert load("runs", "--target 'T[2,*'").field is None
    assert list(load("runs", "--names p,q,r").inputs) == [*"pqr"]


def test_arrays_that_could_each_be_the_output(load, save):
    with pytest.raises(InputError, match="Give --target"):
        load(save(A=X, B=FIELD[:, 0]))
    study = load("runs", "--target B")
    np.testing.assert_array_equal(study.inputs, X)
    np.testing.assert_array_equal(study.outputs, FIELD[:, 0])


@pytest.mark.parametrize(
    "arrays",
    [
        {"X": X, "Y": SERIES, "t": TIMES},
        {"X": X.T, "Y": SERIES.T, "t": TIMES, "observed": np.sin(TIMES)},
        {**INPUTS, "level": SERIES.T, "t": TIMES},
        {"X": X.T, "Y": SERIES[:, :20].T},
    ],
)
def test_the_times_of_a_series_are_no_runs(load, save, arrays):
    study = load(save(**{name: np.asarray(array) for name, array in arrays.items()}))
    np.testing.assert_array_equal(study.inputs, X)
    np.testing.assert_array_equal(study.outputs, SERIES[:, : study.outputs.shape[1]])


def test_arrays_that_could_lie_either_way(load, save):
    with pytest.raises(InputError) as refusal:
        load(save(a=X[:, 0], b=X[:, 1], level=SERIES, observed=np.sin(TIMES)))
    assert "--run-dimension 20" in worded(refusal.value)
    np.testing.assert_array_equal(load("runs", "--run-dimension 20").outputs, SERIES)
