"""Blocks, blanks and logarithms, from the flags to a saved fit's predictions."""

import io
import json

import numpy as np
import pandas as pd
import pytest


def result(run, *flags):
    status, out, err = run("decompose", "runs.csv", "--json", *flags)
    assert status == 0, err
    (output,) = json.loads(out)["outputs"].values()
    return output, {" ".join(term["term"]): term["index"] for term in output["terms"]}, err


def steps(runs):
    rng = np.random.default_rng(1)
    number = np.repeat(np.arange(runs), 20)
    frame = pd.DataFrame(
        {"run": number, "a": rng.normal(size=runs)[number], "step": [*range(20)] * runs}
    )
    frame.assign(y=rng.normal(size=runs)[number] + rng.normal(0, 0.01, len(frame))).to_csv(
        "runs.csv", index=False
    )


@pytest.fixture
def trials(run):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"solver": rng.choice([*"abc"], 150), "rate": rng.random(150)})
    is_a = frame["solver"] == "a"
    frame["momentum"] = pd.Series(rng.random(150)).where(is_a)
    frame["mode"] = pd.Series(rng.choice(["on", "off"], 150)).where(is_a)
    frame["y"] = 2 * is_a + frame["rate"] + frame["momentum"].fillna(0.5) + frame["mode"].eq("on")
    frame.loc[[3, 9], "rate"] = np.nan
    frame.to_csv("runs.csv", index=False)
    return frame


@pytest.mark.parametrize("flags", [[], ["--block", "run"]])
def test_a_run_number_names_the_blocks(run, flags):
    steps(12)
    output, indices, err = result(run, *flags)
    assert (indices, err.count("12 blocks")) == ({}, 1)
    assert output["r2"] < 0.1
    assert result(run, "--no-blocks")[0]["r2"] > 0.5


def test_too_few_runs_to_hold_out(run):
    steps(4)
    assert "4 blocks are too few" in result(run)[2]
    status, _, err = run("decompose", "runs.csv", "--block", "run")
    assert (status, "--block has only 4 labels" in err) == (2, True)


def test_blanks_that_do_not_apply_are_kept_unasked(run, trials):
    output, _, err = result(run, "--save", "fit.json")
    assert (output["rows_used"], output["inputs"]) == (148, ["solver", "rate", "momentum", "mode"])
    assert "'momentum', 'mode' follow from 'solver'" in err
    assert "(lines 5, 11): no value for 'rate'. If a blank input is no failure" in err
    predicted = pd.read_csv(io.StringIO(run("predict", "fit.json", "runs.csv")[1]))["y"]
    assert predicted.to_numpy() == pytest.approx(
        trials["y"].mask(trials["rate"].isna()), nan_ok=True
    )


def test_where_keeps_a_choice_that_applies_to_the_rows_left(run, trials):
    assert "mode" in result(run, "--where", "solver==a")[0]["inputs"]


def test_keep_missing(run, trials):
    output, _, err = result(run, "--keep-missing", "--save", "fit.json", "--inputs", "runs.csv")
    assert output["rows_used"] == 150
    assert "state of its own in 'rate'" in err
    assert "NaN" not in run("predict", "fit.json", "runs.csv")[1]


def test_log(run):
    frame = pd.DataFrame(np.random.default_rng(0).lognormal(size=(80, 2)), columns=["a", "b"])
    frame["y"] = frame["a"] ** 2 / frame["b"]
    frame.to_csv("runs.csv", index=False)
    _, out, err = run("decompose", "runs.csv", "--log", "a,b", "--log", "y", "--save", "fit.json")
    assert "Sensitivity of log(y)" in out
    assert "Took the logarithm of 'a', 'b'" in err
    _, out, err = run("predict", "fit.json", "runs.csv")
    assert pd.read_csv(io.StringIO(out))["y"].to_numpy() == pytest.approx(frame["y"])
    assert err == ""
    assert "neither an input" in run("decompose", "runs.csv", "--log", "b", "--ignore", "b")[2]
    (frame - 1).to_csv("runs.csv", index=False)
    assert (
        "logarithm needs positive values, but 'y'" in run("decompose", "runs.csv", "--log", "y")[2]
    )
