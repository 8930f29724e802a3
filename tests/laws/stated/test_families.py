"""Each named family, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

import hofdkit

QUICK = {"basis": "legendre", "degree": 3, "refit": True}


@pytest.mark.parametrize(
    ("entry", "twin"),
    [
        ('"uniform", low = 1, high = 3', stats.uniform(1, 2)),
        ('"integers", low = 1, high = 6', stats.randint(1, 7)),
        ('"loguniform", low = 1, high = 9', stats.loguniform(1, 9)),
        ('"triangular", low = 0, mode = 1, high = 4', stats.triang(0.25, 0, 4)),
        ('"normal", mean = 2, sd = 1, low = 1, high = 4', stats.truncnorm(-1, 2, 2)),
        ('"lognormal", median = 2, sigma = 0.3', stats.lognorm(0.3, scale=2)),
        ('"exponential", mean = 1, high = 3', stats.truncexpon(3)),
        ('"gamma", shape = 3, scale = 0.5', stats.gamma(3, scale=0.5)),
        ('"weibull", shape = 2, scale = 3', stats.weibull_min(2, scale=3)),
        ('"levels", values = [0, 1], probabilities = [0.7, 0.3]', stats.bernoulli(0.3)),
        ('"quantiles", probabilities = [0, 0.5, 1], values = [0, 1, 2]', stats.uniform(0, 2)),
        ('"scipy.beta", a = 2, b = 5, scale = 4', stats.beta(2, 5, scale=4)),
    ],
    ids=lambda own: own.split('"')[1] if isinstance(own, str) else "",
)
def test_each_family_has_its_moments(load, entry, twin):
    law, x = load(f"[inputs]\nx1 = {{ family = {entry} }}"), np.linspace(-1, 12, 30)
    fit = hofdkit.decompose(x[:, None], x, inputs=law, **QUICK)
    assert (fit.mean, fit.variance) == pytest.approx(twin.stats(), rel=1e-4)
    assert load(law.to_toml()).fields() == law.fields()
