"""Saving a fit, and predicting with it."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tables.samples import RUNS

import hofdkit

QUICK = ["--basis", "legendre", "--degree", "2"]
NAN = np.nan


@pytest.fixture
def predict(run):
    def predict(text, *flags):
        Path("new.csv").write_text(text, encoding="utf-8")
        status, out, err = run("predict", "fit.json", "new.csv", *flags)
        assert status == 0, err
        return [float(line) for line in out.splitlines()[1:]], err

    return predict


@pytest.fixture(scope="module")
def linear_fit(tmp_path_factory):
    """The file of y = a + 2 b + 3 c."""
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=[*"abc"])
    path = tmp_path_factory.mktemp("fit") / "fit.json"
    hofdkit.decompose(X, X @ [1, 2, 3], basis="legendre", degree=2).save(path)
    return path.read_text()


@pytest.fixture
def saved(run, linear_fit):
    Path("fit.json").write_text(linear_fit)


def close(values):
    return pytest.approx(values, abs=1e-5, nan_ok=True)


def save_steps(levels, **options):
    """Save y = x + 10 × (the place of the level)."""
    x, place = np.random.default_rng(0).uniform(size=90), np.arange(90) % len(levels)
    X = pd.DataFrame({"x": x, "kind": [levels[k] for k in place]})
    hofdkit.decompose(X, x + 10 * place, categorical=["kind"], **options).save("fit.json")


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("a,b\n3 cm,2 cm\n4 cm,2 cm\n", [11, 14], "'cm' off 'b'"),
        ("a,b\n3V,2\n4V,2\n", [11, 14], "unit 'V' off 'a'"),
        ("a,b\n3,2\n0.06,2\n", [11, 2.18], "on line 3, as with 0.06"),
        ("case,a,b\nmin,2,2\nmean,3,2\nmax,8,8\n", [8, 11, 32], ""),
        ("case,a,b\nmin,1,1\n1,3,2\n2,3,3\n3,3,4\nTotal,8,8\n", [4, 11, 12, 13, 32], ""),
        ("run,a,b,y\n1,3,2,0\n2,3,3,0\nmax,8,8,\n", [11, 12, 32], ""),
    ],
)
def test_new_rows(run, text, expected, warning):
    hofdkit.decompose(RUNS[["a", "b"]], RUNS["y"], basis="legendre", degree=1).save("fit.json")
    Path("new.csv").write_text(text, encoding="utf-8")
    _, out, err = run("predict", "fit.json", "new.csv")
    assert list(map(float, out.split()[1:])) == pytest.approx(expected, abs=1e-3)
    assert warning in err if warning else not err


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("note,C,a,b\nfirst,1,0.5,0\nsecond,0,1,1\n", [], [3.5, 3]),
        ("0.5 0 1\n1 1 0\n", [], [3.5, 3]),
        ("a;b;c\n0,5;0;1\n", [], [3.5]),
        ("1,0,0.5\n0,1,1\n", ["--names", "c,b,a"], [3.5, 3]),
        (
            "a,b,c\n,1,1\n1,0,0\n,,\n\n1,?,1\n0,1\n0,0,1\n1,1,\n",
            [],
            [NAN, 1, NAN, NAN, NAN, 3, NAN],
        ),
        ("a,b,c\n,,\n1,0,-9\n1,0,0\n,,\n", ["--missing=-9"], [NAN, NAN, 1, NAN]),
        ("id,a,b,c\np,,,\nq,1,0,0\nr,,,\n", [], [NAN, 1, NAN]),
        ("a,b,c\n1,,1\n", [], [NAN]),
        ("1,,1\n", [], [NAN]),
    ],
)
def test_each_row_gets_its_prediction(saved, predict, text, flags, expected):
    values, err = predict(text, *flags)
    assert values == close(expected)
    assert ("get NaN" in err) == (NAN in expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,d\n1,2,3\n", "No column is called 'c'"),
        ("1.5,2,3,4\n5,6,7,8\n", "no header and 4 columns"),
        ("a,b,c\n1,2,low\n3,4,high\n", "numbers, but 'c' holds"),
    ],
)
def test_a_table_that_does_not_suit_the_fit(saved, run, text, message):
    Path("new.csv").write_text(text, encoding="utf-8")
    status, out, err = run("predict", "fit.json", "new.csv")
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("levels", "cells", "places"),
    [
        (["1", "2", "more"], ["2", "1.0"], [1, 0]),
        ([1, 2, 3], ['"3"', "01", "FAILED"], [2, 0, NAN]),
        ([False, True], ["true", "FALSE"], [1, 0]),
        (["false", "true"], ["True", "0"], [1, 0]),
        (["1.1", "1.10", "new"], ["1.10", "1.1"], [1, 0]),
        (["low", "none"], ["none", "none"], [1, 1]),
        (["mild", "Mild", "cast iron"], ["Mild", "Cast  Iron", ""], [1, 2, NAN]),
    ],
)
def test_categories_match_however_they_are_typed(predict, levels, cells, places):
    save_steps(levels)
    values, err = predict("x,kind\n" + "".join(f"0.5,{cell}\n" for cell in cells))
    assert values == close([0.5 + 10 * place for place in places])
    assert "no run had" not in err


def test_typed_categories_of_a_parquet_file(run):
    save_steps(["1", "2", "more"])
    pd.DataFrame({"x": 0.5, "kind": [2, 1]}).to_parquet("new.parquet")
    out = run("predict", "fit.json", "new.parquet")[1]
    assert list(map(float, out.split()[1:])) == close([10.5, 0.5])


def test_new_and_ambiguous_levels(run, predict):
    save_steps(["mild", "Mild"])
    values, err = predict("x,kind\n0.5,hard\n")
    assert values == close([5.5])
    assert "no run had: 'hard'" in err
    Path("new.csv").write_text("x,kind\n0.5,MILD\n", encoding="utf-8")
    assert "could be any of" in run("predict", "fit.json", "new.csv")[2]


@pytest.mark.parametrize("header", ["p,q\n", ""])
def test_a_table_with_no_numbers(predict, header):
    X = pd.DataFrame({"p": list("uv") * 30, "q": list("sstt") * 15})
    hofdkit.decompose(X, (X["p"] == "v") + 2.0 * (X["q"] == "t")).save("fit.json")
    assert predict(header + "v,t\nu,\nu,t\nv,\n")[0] == close([3, NAN, 2, NAN])


def test_an_empty_line_in_one_column_is_a_row(predict):
    x = np.linspace(0, 4, 50)
    hofdkit.decompose({"x": x}, 2 * x).save("fit.json")
    assert predict('x\n1.5\n\n3\n""\n\n')[0] == close([3, NAN, 6, NAN])


def test_the_fitted_file_with_no_header(run, runs, predict):
    text = runs[list("yabc")].to_csv(index=False, header=False)
    Path("runs.csv").write_text(text, encoding="utf-8")
    run("decompose", "runs.csv", "--target", "1", "--save", "fit.json", *QUICK)
    assert predict(text)[0] == close(runs["y"].tolist())


def test_several_outputs_get_a_file_and_a_column_each(run, runs):
    runs.assign(**{"../y": runs["a"], "..:Y": runs["b"]}).to_csv("runs.csv", index=False)
    assert run("decompose", "runs.csv", "--target", "4,5,6", "--save", "f.json", *QUICK)[0] == 0
    files = sorted(map(str, Path().glob("f-*.json")))
    table = pd.read_csv(io.StringIO(run("predict", *files, "runs.csv")[1]))
    pd.testing.assert_frame_equal(table, pd.read_csv("runs.csv").iloc[:, 3:], atol=1e-5)


def test_a_plugin_basis(run, predict):
    pytest.importorskip("hofdkit_wavelets")
    x = (np.arange(128) + 0.5) / 128
    pd.DataFrame({"x": x, "y": 3.0 * (x > 0.5)}).to_csv("runs.csv", index=False)
    assert run("decompose", "runs.csv", "--basis", "haar", "--save", "fit.json")[0] == 0
    document = json.loads(Path("fit.json").read_text(encoding="utf-8"))
    assert document["fit"]["inputs"][0]["functions"]["basis"] == "haar"
    assert predict("x\n0.2\n0.47\n0.53\n0.9\n")[0] == close([0, 0, 3, 3])
