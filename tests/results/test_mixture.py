"""An output of a field is a whole decomposition, like its own fit."""

import pickle

import numpy as np
import pytest
from twins.fields import (
    by_itself,
    by_modes,
    distance,
    field,
)


@pytest.mark.parametrize("j", [0, 119])
def test_an_output_is_a_whole_decomposition_like_its_own_fit(j):
    X, Y, fits = field()
    fit, own = fits[f"y{j + 1}"], by_itself(X, Y[:, j])
    assert distance(fit, own) < 0.02
    assert (fit.mean, fit.variance) == pytest.approx((Y[:, j].mean(), Y[:, j].var()))
    predicted, components = fit.predict(X), fit.components(X)
    assert fit.mean + sum(components.values()) == pytest.approx(predicted)
    assert fits.predict(X)[:, j] == pytest.approx(predicted)
    assert fit.unexplained == pytest.approx(np.var(Y[:, j] - predicted) / fit.variance, abs=1e-9)
    for term, values in components.items():
        assert fit.indices[term] == pytest.approx(
            np.mean(values * predicted) / fit.variance, abs=1e-9
        )
        assert fits.to_array(term)[j] == pytest.approx(fit.indices[term], abs=1e-12)
    assert fit.diagnostics.orthogonality < 1e-3
    assert dict(fit.shapley_effects()) == pytest.approx(dict(own.shapley_effects()), abs=0.01)


def test_intervals_are_like_those_of_an_own_fit_and_are_kept(monkeypatch):
    monkeypatch.setattr("hofdkit.results.outputs._RECENT", 2)
    X, Y, fits = field()
    bounds = fits["y30"].intervals()["x2"]
    assert bounds == pytest.approx(by_itself(X, Y[:, 29]).intervals()["x2"], abs=0.02)
    assert len(list(fits.values())) == 120
    assert pickle.loads(pickle.dumps(fits))["y30"]._record.standard_errors is not None


def test_the_intervals_of_a_noisy_output_do_not_repeat_the_search_of_a_clean_mode():
    rng, t = np.random.default_rng(0), np.arange(1, 61) / 12
    X = rng.uniform(0.5, 1.5, (200, 3))
    Y = X[:, [0]] * np.exp(-X[:, [1]] * t) + 0.01 * rng.normal(size=(200, 60))
    fit, own = by_modes(X, Y, stop="auto")["y51"], by_itself(X, Y[:, 50], stop="auto")
    assert fit.intervals()["x2"] == pytest.approx(own.intervals()["x2"], abs=0.03)
    assert fit.convergence()["held-out R²"].iloc[-2] == pytest.approx(own.r2, abs=0.1)
