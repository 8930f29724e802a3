"""Marginals that have no family of ours."""

import numpy as np
import pytest

import hofdkit

QUICK = {"basis": "legendre", "degree": 1, "stop": "bic", "refit": True}


@pytest.mark.parametrize("categorical", [[], ["x1"]])
def test_the_levels_of_a_law_match_a_column_in_single_precision(categorical, tmp_path):
    (path := tmp_path / "law.toml").write_text(
        '[inputs]\nx1 = { family = "levels", values = [0.1, 0.2, 0.7] }\n'
        'x2 = { family = "uniform", low = 0, high = 1 }'
    )
    X = np.c_[[0.1, 0.2, 0.7] * 100, np.random.default_rng(0).random(300)].astype(np.float32)
    law, variance = hofdkit.load_law(path), np.var([0.1, 0.2, 0.7])
    fit = hofdkit.decompose(X, X.sum(axis=1), inputs=law, categorical=categorical, **QUICK)
    assert fit.indices["x1"] == pytest.approx(variance / (variance + 1 / 12), abs=1e-3)
    assert not fit.warnings
    assert fit.predict([[0.1, 0.5]]) == pytest.approx(0.6, abs=1e-5)


def test_a_distribution_without_a_name_is_written_as_quantiles(load):
    class Logistic:
        def icdf(self, u):
            return np.log(u / (1 - u))

    x = np.linspace(-20, 20, 30)
    law = hofdkit.decompose(x[:, None], x, inputs=[Logistic()], **QUICK).law
    fit = hofdkit.decompose(x[:, None], x, inputs=load(law.to_toml()), **QUICK)
    assert fit.variance == pytest.approx(np.pi**2 / 3, rel=1e-3)
