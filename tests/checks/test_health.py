"""Each doubt gets its warning, and a healthy fit gets none."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import hofdkit
from hofdkit import models

QUICK = {"basis": "legendre", "degree": 2, "stop": "bic", "refit": True}
RELATIONS = {
    "copy": (lambda a, b: a, "'x1', 'x4' determine one another"),
    "sum": (lambda a, b: 1 - a - 2 * b, "'x1', 'x2', 'x4' determine one another"),
    "power law": (lambda a, b: a**2 / b, "'x1', 'x2', 'x4' determine one another"),
    "quadratic": (lambda a, b: a * b - b**2, "'x1', 'x2', 'x4' determine one another"),
    "wave": (lambda a, b: np.sin(9 * a), "'x4' is a function of 'x1'"),
    "threshold": (lambda a, b: b > 1.5, "'x4' is a function of 'x2'"),
}
DESIGNS = {
    "factorial": lambda rng: np.argwhere(np.ones((3, 4, 5))),
    "two-level factorial": lambda rng: np.argwhere(np.ones((2,) * 5)),
    "replicated factorial": lambda rng: np.tile(np.argwhere(np.ones((3, 3, 2))), (4, 1)),
    "replicated runs": lambda rng: np.repeat(rng.normal(size=(60, 4)), 3, axis=0),
    "few replicated runs": lambda rng: np.repeat(rng.normal(size=(12, 14)), 10, axis=0),
    "discrete": lambda rng: rng.integers(3, size=(60, 12)),
    "sparse": lambda rng: rng.exponential(size=(300, 15)) * (rng.random((300, 15)) < 0.04),
    "rare flags": lambda rng: rng.random((200, 30)) < 0.03,
    "Sobol": lambda rng: qmc.Sobol(6, scramble=False).random(128),
    "correlated": lambda rng: rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 4)),
    "wide": lambda rng: rng.normal(size=(30, 100)),
}


def about(words, fit):
    return [warning for warning in fit.warnings if words in warning]


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("relation", RELATIONS)
def test_an_exact_function_of_other_inputs_is_named(rng, relation, copies):
    (function, words), X = RELATIONS[relation], rng.uniform(1, 2, (200, 3))
    X = np.tile(np.column_stack([X, function(X[:, 0], X[:, 1])]), (copies, 1))
    with pytest.warns(hofdkit.HofdkitWarning, match=words) as caught:
        fit = hofdkit.decompose(X, X[:, 0] + X[:, 2], **QUICK)
    assert caught[0].filename == __file__
    assert len(about("not unique", fit)) == 1
    assert fit.unexplained == pytest.approx(0, abs=1e-8)


def test_a_category_within_another_is_named(rng):
    town = rng.integers(9, size=200)
    X = {"town": town, "county": town % 3, "x": rng.normal(size=200)}
    fit = hofdkit.decompose(X, X["x"], categorical=["town", "county"], **QUICK)
    assert about("'county' is a function of 'town'", fit)


def test_a_copy_is_named_among_600_inputs(rng):
    X = rng.normal(size=(100, 600))
    X[:, 555] = 2 * X[:, 40]
    assert about("'x41'", hofdkit.decompose(X, X[:, 0], **QUICK))


@pytest.mark.parametrize("design", DESIGNS)
def test_a_sound_design_is_not_called_dependent(rng, design):
    X = DESIGNS[design](rng).astype(float)
    assert about("not unique", hofdkit.decompose(X, X[:, :3].sum(axis=1), **QUICK)) == []


@pytest.mark.parametrize("model", [models.ishigami(), models.g_sobol(), models.li_rabitz()])
def test_a_healthy_fit_has_no_warning(model):
    X, y = model.sample(300)
    assert hofdkit.decompose(X, y).warnings == ()
    assert hofdkit.decompose(X, y, inputs=model.inputs(5000, rng=1), stop="bic").warnings == ()


def test_much_is_unexplained(rng):
    X = rng.uniform(-1, 1, (400, 3))
    y = X[:, 0] + 3 * X.prod(axis=1)
    assert about("try order=3, add runs", hofdkit.decompose(X, y))
    assert hofdkit.decompose(X, y, order=3).warnings == ()


def test_a_fit_that_is_much_better_on_its_own_runs(rng):
    X = rng.uniform(size=(60, 8))
    y = X[:, 0] + 0.3 * rng.normal(size=60)
    fit = hofdkit.decompose(X, y, stop="cp", basis="legendre", degree=4)
    assert about("much better on its own runs", fit)


def test_a_few_rows_carry_the_variance(rng):
    X = rng.normal(size=(200, 2))
    y = X[:, 0].copy()
    y[[0, 42]] = np.nan, 100
    (warning,) = about("A few rows carry", hofdkit.decompose(X, y, nan_policy="omit"))
    assert "row 42 (from 0)" in warning


def test_large_parts_cancel(rng):
    X = rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 2))
    y = X[:, 0] - X[:, 1]
    (warning,) = hofdkit.decompose(X, y).warnings
    assert f"cancel: they sum to {X.var(axis=0).sum() / y.var():.1f} times the variance" in warning


def test_a_law_beyond_the_runs(rng):
    X = rng.uniform(size=(300, 2))
    fit = hofdkit.decompose(X, X.sum(axis=1), inputs=[stats.uniform(), stats.uniform(0, 2)])
    assert about("50% of its mass where there are no runs, in 'x2'.", fit)


def test_independence_where_the_runs_are_dependent(rng):
    X = rng.normal(size=(300, 1)) + 0.3 * rng.normal(size=(300, 2))
    fit = hofdkit.decompose(X, X.sum(axis=1), inputs="independent")
    assert about("no runs, in 'x1' together with 'x2'.", fit)
