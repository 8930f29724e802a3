"""Every basis and every way of selecting works, on awkward columns too."""

import numpy as np
import pandas as pd
import pytest

import hofdkit

BASES = ["legendre", "hermite", "fourier", "spline", "rank", "log"]
COLUMNS = {
    "two levels": lambda rng, n: rng.integers(2, size=n),
    "three uneven levels": lambda rng, n: rng.choice([0, 0.001, 50], n),
    "five levels": lambda rng, n: rng.integers(5, size=n),
    "counts": lambda rng, n: rng.poisson(2, n),
    "rounded": lambda rng, n: rng.normal(size=n).round(1),
    "mostly zero": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.1),
    "one odd row": lambda rng, n: np.arange(n) == 17,
    "near ties": lambda rng, n: rng.integers(3, size=n) + 1e-13 * rng.random(n),
    "decades": lambda rng, n: np.exp(3 * rng.normal(size=n)),
}


@pytest.mark.parametrize("dictionary", ["product", "orthogonal"])
@pytest.mark.parametrize("refit", [True, False, "auto"])
@pytest.mark.parametrize("stop", ["cv", "bic", "cp"])
@pytest.mark.parametrize("selector", ["boost", "foba", "lars"])
def test_every_way_of_selecting(rng, selector, stop, refit, dictionary):
    # On a grid the inputs are exactly independent, so these are the components.
    X = np.argwhere(np.ones((7, 7, 7))) / 3 - 1
    parts = {("x1",): X[:, 0], ("x2", "x3"): 2 * X[:, 1] * X[:, 2]}
    y = sum(parts.values()) + 0.1 * rng.normal(size=len(X))
    options = {"selector": selector, "stop": stop, "refit": refit, "dictionary": dictionary}
    fit = hofdkit.decompose(X, y, basis="legendre", degree=3, **options)
    for term, values in parts.items():
        assert fit.structural[term] == pytest.approx(values.var() / y.var(), abs=0.03)
    assert fit.r2 > 0.95
    chosen = fit.diagnostics
    assert (chosen.selector, chosen.stop, chosen.dictionary) == (selector, stop, dictionary)
    assert refit in ("auto", chosen.refit)


@pytest.mark.parametrize("split", [None, 0.5])
@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("basis", [*BASES, "auto"])
def test_every_basis_on_ties_and_few_levels(rng, basis, column, split):
    x, z = COLUMNS[column](rng, 200).astype(float), rng.integers(2, size=200)
    X, y = np.column_stack([x, z]), 3 * z + np.tanh(x) + 0.01 * rng.normal(size=200)
    fit = hofdkit.decompose(X, y, basis=basis, split=split, stop="bic", refit=True)
    assert fit.structural["x2"] == pytest.approx(9 * z.var() / y.var(), abs=0.05)
    assert fit.unexplained < 0.07
    assert np.isfinite(fit.predict(np.column_stack([3 * x - 1, z]))).all()


@pytest.mark.parametrize("basis", BASES)
def test_any_function_of_a_few_levels_is_within_every_basis(rng, basis):
    levels, heights = np.array([-1, 0, 0.5, 2, 3]), rng.normal(size=5)
    chosen = rng.integers(5, size=100)
    fit = hofdkit.decompose(levels[chosen, None], heights[chosen], basis=basis, degree=8)
    assert fit.predict(levels[:, None]) == pytest.approx(heights, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_a_split_never_takes_the_logarithm_beyond_its_origin(seed):
    X = np.exp(2 * np.random.default_rng(seed).normal(size=(60, 2))) * [1, -1]
    X[np.random.default_rng(0).permutation(60)[-1]] = [-1, 1]
    fit = hofdkit.decompose(X, np.arcsinh(X[:, 0]), basis="log", degree=3, **hofdkit.PAPER)
    assert next(iter(fit.indices)) == ("x1",)


def test_hermite_and_legendre_are_the_same_functions():
    X, y = hofdkit.models.li_rabitz().sample(100)
    hermite, legendre = (hofdkit.decompose(X, y, basis=name) for name in ("hermite", "legendre"))
    assert hermite.indices == legendre.indices


def test_bases_and_degrees_by_input(rng):
    X = pd.DataFrame(rng.uniform(-1, 1, (300, 3)), columns=["a", "b", "c"])
    y = np.sin(np.pi * X["a"]) + np.exp(2 * X["b"]) + abs(X["c"])
    basis = {"a": "fourier:bounds=(-1, 1)", "b": "legendre", "c": ["legendre", "spline"]}
    chosen = hofdkit.decompose(X, y, basis=basis, degree={"b": 3}, order=1).diagnostics
    assert (chosen.bases["a"].partition(":")[0], chosen.bases["b"]) == ("fourier", "legendre")
    assert chosen.degrees["b"] == 3


@pytest.mark.parametrize("dictionary", ["product", "orthogonal"])
@pytest.mark.parametrize("cap", [2, 4])
def test_interaction_degree_caps_the_products(rng, cap, dictionary):
    X = rng.uniform(-1, 1, (300, 2))
    y = np.exp(2 * X[:, 0] * X[:, 1])
    fit = hofdkit.decompose(X, y, interaction_degree=cap, dictionary=dictionary)
    assert fit.diagnostics.interaction_degree == cap


def test_an_order_above_the_number_of_inputs_does_no_harm(rng):
    X = rng.normal(size=(80, 2))
    y = X[:, 0] * (1 + X[:, 1])
    assert hofdkit.decompose(X, y, order=50).indices == hofdkit.decompose(X, y).indices


def test_the_seed_decides_the_split():
    X, y = hofdkit.models.ishigami().sample(100)

    def indices(rng):
        return hofdkit.decompose(X, y, basis="legendre", degree=4, rng=rng, **hofdkit.PAPER).indices

    assert indices(1) == indices(1) != indices(2)
    assert indices(np.random.default_rng(1)) == indices(np.random.default_rng(1))
