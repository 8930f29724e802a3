"""A blank is a state of its input, or the doing of another input. And `log`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hofdkit
from hofdkit.report.html import write_report

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
QUICK = {"basis": "legendre", "degree": 2, "stop": "bic", "refit": True}


@pytest.fixture
def trials(rng):
    """Each solver has its own parameters. Returns X and the three parts of y."""
    n = 400
    X = pd.DataFrame({"solver": rng.choice(["a", "b", "c"], n), "rate": rng.uniform(size=n)})
    is_a = X["solver"] == "a"
    X["momentum"] = np.where(is_a, rng.uniform(size=n), np.nan)
    X["mode"] = pd.Series(rng.choice(["on", "off"], n), dtype=object).where(~is_a, None)
    X["age"] = np.where(rng.random(n) < 0.3, np.nan, rng.uniform(size=n))
    X["grade"] = pd.Series(rng.choice(["p", "q"], n), dtype=object).where(rng.random(n) < 0.7, None)
    parts = {
        "solver": 2.0 * is_a,
        "momentum": 3 * (X["momentum"] - X["momentum"].mean()).fillna(0),
        "age": (2 * X["age"]).fillna(-1),
        "grade": 1.0 * X["grade"].isna(),
    }
    return X, parts, sum(parts.values())


def test_the_credit_for_a_blank(trials):
    X, parts, y = trials
    fit = hofdkit.decompose(X, y, nan_policy="keep", order=1)
    assert fit.rows_used == len(X)
    for name, part in parts.items():
        assert fit.indices[name] == pytest.approx(np.cov(part, y)[0, 1] / y.var(), abs=1e-6)
    inapplicable, states = fit.remarks.notes
    assert inapplicable.fields == {"inputs": ["momentum", "mode"], "cause": "solver"}
    assert states.fields == {"inputs": ["age", "grade"]}
    assert fit.warnings == ()
    for effects in fit.unique_effects(), fit.shapley_effects():
        for name in X:
            assert effects[name] == pytest.approx(fit.indices[name], abs=0.04)


def test_blanks_are_predicted_saved_and_drawn(trials, tmp_path, recwarn):
    X, _, y = trials
    y = y + X["rate"] * X["age"].fillna(2) + X["momentum"].fillna(0) * X["grade"].eq("p")
    fit = hofdkit.decompose(X[:300], y[:300], nan_policy="keep", **QUICK)
    fit.save(tmp_path / "fit.json")
    for own in fit, hofdkit.load(tmp_path / "fit.json"):
        assert own.predict(X[300:]) == pytest.approx(y[300:], abs=0.02)
        assert own.predict(X[300:301]) == pytest.approx(y[300:301], abs=0.02)
    with pytest.raises(hofdkit.InputError, match="'rate' of X is missing"):
        fit.predict(X.assign(rate=np.nan))
    (dashed,) = [line for line in fit.plot.main_effect("age").lines if "blank" in line.get_label()]
    assert dashed.get_ydata()[0] == pytest.approx(fit.components(X)["age"][X["age"].isna()][0])
    for pair in ("solver", "momentum"), ("mode", "age"), ("age", "momentum"), ("mode", "grade"):
        fit.plot.pair(*pair)
    fit.plot.main_effect("grade")
    few = hofdkit.decompose(
        X[["solver", "momentum", "age"]], y, nan_policy="keep", order=1, **QUICK
    )
    write_report(tmp_path / "page.html", {"y": few}, intervals=False)
    assert not [caught for caught in recwarn if caught.category is RuntimeWarning]


@pytest.mark.parametrize(
    "options", [{"inputs": "independent"}, hofdkit.PAPER, {"basis": "spline"}, {"basis": "fourier"}]
)
def test_a_blank_state_under_other_options(rng, options):
    X = rng.uniform(size=(1000, 2))
    X[rng.random(1000) < 0.5, 0] = np.nan
    parts = np.nan_to_num(np.cos(2 * np.pi * X[:, 0]), nan=2), np.sin(2 * np.pi * X[:, 1])
    fit = hofdkit.decompose(X, sum(parts), nan_policy="keep", **options)
    assert fit.indices["x1"] == pytest.approx(1.25 / 1.75, abs=0.05)


def test_which_blanks_another_input_determines(rng):
    X = pd.DataFrame({"layers": rng.integers(1, 4, 200), "load": rng.normal(size=200)})
    X["second"] = pd.Series(rng.normal(size=200)).where(X["layers"] >= 2)
    X["brace"] = pd.Series(rng.normal(size=200)).where(X["load"] > 0.3)
    X["sensor"] = pd.Series(rng.normal(size=200)).where(rng.random(200) < 0.6)
    X["twin"] = pd.Series(rng.normal(size=200)).where(X["sensor"].notna())
    X["lone"] = pd.Series(rng.normal(size=200)).where(X["load"] < X["load"].max())
    X["flag"], X["empty"] = np.where(rng.random(200) < 0.5, 1, np.nan), np.nan
    fit = hofdkit.decompose(X, X["load"] + X["flag"].isna(), nan_policy="keep", order=1)
    notes = {
        note.fields.get("cause", note.code): note.fields["inputs"] for note in fit.remarks.notes
    }
    assert (notes["layers"], notes["load"], notes["sensor"]) == (["second"], ["brace"], ["twin"])
    assert notes["blank_states"] == ["sensor", "lone", "flag", "empty"]
    assert list(fit.indices) == [("load",), ("flag",)]


def test_nested_blanks_and_exceptions(rng):
    X = pd.DataFrame({"solver": rng.choice([*"abc"], 400)}, dtype=object)
    is_a = X["solver"] == "a"
    X["momentum"] = pd.Series(rng.random(400)).where(is_a)
    X["schedule"] = pd.Series(rng.choice(["step", "flat"], 400), dtype=object).where(is_a, None)
    X["gamma"] = pd.Series(rng.random(400)).where(X["schedule"] == "step")
    X["gauge"] = pd.Series(rng.random(400)).where(is_a & (rng.random(400) < 0.5))
    X.loc[np.flatnonzero(is_a)[0], "momentum"], X.loc[np.flatnonzero(is_a)[1], "solver"] = (
        np.nan,
        None,
    )
    fit = hofdkit.decompose(X, 1.0 * X["gauge"].notna(), nan_policy="keep", order=1)
    notes = {
        note.fields.get("cause", note.code): note.fields.get("inputs") for note in fit.remarks.notes
    }
    assert (notes["solver"], notes["schedule"]) == (["momentum", "schedule"], ["gamma"])
    assert fit.indices["gauge"] == pytest.approx(1)


def test_logarithms(rng, tmp_path):
    X = pd.DataFrame(rng.lognormal(size=(150, 2)), columns=["a", "b"])
    y = (X["a"] ** 2 / X["b"]).rename("flow")
    law = [stats.lognorm(1)] * 2
    fit = hofdkit.decompose(X[:100], y[:100], log=["a", "b", "flow"], inputs=law)
    assert (fit.output_name, fit.indices["a"]) == ("log(flow)", pytest.approx(0.8, abs=1e-4))
    fit.save(tmp_path / "fit.json")
    assert hofdkit.load(tmp_path / "fit.json").predict(X[100:]) == pytest.approx(y[100:], rel=1e-6)
    for table, output, name in (X, y - 1, "flow"), (X - 1, y, "a"):
        with pytest.raises(hofdkit.InputError, match=f"needs positive values, but '{name}'"):
            hofdkit.decompose(table, output, log=name)
    with pytest.raises(hofdkit.InputError, match="its law must be of positive values"):
        hofdkit.decompose(X, y, log="a", inputs=[stats.norm()] * 2)
