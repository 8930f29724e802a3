"""Runs that fail in one region of the inputs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hofdkit
from hofdkit.dataset.columns import Column
from hofdkit.dataset.failures import inputs_behind

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}


def codes(remarks):
    return {own.code: own.fields.get("inputs") for own in remarks}


@pytest.fixture
def cornered(rng):
    X = rng.random((200, 3))
    return X, np.where(X[:, 0] + X[:, 1] > 1.5, np.nan, 4 * (X[:, 0] * X[:, 1]) + X[:, 2])


def test_a_failed_corner_is_not_filled_in(cornered):
    fit = hofdkit.analyze(*cornered, nan_policy="omit", emulator=None)
    X, y = (own[~np.isnan(cornered[1])] for own in cornered)
    assert fit.indices["x3"] == pytest.approx(np.cov(X[:, 2], y, ddof=0)[0, 1] / y.var(), abs=1e-3)
    assert fit.law.dependent_sets == (("x1", "x2", "x3"),)
    assert codes(fit.remarks.warnings) == {"failing_inputs": ["x1", "x2"]}


def test_a_given_law_stands_over_a_failed_corner_with_a_warning(cornered):
    fit = hofdkit.decompose(*cornered, nan_policy="omit", inputs=[stats.uniform()] * 3, **QUICK)
    assert fit.indices["x3"] == pytest.approx(1 / (1 + 12 * 16 * 7 / 144), abs=1e-3)
    assert codes(fit.remarks.warnings)["failing_under_law"] == ["x1", "x2"]


@pytest.mark.parametrize(
    ("region", "expected"),
    [
        (lambda x: abs(x[0] - 0.5) < 0.07, (0,)),
        (lambda x: np.hypot(x[1] - 0.5, x[3] - 0.5) < 0.2, (1, 3)),
        (lambda x: (x[0] - 0.5) * (x[2] - 0.5) > 0.1, (0, 2)),
        (lambda x: x.sum(axis=0) > 2.8, (0, 1, 2, 3)),
    ],
)
def test_the_inputs_of_a_failed_region_are_found(region, expected, rng):
    x = rng.random((4, 200))
    assert inputs_behind(region(x), list(map(Column, x)), np.arange(200)) == expected


def test_a_level_that_always_fails_is_found(rng):
    X = pd.DataFrame({"x": rng.random(90), "solver": ["lu", "qr", "cg"] * 30})
    fit = hofdkit.decompose(X, X.x.where(X.solver != "cg"), nan_policy="omit", **QUICK)
    assert codes(fit.remarks.warnings)["failing_inputs"] == ["solver"]


def test_runs_that_lack_an_input_have_failed_too(cornered):
    X, y = cornered
    X[np.isnan(y), 2] = np.nan
    fit = hofdkit.decompose(X, X[:, 0], nan_policy="omit", **QUICK)
    assert codes(fit.remarks.warnings) == {"failing_inputs": ["x1", "x2"]}


def test_chance_failures_seldom_go_with_an_input(rng):
    found, points = [], np.repeat(np.arange(60), 3)
    for _ in range(30):
        x, failed = rng.random((4, 60))[:, points], (rng.random(60) < 0.1)[points]
        found.append(inputs_behind(failed, list(map(Column, x)), points))
    assert sum(map(bool, found)) <= 2
