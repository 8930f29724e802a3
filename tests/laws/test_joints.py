"""Declared copulas, against closed forms."""

import itertools

import numpy as np
import pytest
from scipy import stats
from twins import laws

import hofdkit
from hofdkit import GaussianCopula

QUICK = {"basis": "legendre", "degree": 4, "refit": True}


def gaussian(spreads, pairs, model, n=200, **options):
    correlation = np.eye(len(spreads))
    for (i, j), rho in pairs.items():
        correlation[i, j] = correlation[j, i] = rho
    X = laws.normal(correlation)(np.random.default_rng(0), n) * spreads
    law = GaussianCopula([stats.norm(0, sd) for sd in spreads], correlation)
    return hofdkit.decompose(X, model(X), inputs=law, **QUICK, **options), correlation


def test_a_sum_of_correlated_inputs():
    fit, _ = gaussian([1, 1, 2], {(1, 2): 0.9}, lambda X: X.sum(axis=1))
    assert list(fit.summed_indices.values()) == pytest.approx([0.1042, 0.2917, 0.6042], abs=1e-4)
    assert list(fit.shapley_effects().values()) == pytest.approx([0.1042, 0.4182, 0.4776], abs=5e-4)
    assert list(fit.unique_effects().values()) == pytest.approx([0.1042, 0.0198, 0.0792], abs=5e-4)
    assert "conditional draws" in fit.unique_effects().method
    assert (
        str(fit.law) == "x2 and x3: Gaussian copula; x1: normal with mean 0 and sd 1, independent"
    )


def test_li_and_rabitz():
    def model(X):
        a, b, c = X.T
        return (2 * a + 1) * (3 * b + 2) + 2 * b**2 + b + 3 * c**3 + 2 * c**2 + 2 * c

    fit, _ = gaussian([0.2, 0.2, 0.18], {(0, 1): 0.6}, model, n=1000)
    expected = {("x1",): 0.44834, ("x2",): 0.46807, ("x3",): 0.07625, ("x1", "x2"): 0.00733}
    assert dict(fit.indices) == pytest.approx(expected, abs=2e-4)
    assert fit.diagnostics.orthogonality < 1e-10


def test_products_across_sets():
    """x1·x2 has main effects q (x² − 1). x2·x3 has none, and nor has it in its product with x5."""
    pairs = {(0, 1): 0.5, (2, 3): -0.7}
    fit, _ = gaussian(
        [1] * 5,
        pairs,
        lambda X: X[:, 1] * (X[:, 0] + X[:, 2]) + X[:, 0] * X[:, 3] * (1 + X[:, 4]),
        n=1500,
        order=3,
    )
    # The terms x2·x3 and x1·x4 have variance 1 each, and covariance 0.5 × −0.7.
    variance, main = 1.25 + 2 - 0.7 + 1, 2 * 0.5**2 / 1.25
    expected = {("x1",): main, ("x2",): main, ("x1", "x2"): 1.25 - 2 * main}
    expected |= {("x2", "x3"): 0.65, ("x1", "x4"): 0.65, ("x1", "x4", "x5"): 1}
    for term in {*expected, *fit.indices}:
        assert fit.indices[term] == pytest.approx(expected.get(term, 0) / variance, abs=3e-4)


def test_shapley_effects_of_a_linear_model_with_a_correlated_idle_input():
    slopes, pairs = (
        np.array([5, 4, 3, 2, 1, 0]),
        {(0, 1): 0.6, (0, 2): 0.2, (1, 2): 0.2, (3, 5): 0.8},
    )
    fit, matrix = gaussian([1] * 6, pairs, lambda X: X @ slopes)
    links = matrix @ slopes

    def worth(given):
        given = list(given)
        return links[given] @ np.linalg.solve(matrix[np.ix_(given, given)], links[given])

    expected = np.zeros(6)
    for order in itertools.permutations(range(6)):
        expected[list(order)] += np.diff([worth(order[:k]) for k in range(7)]) / 720
    assert list(fit.shapley_effects().values()) == pytest.approx(
        expected / expected.sum(), abs=2e-3
    )
