"""The shares of combinations of modes."""

import numpy as np
import pytest
from scipy import stats
from twins.fields import COVARIANCE, alone, by_modes, field

import hofdkit
from hofdkit.modes import forms


@pytest.mark.parametrize("law", [None, hofdkit.GaussianCopula([stats.norm()] * 3, COVARIANCE)])
def test_a_linear_field_has_the_exact_maps(law):
    normal = np.random.default_rng(0).normal(size=(100, 3))
    X = 10 * np.linalg.qr(normal - normal.mean(axis=0))[0] @ np.linalg.cholesky(COVARIANCE).T
    angles = np.linspace(0, 5, 200)
    slopes = np.array([np.cos(angles), np.sin(angles), 1 + 0 * angles])
    fits = by_modes(X, X @ slopes, inputs=law)
    variances, close = (slopes * (COVARIANCE @ slopes)).sum(axis=0), 2e-3 if law else 1e-6
    assert (fits.modes, alone(fits)) == (3, set())
    for i, name in enumerate(fits.names):
        index = slopes[i] * (COVARIANCE @ slopes)[i] / variances
        assert fits.to_array(name) == pytest.approx(index, abs=close)
        assert fits.to_array(name, part="structural") == pytest.approx(
            slopes[i] ** 2 / variances, abs=close
        )
        assert fits.indices[name] == pytest.approx(index @ variances / variances.sum(), abs=close)


def test_moments_taken_in_groups_of_modes_are_the_same(monkeypatch):
    X, Y, fits = field()
    monkeypatch.setattr(forms, "_MOST_ATOMS", 30)
    assert by_modes(X, Y).to_array("x1") == pytest.approx(fits.to_array("x1"), abs=1e-12)
