"""Studies in which a clean table could hide a wrong number."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import hofdkit

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}


def codes(remarks):
    return {own.code: own.fields.get("inputs") for own in remarks}


def test_an_inferred_law_keeps_its_doubt_until_it_is_confirmed(rng, tmp_path):
    X = rng.random((120, 3))
    y = X @ [1, 2, 3]
    options = QUICK | {"degree": 1, "order": 1, "workers": 1}
    first = hofdkit.analyze(X, y, **options)
    first.law.save(path := tmp_path / "law.toml")
    first.save(tmp_path / "fit.json")
    for law in first.law, hofdkit.load_law(path), hofdkit.load(tmp_path / "fit.json").law:
        again = hofdkit.analyze(X, y, inputs=law, **options)
        assert again.intervals()["x3"] == pytest.approx(first.intervals()["x3"])
        assert "unconfirmed_law" in codes(again.remarks.notes)
    path.write_text(path.read_text().replace("inferred = true", ""))
    for law in first.law.confirmed(), hofdkit.load_law(path):
        assert np.ptp(hofdkit.analyze(X, y, inputs=law, **options).intervals()["x3"]) < 1e-6


def test_no_effect_is_not_said_of_what_could_not_be_seen(rng):
    X = pd.DataFrame(rng.uniform(-1, 1, (300, 4)), columns=[*"abcd"]).assign(fixed=1.0)
    hidden = str(hofdkit.decompose(X, X.a + X.d + 2 * X.a * X.b * X.c, order=1, **QUICK))
    assert "No effect found" not in hidden
    assert "cannot rule out an effect: 'b', 'c', 'fixed'" in hidden
    linear = hofdkit.decompose(X, X.a + X.b**2, emulator=LinearRegression())
    assert "No effect found" not in str(linear)
    plain = str(hofdkit.decompose(X, X.a + X.d, **QUICK))
    assert "No effect found: 'b', 'c'\n" in plain
    assert "cannot rule out an effect: 'fixed'" in plain


def test_higher_orders_are_measured_on_the_rows_and_not_beyond_them(rng):
    X = rng.uniform(-1, 1, (300, 4))
    X = X[(X[:, :3] ** 2).sum(axis=1) < 1]
    y = X[:, 0] + X[:, 3] + (product := 5 * X[:, :3].prod(axis=1))
    fit = hofdkit.analyze(X, y)
    assert fit.summed_indices["x2"] == pytest.approx(np.cov(product, y)[0, 1] / y.var(), abs=0.02)


@pytest.mark.parametrize("fit", [hofdkit.decompose, hofdkit.analyze])
def test_a_category_that_is_constant_within_blocks_is_an_input(fit, rng):
    kinds, levels = np.arange(60) % 15, rng.normal(size=15)
    X = pd.DataFrame(rng.random((60, 3))).assign(kind=[f"k{k}" for k in kinds])
    # Each level gets the whole range of this input, so the rows and an inferred law agree.
    X[0] = (np.arange(60) // 15 + X[0]) / 4
    y = np.repeat(levels[kinds] + 2 * X[0].to_numpy(), 3) + rng.normal(0, 0.1, 180)
    exact = np.cov(np.repeat(levels[kinds], 3), y)[0, 1] / y.var()
    found = fit(X.loc[X.index.repeat(3)].reset_index(drop=True), y)
    assert found.indices["kind"] == pytest.approx(exact, abs=0.05)


def test_a_blank_in_whole_blocks_does_not_follow_from_their_numbers(rng):
    regions = rng.choice(np.array(["EU", "AS", None]), 60)
    X = pd.DataFrame({"a": rng.random(60), "b": rng.random(60), "region": regions})
    X = X.loc[X.index.repeat(3)].reset_index(drop=True).assign(lever=[0, 0.5, 1] * 60)
    y = (step := 3.0 * X.region.isna()) + X.b + X.lever
    fit = hofdkit.decompose(X, y, nan_policy="keep")
    assert fit.structural["region"] == pytest.approx(step.var() / y.var(), abs=1e-3)


@pytest.mark.parametrize("fit", [hofdkit.decompose, hofdkit.analyze])
def test_small_branches_do_as_well_as_their_means(fit, rng):
    model = np.repeat([*"abc"], [36, 7, 7])
    k = np.where(model == "a", rng.integers(3, 30, 50), np.nan)
    cost = np.where(model == "c", 10 ** rng.uniform(-2, 2, 50), np.nan)
    y = np.select([model == "a", model == "c"], [0.8 - 0.003 * k, 0.6 + 0.02 * np.log(cost)], 0.45)
    X = pd.DataFrame({"model": model, "k": k, "cost": cost})
    by_means = pd.Series(y).groupby(model).transform("mean").var(ddof=0) / y.var()
    assert fit(X, y, nan_policy="keep").r2 > by_means - 0.02


def test_outputs_that_are_skipped_for_one_cause_get_one_remark(rng):
    X = rng.random((40, 2))
    Y = np.tile(X[:, :1], 21)
    Y[:, 1:11], Y[np.arange(10), np.arange(11, 21)] = np.nan, np.inf
    fits = hofdkit.decompose_outputs(X, Y, **QUICK)
    assert [own.fields["count"] for own in fits.remarks.warnings] == [10, 10]


def test_the_logarithm_of_an_input_called_y_leaves_an_unnamed_output_alone(rng):
    X = pd.DataFrame(rng.uniform(1, 9, (60, 2)), columns=["x", "y"])
    y = (X.x - 3 * np.log(X.y)).to_numpy()
    assert hofdkit.decompose(X, y, log=["y"], **QUICK).mean == pytest.approx(y.mean())
    fits = hofdkit.decompose_outputs(X.rename(columns={"y": "y1"}), y[:, None], log=["y1"], **QUICK)
    assert fits["y1"].mean == pytest.approx(y.mean())
