"""Declared dependent laws, against closed forms."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from twins import laws

import hofdkit
from hofdkit import GaussianCopula, InputError
from hofdkit.laws import lattice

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


def test_shapley_effects_of_a_linear_model_with_an_idle_relative():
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


def test_discrete_marginals_logarithms_and_names(rng):
    """A step in one normal score has covariance ρ / √(2π) with another."""
    z = laws.normal(laws.equal(2, 0.6))(rng, 300)
    X = pd.DataFrame({"size": np.exp(z[:, 0]), "on": (z[:, 1] > 0) * 1, "free": rng.random(300)})
    names = ["on", "free", "size"]
    matrix = pd.DataFrame([[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]], names, names)
    marginals = {"free": stats.uniform(), "size": stats.lognorm(1), "on": stats.bernoulli(0.5)}
    fit = hofdkit.decompose(
        X, z[:, 0] + X["on"], inputs=GaussianCopula(marginals, matrix), log=["size"], **QUICK
    )
    shared = 0.6 / np.sqrt(2 * np.pi)
    assert fit.indices["on"] == pytest.approx((0.25 + shared) / (1.25 + 2 * shared), abs=1e-3)


@pytest.mark.parametrize(
    ("marginals", "correlation", "words"),
    [
        (2, np.eye(3), "must be a 2 × 2 matrix"),
        (2, [[1, 0.5], [0.2, 1]], "not symmetric"),
        (2, [[4, 1], [1, 4]], "1 on its diagonal"),
        (3, laws.equal(3, -0.6), "not positive definite"),
        (3, np.eye(3), "has 3 marginals, but X has 2 columns"),
        ([stats.norm(), "normal"], np.eye(2), "'marginal 2' is not a valid distribution"),
        ({"x1": stats.norm(), "z": stats.norm()}, np.eye(2), "no distribution for 'x2'"),
    ],
)
def test_a_bad_copula_is_refused(rng, marginals, correlation, words):
    marginals = [stats.norm()] * marginals if isinstance(marginals, int) else marginals
    with pytest.raises(InputError, match=words):
        hofdkit.decompose(
            rng.random((30, 2)), rng.random(30), inputs=GaussianCopula(marginals, correlation)
        )


class Unseeded:
    """A sampler that knows only the global generator."""

    def sample(self, n):
        return np.random.multivariate_normal([0, 0], COVARIANCE, n)  # noqa: NPY002


def openturns_normal():
    openturns = pytest.importorskip("openturns")
    law = openturns.Normal([0, 0], openturns.CovarianceMatrix([[4, 1], [1, 1]]))
    law.setDescription(["x2", "x1"])
    return law


COVARIANCE = np.array([[1, 1], [1, 4]])
SAMPLERS = {
    "SciPy's normal": lambda: stats.multivariate_normal([0, 0], COVARIANCE),
    "SciPy's t": lambda: stats.multivariate_t([0, 0], COVARIANCE, df=200),
    "a function": lambda: lambda n, rng: rng.multivariate_normal([0, 0], COVARIANCE, n),
    "no seed": Unseeded,
    "OpenTURNS": openturns_normal,
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_any_sampler_is_a_law(rng, name):
    X, sampler = 3 * rng.normal(size=(100, 2)), SAMPLERS[name]()
    states = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first, second = (hofdkit.decompose(X, X.sum(axis=1), inputs=sampler, **QUICK) for _ in "12")
    assert first.indices["x1"] == pytest.approx(2 / 7, abs=0.004)
    assert first.indices == second.indices
    assert states == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_a_vine_copula(rng):
    vines, X = pytest.importorskip("pyvinecopulib"), rng.random((100, 2))
    law = vines.Bicop(vines.BicopFamily.gaussian, parameters=np.array([[0.5]]))
    rank = 6 / np.pi * np.arcsin(0.25)
    fit = hofdkit.decompose(X, X @ [1, 2], inputs=law, **QUICK)
    assert fit.indices["x1"] == pytest.approx((1 + 2 * rank) / (5 + 4 * rank), abs=1e-3)


@pytest.mark.parametrize("most", [0, 5000, 10_000, 20_000, np.inf])
def test_each_lattice_has_the_moments_of_the_normal_law(most):
    points, weights = lattice.normal_points(size := lattice.size_within(most), 3)
    assert all(len(np.unique(own)) == size for own in points)
    assert np.cov(points**2, aweights=weights, bias=True) == pytest.approx(2 * np.eye(3), abs=2e-3)
