"""Intervals on effects: they cover exact values, and allow for the emulator and for the law."""

import numpy as np
import pytest
from scipy import stats
from twins import tipping
from twins.effects import from_worths, linear_worth

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")

QUICK = {"basis": "legendre", "stop": "bic", "refit": True, "order": 1}


def bounds(effects, level=0.95):
    return np.array(list(effects.intervals(level).values())).T


def covers(effects, truth):
    low, high = bounds(effects)
    return (low <= truth + 1e-9) & (truth <= high + 1e-9)


def test_few_runs_of_a_model_that_tips():
    covered, law = [], hofdkit.GaussianCopula([stats.norm()] * 5, tipping.correlation(0.5))
    for seed in range(4):
        fit = hofdkit.analyze(*tipping.sample(50, 0.5, seed), inputs=law)
        for kind, truth in tipping.effects(0.5).items():
            covered += [*covers(effects := getattr(fit, kind)(), truth)]
            assert np.diff(bounds(effects), axis=0).max() < 0.3
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("inputs", [None, "auto"])
def test_a_dependence_too_faint_to_be_found(inputs):
    covariance, covered = tipping.correlation(0.12, 3), []
    truth = from_worths(linear_worth(np.array([1, 1, 2]), covariance), 3)[0]
    for seed in range(4):
        X = tipping.sample(150, 0.12, seed)[0][:, :3]
        fit = hofdkit.decompose(X, X @ [1, 1, 2], inputs=inputs, **QUICK)
        covered += [*covers(fit.shapley_effects(), truth)]
    assert np.mean(covered) >= 0.85


def test_they_narrow_with_the_level_and_once_the_law_is_confirmed():
    X = tipping.sample(150, 0.5)[0][:, :3]
    y = X @ [1, 1, 2] + 0.1 * np.random.default_rng(1).normal(size=len(X))
    inferred = hofdkit.decompose(X, y, inputs="auto", **QUICK)
    confirmed = hofdkit.decompose(X, y, inputs=inferred.law.confirmed(), **QUICK).unique_effects()
    wide, narrow, narrower = (
        np.diff(own, axis=0)
        for own in (bounds(inferred.unique_effects()), bounds(confirmed), bounds(confirmed, 0.5))
    )
    assert (narrower < narrow).all()
    assert (narrow < wide / 2).all()
    with pytest.raises(hofdkit.InputError, match="not a probability"):
        confirmed.intervals(95)


def test_an_empty_fit_bounds_what_it_could_not_see():
    rng = np.random.default_rng(0)
    fit = hofdkit.decompose(rng.normal(size=(100, 2)), rng.normal(size=100), **QUICK)
    low, high = fit.shapley_effects({"both": ["x1", "x2"]}).intervals()["both"]
    assert low == 0 < 0.03 < high < 0.3
