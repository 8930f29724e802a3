"""The pictures of the fitted function against the runs."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from twins.pages import FOREIGN, awkward_fit
from twins.plots import DOLLARS, HIDDEN, LEVELS, QUICK, component, ticks

import hofdkit
from hofdkit import models
from hofdkit.expansion import workspace


def test_a_main_effect_lies_over_its_partial_residuals(fit, runs, ax):
    X, y = runs
    fit.plot.main_effect("b", ax=ax)
    partial = y - fit.predict(X) + fit.components(X)["b"]
    assert_allclose(ax.collections[0].get_offsets(), np.c_[X["b"], partial], atol=1e-9)
    x, curve = ax.lines[0].get_data()
    drawn = np.isfinite(curve)
    assert drawn.mean() > 0.9
    assert_allclose(curve[drawn], component(fit, X, "b", b=x[drawn]), atol=1e-9)


def test_each_level_sits_under_its_own_label(fit, runs, ax):
    fit.plot.main_effect(HIDDEN, ax=ax)
    assert ticks(ax.xaxis) == LEVELS
    heights = [segment[0, 1] for segment in ax.collections[1].get_segments()]
    assert_allclose(heights, component(fit, runs[0], HIDDEN, **{HIDDEN: LEVELS}))


def test_a_curve_is_not_drawn_across_a_gap(ax):
    x = np.r_[np.linspace(0, 1, 40), np.linspace(4, 5, 40)]
    hofdkit.decompose(x[:, None], x**2, **QUICK).plot.main_effect("x1", ax=ax)
    grid, curve = ax.lines[0].get_data()
    assert np.isnan(curve[(grid > 1.5) & (grid < 3.5)]).all()
    assert np.isfinite(curve[(grid <= 1) | (grid >= 4)]).all()


@pytest.mark.parametrize("names", [(DOLLARS, "b"), ("b", DOLLARS)])
def test_a_surface_is_the_component_and_only_where_there_are_runs(fit, runs, ax, names):
    mesh = fit.plot.pair(*names, ax=ax).collections[0]
    corners, values = np.asarray(mesh.get_coordinates()), mesh.get_array()
    middles = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    points = dict(zip(names, middles[~values.mask].T, strict=True))
    assert_allclose(values.compressed(), component(fit, runs[0], names, **points), atol=1e-9)
    # The runs fill the band |b − 0.8 a| < 0.4.
    a, b = (middles[..., names.index(name)] for name in (DOLLARS, "b"))
    assert values.mask[abs(b - 0.8 * a) > 0.7].all()
    assert not values.mask[(abs(b - 0.8 * a) < 0.2) & (abs(a) < 0.8)].any()
    assert (ax.get_xlabel(), ax.get_ylabel()) == names


def test_a_pair_with_a_category_is_one_line_a_level(fit, runs, ax):
    X = runs[0]
    fit.plot.pair(HIDDEN, DOLLARS, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == LEVELS
    solid = [line for line in ax.lines if line.get_linestyle() == "-"]
    for level, line in zip(LEVELS, solid, strict=True):
        x, y = line.get_xydata()[np.isfinite(line.get_ydata())].T
        expected = component(fit, X.assign(**{HIDDEN: level}), (DOLLARS, HIDDEN), **{DOLLARS: x})
        assert_allclose(y, expected, atol=1e-9)
        assert X[DOLLARS][X[HIDDEN] == level].max() >= x.max()


@pytest.mark.parametrize("searched", [150, 100])
def test_predictions_are_held_out_and_in_the_units_of_y(ax, monkeypatch, searched):
    monkeypatch.setattr(workspace, "SEARCH_ROWS", searched)
    X, y = models.li_rabitz().sample(150)
    y = 1000 + 100 * y + np.random.default_rng(1).normal(0, 30, 150)
    fit = hofdkit.decompose(X, y, **QUICK)
    predicted, observed = fit.plot.predictions(ax=ax).collections[0].get_offsets().T
    assert len(observed) == searched
    assert np.isclose(observed[:, None], y).any(axis=1).all()
    assert 1 - np.mean((observed - predicted) ** 2) / observed.var() == pytest.approx(fit.r2)


def test_every_kind_of_input_draws_against_every_other():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "skewed": rng.lognormal(0, 2, 150),
            "stepped": rng.integers(15, size=150) / 7,
            "constant": 1.0,
            "flag": rng.random(150) < 0.5,
            "many": [f"level {k}" for k in rng.integers(30, size=150)],
            "grade": pd.Categorical.from_codes(rng.integers(1, 4, 150), list("dcba"), True),
        }
    )
    fit = hofdkit.decompose(X, np.log(X["skewed"]) * X["flag"] + X["stepped"] * X["flag"], **QUICK)
    axes = dict(zip(X, fit.plot.main_effects(X.columns), strict=True))
    assert axes["skewed"].get_xscale() == "log"
    assert ticks(axes["grade"].xaxis) == ["c", "b", "a"]
    assert len(ticks(axes["many"].xaxis)) == 20
    for i, a in enumerate(X):
        for b in X.columns[:i]:
            ax = fit.plot.pair(a, b, ax=Figure().add_subplot())
            assert ax.has_data()
            assert np.isfinite(ax.viewLim.get_points()).all()


def test_bands_cover_the_true_main_effect():
    grid, covered, widths = np.linspace(-0.9, 0.9, 7), [], []
    for seed in range(8):
        X = (rng := np.random.default_rng(seed)).uniform(-1, 1, (200, 2))
        y = X[:, 0] ** 3 + X[:, 1] + 0.3 * rng.normal(size=200)
        runs = hofdkit.decompose(X, y, basis="legendre", degree=4, refit=True, stop="bic").runs
        half = runs.band("x1", grid)
        covered += list(abs(runs.component({"x1": grid}) - grid**3) <= half)
        widths.append(half.mean())
    assert np.mean(covered) >= 0.9
    # Least squares on these rows has a standard error of 0.045, the mean of x1³ included.
    assert np.mean(widths) < 4 * 0.045


def test_a_band_is_drawn_around_the_curve():
    fit = awkward_fit()
    ax = fit.plot.main_effect(FOREIGN, intervals=True, ax=Figure().add_subplot())
    x, y = ax.collections[-1].get_paths()[0].vertices.T
    assert abs(y - fit.runs.component({FOREIGN: x})) == pytest.approx(fit.runs.band(FOREIGN, x))


def test_predictions_of_two_values_show_the_means_of_like_runs(ax):
    rng = np.random.default_rng(0)
    X = rng.random((2000, 1))
    fit = hofdkit.decompose(X, rng.random(2000) < X[:, 0], **QUICK)
    chances = np.arange(0.05, 1, 0.1)
    means = fit.plot.predictions(ax=ax).lines[0].get_xydata()
    assert means == pytest.approx(np.c_[chances, chances], abs=0.09)
