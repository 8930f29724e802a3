"""Failure codes and statuses, and the flags that leave such runs out."""

import numpy as np
import pandas as pd
import pytest
from tables.samples import COUNTER, MEASURED, RUNS, X, Y, said

from hofdkit import read_table
from hofdkit.cli.dialect import worded
from hofdkit.tables.failures import code_warnings, failure_codes

FAILED = np.arange(60) % 5 == 0


def advice(study):
    (warning,) = study.warnings
    return worded(warning).rpartition(", give ")[2].removesuffix(".")


def assert_leaves_out_the_failed(study):
    used = study.inputs.join(study.outputs).dropna().index
    assert (used.tolist(), study.warnings) == ((np.flatnonzero(~FAILED) + 2).tolist(), [])


def test_one_warning_speaks_for_all_cells(load):
    field = np.outer(Y, np.linspace(1, 2, 1200))
    field[:, ::2] = field[[3, 7]] = -9999
    np.savez("runs.npz", X=X, Y=field)
    (warning,) = load("runs.npz").warnings
    assert "and 597 more have -9999" in warning
    assert worded(warning).endswith("give --missing=-9999.")


def test_a_likely_code_is_pointed_out_but_kept(read_cells):
    table = read_cells([*MEASURED, "-9999"])
    assert table.frame["v"].iloc[-1] == -9999
    assert "--missing=-9999" in worded(code_warnings(table, ["v"], in_use=[])[0])
    assert not code_warnings(read_cells(["-1200", "-999", "-500"]), ["v"], in_use=[])


@pytest.mark.filterwarnings("error")
def test_an_output_called_success_is_no_status(load, runs):
    runs["success"] = (runs["a"] > 1.3).astype(int)
    assert not load(runs).warnings
    assert len(read_table("runs.csv")) == 60
    assert "the runs' status" in said(load(runs, "--target y"))


@pytest.mark.parametrize(
    ("code", "shift", "is_shared"),
    [(-1, 0, 0), (-1, -8, 1), (0, 0, 1), (0, -6, 0), (999, 900, 0), (-9, 9, 1)],
)
def test_the_flag_for_a_failure_code_leaves_out_just_those_runs(load, runs, code, shift, is_shared):
    runs["y"] = (runs["y"] + shift).mask(FAILED, code)
    runs["c"] = [code, code + 1] * 30 if is_shared else runs["c"]
    flag = advice(load(runs))
    assert flag == (f"--where='y!={code}'" if is_shared else f"--missing={code}")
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


@pytest.mark.parametrize("sign", [9999, 9.96921e36, 1.7976931348623157e308, -777.5])
def test_the_flag_for_a_far_off_value_works(load, sign):
    runs = RUNS.assign(y=RUNS["y"].mask(COUNTER % 10 == 0, sign))
    flag = worded(load(runs).warnings[0]).split()[-1].removesuffix(".")
    assert "(lines 2, 12, 22)" in load(runs, flag).failed_runs("y")


def test_levels_and_heavy_tails_are_no_signs_of_failure():
    assert failure_codes(np.array([1.0, 10, 1000] * 10)) == []
    assert failure_codes(np.random.default_rng(0).lognormal(0, 5, 100)) == []
    assert sorted(failure_codes(np.array([*RUNS["y"], 500, 500, -9999]))) == [-9999, 500]
    assert failure_codes(np.array([*RUNS["y"], -1, -1, -9999])) == [-1, -9999]


def test_a_column_of_statuses(load):
    runs = RUNS.assign(status=["failed"] + ["ok"] * 29)
    assert "line 2" in load(runs, "--ignore", "status").warnings[0]
    assert "--missing=failed" in worded(load(runs).warnings[0])
    study = load(runs, "--missing=failed")
    assert (study.warnings, "(line 2)" in study.failed_runs("y")) == ([], True)
    assert "'False'" in load(RUNS.assign(converged=COUNTER > 0)).warnings[0]
