"""Held-out error is not flattered, and predictions stay bounded beyond the runs."""

import numpy as np
import pytest

import hofdkit

QUICK = {"stop": "bic", "refit": True}


@pytest.mark.parametrize("selector", ["boost", "foba", "lars"])
@pytest.mark.parametrize(("n", "p"), [(200, 5), (100, 60)])
def test_pure_noise(rng, n, p, selector):
    fit = hofdkit.decompose(rng.normal(size=(n, p)), rng.normal(size=n), selector=selector)
    assert -0.15 < fit.r2 < 0.05
    assert fit.unexplained > 0.9


def test_an_overfitted_paper_fit_has_an_honest_r2(rng):
    X, y = rng.uniform(size=(200, 10)), rng.normal(size=200)
    assert hofdkit.decompose(X, y, basis="legendre", degree=4, **hofdkit.PAPER).r2 < 0


@pytest.mark.parametrize("jitter", [0, 0.05])
def test_repeated_rows_do_not_leak(rng, jitter):
    rows = rng.permutation(np.repeat(np.arange(60), 5))
    y = rng.normal(size=60)[rows] + jitter * rng.normal(size=300)
    assert hofdkit.decompose(rng.normal(size=(60, 5))[rows], y).r2 < 0.1


def test_r2_is_that_of_new_runs(rng):
    X = rng.normal(size=(21_000, 4))
    y = np.sin(X[:, 0]) + X[:, 1] * X[:, 2] + rng.normal(size=len(X))
    fit = hofdkit.decompose(X[:1000], y[:1000])
    new = 1 - np.mean((y - fit.predict(X))[1000:] ** 2) / y.var()
    assert fit.r2 == pytest.approx(new, abs=0.06)


def test_a_polynomial_follows_its_formula_and_then_levels_off():
    x = np.linspace(-1, 1, 101)[:, None]
    line, parabola = (hofdkit.decompose(x, y[:, 0], basis="legendre", **QUICK) for y in (x, x**2))
    assert line.predict([[-1e300], [-2], [3.5], [5]]) == pytest.approx([-4, -2, 3.5, 4])
    top = 1 + 3 * (1 - np.mean(x**2))
    assert parabola.predict([[-1.5], [1.5], [2], [1e9]]) == pytest.approx([2.25, 2.25, top, top])


def test_another_basis_follows_its_tangent_and_then_levels_off():
    x = np.linspace(-1, 1, 101)[:, None]
    fit = hofdkit.decompose(
        x, np.sin(x[:, 0]), basis=f"fourier:bounds=(-{np.pi}, {np.pi})", degree=1
    )
    expected = np.sin(1) + np.array([0.1 * np.cos(1), 0.5 * np.cos(1), np.sin(1)])
    rows = np.array([[1.1], [1.5], [100]])
    assert fit.predict(rows) == pytest.approx(expected, abs=1e-5)
    assert fit.predict(-rows) == pytest.approx(-expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: rng.standard_cauchy(size),
        lambda rng, size: rng.lognormal(0, 2, size),
        lambda rng, size: rng.pareto(1, size),
    ],
    ids=["Cauchy", "lognormal", "Pareto"],
)
def test_heavy_tails_do_not_blow_up(draw, seed):
    rng = np.random.default_rng(seed)
    X = draw(rng, (20_000, 3))
    parts = np.arctan(X[:, :2]) * [1, 2]
    y = parts.sum(axis=1) + 0.05 * rng.normal(size=len(X))
    fit = hofdkit.decompose(X[:400], y[:400], inputs=X)
    assert np.mean((y - fit.predict(X)) ** 2) < 0.05 * y.var()
    assert [fit.indices["x1"], fit.indices["x2"]] == pytest.approx(
        parts.var(axis=0) / y.var(), abs=0.03
    )


@pytest.mark.parametrize("basis", ["auto", "legendre"])
def test_without_cross_validation_no_wild_product_soaks_up_a_tail(rng, basis):
    covariance = 0.7 ** abs(np.subtract.outer(range(4), range(4)))
    X = rng.normal(size=(5000, 4)) @ np.linalg.cholesky(covariance).T
    y = X[:, 0] * X[:, 1] + np.sin(2 * X[:, 2])
    fit = hofdkit.decompose(X, y, basis=basis, **QUICK)
    assert sum(share for term, share in fit.structural.items() if "x4" in term) < 0.01
    assert fit.structural["x3"] == pytest.approx(np.sin(2 * X[:, 2]).var() / y.var(), abs=0.02)


@pytest.mark.parametrize(("n", "p"), [(25, 15), (300, 100)])
def test_a_linear_model_is_exact_from_few_rows_an_input(n, p):
    rng = np.random.default_rng(0)
    X, slopes = rng.normal(size=(n + 50, p)), rng.uniform(0.5, 1, p)
    fit = hofdkit.decompose(X[:n], X[:n] @ slopes)
    np.testing.assert_allclose(fit.predict(X[n:] / 2), X[n:] / 2 @ slopes, atol=1e-6)
