"""Which rows count: --where, failure codes and unfinished runs."""

import numpy as np
import pandas as pd
import pytest

from hofdkit.errors import InputError

FAILED = np.arange(60) % 5 == 0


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
def test_where(load, said, mixed, flags, kept):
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


def advice(study):
    (warning,) = study.warnings
    return warning.rpartition(", give ")[2].removesuffix(".")


def assert_leaves_out_the_failed(study):
    used = study.inputs.join(study.outputs).dropna().index
    assert (used.tolist(), study.warnings) == ((np.flatnonzero(~FAILED) + 2).tolist(), [])


@pytest.mark.parametrize(
    ("code", "shift"), [(-1, 0), (-1, -8), (0, 0), (0, -6), (999, 900), (-9, 9)]
)
@pytest.mark.parametrize("is_shared", [False, True])
def test_the_flag_for_a_failure_code_leaves_out_just_those_runs(load, runs, code, shift, is_shared):
    runs["y"] = (runs["y"] + shift).mask(FAILED, code)
    runs["c"] = [code, code + 1] * 30 if is_shared else runs["c"]
    flag = advice(load(runs))
    assert flag == (f"--where 'y!={code}'" if is_shared else f"--missing={code}")
    assert_leaves_out_the_failed(load(runs, flag))


def test_values_that_are_no_failure_codes(load, runs):
    assert not load(runs.assign(y=(runs["y"] - 9).clip(0))).warnings
    assert not load(runs.assign(y=(runs["y"] - 10).clip(-1))).warnings
    assert not load(runs.assign(y=[*range(-1, 14)] * 4)).warnings
    assert not load(runs.assign(a=runs["a"].mask(FAILED, 0))).warnings


def test_a_failure_code_is_named_by_the_lines_of_its_own_file(load, runs):
    outputs = runs[["y"]].mask(runs[["y"]].index.isin([0, 1])[:, None], -1).assign(run=range(60))
    outputs[::-1].to_csv("y.csv", index=False)
    assert "lines 60, 61" in load(runs[["a"]].assign(run=range(60)), "--outputs y.csv").warnings[0]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("status", "done", ["running", "queued"]),
        ("status", "ok", ["error: it's stiff"]),
        ("converged", True, [False]),
        ("exit_code", 0, [1, 137]),
    ],
)
@pytest.mark.parametrize("is_ignored", [False, True])
def test_the_flag_for_a_status_works(load, runs, name, good, bad, is_ignored):
    runs.insert(0, name, [bad[k % len(bad)] if FAILED[k] else good for k in range(60)])
    flags = f"--ignore {name} " * is_ignored
    assert_leaves_out_the_failed(load(runs, flags + advice(load(runs, flags))))


def test_running_may_be_a_category(load, runs):
    assert not load(runs.assign(a=["running", "walking"] * 30)).warnings


def test_optuna(load, runs):
    trials = pd.DataFrame({"number": range(60), "value": runs["y"], "duration": runs["c"]})
    trials = trials.assign(params_lr=runs["a"], user_attrs_loss=runs["b"], system_attrs_rung=1)
    states = ["PRUNED", "RUNNING", "FAIL"]
    trials["state"] = [states[k % 3] if FAILED[k] else "COMPLETE" for k in range(60)]
    study = load(trials)
    assert (list(study.inputs), list(study.outputs)) == (["params_lr"], ["value"])
    assert_leaves_out_the_failed(load(trials, advice(study)))
    assert_leaves_out_the_failed(load(trials, " ".join(f"--missing={state}" for state in states)))


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize(
    "labels", [["#ff0000", "blue", "red"], ["#4", "#5", "none"], ["%C", "!x", "air"]]
)
def test_labels_that_start_with_a_comment_sign(load, runs, labels, delimiter):
    runs.insert(0, "kind", labels * 20)
    text = runs.to_csv(index=False, sep=delimiter, lineterminator="\n")
    left_out = f"#{labels[2]},1,2,3,4\n".replace(",", delimiter) * 2
    assert load(text + left_out + "# the end\n").inputs["kind"].tolist() == labels * 20


def test_a_column_of_nothing_but_colours(load, runs):
    runs.insert(0, "colour", ["#008000", "#0000ff"] * 30)
    assert load(runs).inputs["colour"].tolist() == runs["colour"].tolist()
