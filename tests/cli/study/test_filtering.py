"""The comparisons of --where."""

import numpy as np
import pandas as pd
import pytest
from tables.samples import said

from hofdkit.errors import InputError


@pytest.fixture
def mixed(runs):
    days = pd.date_range("2024-01-01", periods=60).astype(str)
    extra = {"n": [-1, 2, None] * 20, "kind": ["hot air", "cold", None, "cold"] * 15, "day": days}
    return pd.concat([pd.DataFrame(extra | {"t>0": [0, 1] * 30}), runs], axis=1)


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("--where n==2", 20),
        ("--where 'N = 2.0'", 20),
        ("--where n!=2", 40),
        ("--where n<2", 20),
        ("--where n<=2", 40),
        ("--where n>-1", 20),
        ("--where n>=-1", 40),
        ("--where n!=NaN", 40),
        ("--where 'kind==hot air'", 15),
        ("--where 'kind==\"Cold\"'", 30),
        ("--where kind!=warm", 60),
        ("--where day>=2024-02-01", 29),
        ("--where t>0==1", 30),
        ("--where n==2 --where kind==cold", 10),
    ],
)
def test_where(load, mixed, flags, kept):
    study = load(mixed, flags)
    assert len(study.inputs) == len(study.outputs) == kept
    assert f"Kept {kept} of" in said(study)


@pytest.mark.parametrize(
    ("test", "message"),
    [
        ("n", "has no =="),
        ("m>1", "matches none"),
        ("n>9", "leaves none of 60"),
        ("n>1+1", "one plain number"),
        ("n>1 and a<2", "repeat --where"),
        ("n>1,500", "one plain number"),
        ("kind==colt", "Did you mean 'cold'"),
        ("kind>3", "holds text"),
        ("n==__import__(1)", "one plain number"),
    ],
)
def test_comparisons_that_are_refused(load, mixed, test, message):
    with pytest.raises(InputError, match=message):
        load(mixed, f"--where '{test}'")


def test_where_on_typed_columns(load, runs):
    size = pd.Categorical(["low", "mid", "high"] * 20, ["low", "mid", "high"], ordered=True)
    days = pd.date_range("2024-01-01", periods=60)
    runs.assign(a=np.float32([0.1, 0.2] * 30), b=size, c=days).to_parquet("runs")
    tests = ["a<=0.1", "b>=mid", "c<2024-01-11"]
    assert [len(load("runs", f"--where {test}").inputs) for test in tests] == [30, 40, 10]


def test_where_follows_the_matching_of_two_files(load, runs):
    runs[["y"]].assign(run=range(60))[::-1].to_csv("y.csv", index=False)
    study = load(
        runs[[*"abc"]].assign(run=range(60)), "--outputs y.csv --where y>9.5 --where a<1.9"
    )
    assert study.inputs["b"].tolist() == runs.query("y > 9.5 and a < 1.9")["b"].tolist()


def test_columns_that_where_makes_idle_are_set_aside(load, runs):
    runs.insert(0, "solver", ["sgd", "adam"] * 30)
    runs.insert(0, "momentum", [0.5, None, 0.7, None] * 15)
    assert list(load(runs, "--where solver==adam").inputs) == [*"abc"]
