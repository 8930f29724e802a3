"""The scikit-learn adapter."""

import importlib
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import hofdkit
from hofdkit import models
from hofdkit.options.arguments import DEFAULTS
from hofdkit.sklearn import HOFDRegressor

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


@parametrize_with_checks([HOFDRegressor()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_column_names_are_checked():
    check_dataframe_column_names_consistency("HOFDRegressor", HOFDRegressor())


@pytest.mark.parametrize("options", [{}, {"basis": "legendre", "degree": 3, **hofdkit.PAPER}])
def test_it_is_the_fit_of_decompose(options):
    X, y = models.ishigami().sample(100)
    regressor = HOFDRegressor(random_state=3, **options).fit(X, y)
    fit = hofdkit.decompose(X, y, rng=3, **options)
    assert dict(regressor.decomposition_.indices) == dict(fit.indices)
    assert_array_equal(regressor.predict(X), fit.predict(X))


def test_integer_weights_are_copies_where_there_is_signal():
    X, y = models.ishigami().sample(120)
    weights = np.random.default_rng(0).integers(5, size=120)
    weighted = HOFDRegressor().fit(X, y, weights)
    copied = HOFDRegressor().fit(X.repeat(weights, axis=0), y.repeat(weights))
    assert weighted.score(X, y) > 0.5
    assert_allclose(weighted.predict(X), copied.predict(X), atol=1e-8)


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X,
        lambda X: X.astype({"kind": "category"}),
        lambda X: pl.DataFrame(X.to_dict("list")),
        lambda X: X.to_numpy(),
        lambda X: X.to_numpy().tolist(),
    ],
)
def test_categories_need_no_encoder(convert):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"size": rng.random(90), "kind": rng.choice(["oak", "ash", "elm"], 90)})
    y = (X["size"] * X["kind"].map({"oak": 1, "ash": 5, "elm": 2})).to_numpy()
    regressor = HOFDRegressor().fit(convert(X[:70]), y[:70])
    assert_allclose(regressor.predict(convert(X[70:])), y[70:], atol=1e-6)


def test_a_grid_search_over_a_pipeline_finds_the_interaction():
    X = np.random.default_rng(0).uniform(-1, 1, (90, 3))
    pipeline = make_pipeline(StandardScaler(), HOFDRegressor())
    search = GridSearchCV(pipeline, {"hofdregressor__order": [1, 2]}, cv=3, error_score="raise")
    search.fit(X, X[:, 0] * X[:, 1])
    assert search.best_params_ == {"hofdregressor__order": 2}
    assert search.best_score_ > 0.99


def test_a_frame_is_read_by_position_after_fitting_an_array():
    X = np.random.default_rng(0).random((30, 2))
    regressor = HOFDRegressor().fit(X, X[:, 0])
    with pytest.warns(UserWarning, match="fitted without feature names"):
        predicted = regressor.predict(pd.DataFrame(X, columns=["x2", "x1"]))
    assert_allclose(predicted, X[:, 0], atol=1e-8)


@pytest.mark.parametrize(
    ("rows", "y", "cause"),
    [
        (np.arange(20), np.full(20, 3.0), "constant"),
        (np.arange(5), np.arange(5.0), "fewer than 10 distinct"),
        (np.arange(20) % 5, np.arange(20.0) % 5, "fewer than 10 distinct"),
    ],
)
def test_it_says_when_it_can_only_predict_the_mean(rows, y, cause):
    X = np.random.default_rng(0).random((20, 2))
    regressor = HOFDRegressor().fit(X, X[:, 0])
    with pytest.warns(hofdkit.HofdkitWarning, match=cause):
        regressor.fit(X[rows], y)
    assert regressor.decomposition_ is None
    assert_allclose(regressor.predict(X), y.mean())


def test_copies_that_cover_every_combination_are_enough():
    X = np.tile([[0, 0], [0, 1], [1, 0], [1, 1]], (15, 1))
    y = X[:, 0] ^ X[:, 1]
    assert_allclose(HOFDRegressor().fit(X, y).predict(X), y, atol=1e-8)


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    monkeypatch.delitem(sys.modules, "hofdkit.sklearn")
    with pytest.raises(ImportError, match=r"hofdkit\[sklearn\]"):
        importlib.import_module("hofdkit.sklearn")


def test_the_folds_of_a_filtered_frame_and_a_reset_series_go_by_position():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)), columns=["a", "b"])[::2]
    y = (3 * X["a"]).reset_index(drop=True)
    with pytest.warns(hofdkit.HofdkitWarning, match="matched by position"):
        regressor = HOFDRegressor(order=1).fit(X.iloc[10:], y.iloc[10:])
    assert regressor.score(X, y) == pytest.approx(1)


def test_it_takes_every_option_of_analyze():
    options = set(DEFAULTS) - {"sample_weight", "chosen", "rng"}
    assert set(HOFDRegressor().get_params()) == options | {"random_state"}


def test_blanks_logarithms_and_blocks():
    X = np.random.default_rng(0).uniform(1, 2, (120, 2))
    X[::4, 1] = np.nan
    y = X[:, 0] * np.where(np.isnan(X[:, 1]), 5, 1)
    model = HOFDRegressor(nan_policy="keep", log=["a", "y"], names=["a", "b"])
    model.fit(X, np.append(y[:-1], np.nan), blocks=np.arange(120) // 3)
    assert_allclose(model.predict(X), y, rtol=1e-6)
    assert any("40 blocks" in note for note in model.decomposition_.notes)
