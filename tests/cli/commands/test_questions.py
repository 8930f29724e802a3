"""The further questions, and outputs with two values, from the command."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from twins.pages import Page

QUICK = ["--basis", "legendre", "--degree", "1", "--order", "1"]
LAW = "[inputs]\n" + "".join(f'{n} = {{ family = "uniform", low = 0, high = 1 }}\n' for n in "ab")


@pytest.fixture
def table(run, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    Path("law.toml").write_text(LAW)
    return pd.DataFrame(stats.qmc.LatinHypercube(2, seed=0).random(120), columns=["a", "b"])


def test_each_question_is_in_the_table_the_json_the_csv_and_the_page(run, table):
    table.assign(y=table.a + table.b).to_csv("runs.csv", index=False)
    flags = "decompose", "runs.csv", "--inputs", "law.toml", "--above", "1.5", "--delta", "--noise"
    _, out, err = run(*flags, *QUICK, "--json", "--csv", "out.csv", "--report", "page.html")
    found = json.loads(out)["outputs"]["y"]
    assert found["event"]["probability"] == pytest.approx(1 / 8, rel=0.02)
    assert found["event"]["shapley_effects"] == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.01)
    assert found["noise"]["mean_variance"] == 0
    assert "no noise to speak of" in err
    rows = pd.read_csv("out.csv", index_col="term")
    assert rows["delta_effect"].to_dict() == pytest.approx(found["delta"]["delta_effects"])
    assert rows["event_unique_effect"].to_dict() == pytest.approx(found["event"]["unique_effects"])
    for text in run(*flags, *QUICK)[1], Page(Path("page.html")).text:
        for said in "the event y > 1.5", "moves the distribution", "no noise to speak of":
            assert said in text


@pytest.mark.parametrize(
    ("columns", "target"),
    [
        (lambda t: {"result": np.where(t.a > 0.4, "pass", "fail")}, "result"),
        (lambda t: {"survived": t.a > 0.4}, "survived"),
        (lambda t: {"y": t.a + t.b, "converged": t.a < 0.8}, "y"),
        (
            lambda t: {"y": t.a / 9 + (t.index % 2), "metal": np.where(t.index % 2, "tin", "zinc")},
            "y",
        ),
    ],
)
def test_a_last_column_of_two_labels_is_the_output_unless_another_is(run, table, columns, target):
    table.assign(**columns(table)).to_csv("runs.csv", index=False)
    _, out, err = run("decompose", "runs.csv", *QUICK, "--json")
    assert list(json.loads(out)["outputs"]) == [target]
    assert ("It counts" in err) == (target != "y")


def test_failed_runs_are_offered_for_analysis(run, table):
    table.assign(y=table.b.mask(table.a > 0.7)).to_csv("runs.csv", index=False)
    assert "give --failures" in run("decompose", "runs.csv", *QUICK)[2]
    found = json.loads(run("decompose", "runs.csv", "--failures", "--json", *QUICK)[1])
    assert found["outputs"]["failed"]["terms"][0]["term"] == ["a"]
    assert found["outputs"]["failed"]["rows_used"] == 120
    assert (
        "every run has its output" in run("analyze", "runs.csv", "--failures", "--target", "b")[2]
    )


def test_the_value_of_information(run, table):
    """A gain that is uniform on −1 to 1 is worth 1/4 to know."""
    options = {"wait": table.b, "build": table.b + 3 * table.a, "c1": 0.0, "c2": 1 + table.a}
    table.assign(**options).to_csv("runs.csv", index=False)
    flags = "value", "runs.csv", "--benefit", "wait,build", "--cost", "c?", "--inputs", "law.toml"
    found = json.loads(run(*flags, "--json", "--report", "page.html")[1])
    assert found["evppi"] == pytest.approx({"a": 0.25, "b": 0}, abs=0.002)
    assert Page(Path("page.html")).numbers("a")[0] == pytest.approx(0.25, abs=0.002)
    assert "(the EVPI)" in " ".join(run(*flags)[1].split())
    assert "--benefit wait,build" in run("value", "runs.csv")[2]
    assert "also a --cost" in run("value", "runs.csv", "--benefit", "wait", "--cost", "wait")[2]


def test_a_negative_threshold_with_an_exponent(run, table):
    table.assign(y=table.a - 0.5).to_csv("runs.csv", index=False)
    flags = "--inputs", "law.toml", "--below", "-1e-1", "--json"
    found = json.loads(run("decompose", "runs.csv", *flags, *QUICK)[1])["outputs"]["y"]
    assert found["event"]["probability"] == pytest.approx(0.4, abs=0.005)


def test_an_outcome_with_a_misspelt_label_is_pointed_out(run, table):
    result = np.where(table.a > 0.5, "pass", "fail")
    result[7] = "PASS"
    table.assign(result=result).to_csv("runs.csv", index=False)
    assert "'result', has two labels but for 'PASS'" in run("decompose", "runs.csv", *QUICK)[2]
    status, _, err = run("decompose", "runs.csv", *QUICK, "--target", "result")
    assert status == 2
    assert "'result'" in err
