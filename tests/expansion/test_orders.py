"""order="auto": the orders that are there, none that are not, and smooth fits of few runs."""

import numpy as np
import pytest
from scipy import stats

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


def uniform(seed, n, p):
    return np.random.default_rng(seed).uniform(-1, 1, (n, p))


def exponential(X, rates=(0.9, 0.7, 0.5, 0.4, 0.3)):
    return np.exp(X @ rates)


def missed(fit, model):
    new = uniform(99, 2000, len(fit.names))
    return np.mean((fit.predict(new) - model(new)) ** 2) / model(new).var()


def test_a_triple_is_found_with_its_exact_index():
    X = uniform(0, 600, 4)
    y = X[:, 0] + 3 * X[:, 0] * X[:, 1] * X[:, 2]
    fit = hofdkit.analyze(X, y, inputs=[stats.uniform(-1, 2)] * 4)
    assert dict(fit.indices) == pytest.approx({("x1",): 0.5, ("x1", "x2", "x3"): 0.5})
    assert dict(fit.order_shares) == pytest.approx({1: 0.5, 2: 0.0, 3: 0.5})
    assert "Share of each order — order 1: 0.500, order 2: 0.000, order 3: 0.500" in str(fit)
    assert fit.indices["x1", "x2", "x3", "x4"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_no_order_is_invented_in_noise(seed):
    X = uniform(seed, 300, 4)
    y = X[:, 0] + 2 * X[:, 1] * X[:, 2] + 0.3 * np.random.default_rng(seed).normal(size=300)
    fit = hofdkit.analyze(X, y, emulator=None if seed else "auto")
    assert sum(map(abs, list(fit.order_shares.values())[2:])) < 0.002


def test_a_dense_model_has_its_closed_form_indices_from_ten_runs_an_input():
    rates, X = np.array([0.9, 0.7, 0.5, 0.4, 0.3]), uniform(1, 50, 5)
    fit = hofdkit.analyze(X, exponential(X), inputs=[stats.uniform(-1, 2)] * 5)
    # A factor's variance over its squared mean; a term's variance is the product of those.
    ratios = rates / np.tanh(rates) - 1
    for term in [(0,), (1,), (4,), (0, 1), (0, 1, 2)]:
        exact = ratios[list(term)].prod() / ((1 + ratios).prod() - 1)
        assert fit.indices[tuple(f"x{i + 1}" for i in term)] == pytest.approx(exact, abs=0.002)
    assert fit.diagnostics.orthogonality < 1e-10
    assert missed(fit, exponential) < missed(hofdkit.decompose(X, exponential(X)), exponential) / 20


def test_a_sparse_model_keeps_its_exact_sparse_fit():
    X = uniform(2, 60, 8)
    fit = hofdkit.analyze(X, X[:, 0] ** 3 + X[:, 1] * X[:, 2])
    assert fit.diagnostics.finish == "refit"
    assert set(fit.indices) >= {("x1",), ("x2", "x3")}
    assert fit.r2 == pytest.approx(1)


def test_the_order_goes_only_as_high_as_the_law_can_orthogonalise(set_threshold):
    X = uniform(3, 80, 4)
    y = X[:, 0] + 3 * X[:, :3].prod(axis=1)
    assert max(hofdkit.decompose(X, y, order="auto").order_shares) <= 2
    assert max(hofdkit.decompose(X, y, order="auto", inputs="auto").order_shares) > 2
    set_threshold("ROWS_A_SUBSET", 1)
    assert max(hofdkit.decompose(X, y, order="auto").order_shares) > 2


def test_tiny_terms_are_summed_in_one_line():
    X = uniform(1, 50, 5)
    fit = hofdkit.analyze(X, exponential(X))
    table = fit.summary().split("\n\n")[3].splitlines()
    assert len(table) <= 15 < len(fit.indices)
    assert table[-2].startswith(f"{len(fit.indices) - len(table) + 3} smaller terms")


def test_a_faint_gain_does_not_raise_the_order(set_threshold):
    X = uniform(7, 3000, 3)
    y = X[:, 0] + 0.8 * X.prod(axis=1) + np.random.default_rng(0).normal(size=3000)
    assert max(hofdkit.decompose(X, y, order="auto", degree=3).order_shares) < 3
    set_threshold("ORDER_GAIN", 0)
    assert max(hofdkit.decompose(X, y, order="auto", degree=3).order_shares) == 3


@pytest.mark.parametrize("seed", range(2))
def test_a_product_of_skewed_inputs_has_its_closed_form_indices(seed):
    X = np.random.default_rng(seed).lognormal(0, 0.35, (60, 6))
    fit = hofdkit.analyze(X, X.prod(axis=1), inputs=[stats.lognorm(0.35)] * 6)
    ratio = np.expm1(0.35**2)
    assert fit.indices["x1"] == pytest.approx(ratio / ((1 + ratio) ** 6 - 1), abs=0.002)
    assert fit.r2 > 0.99


def test_a_dependent_pair_does_not_limit_the_order_of_the_others():
    X = uniform(0, 100, 5)
    X[:, 4] = X[:, 3] ** 2 + 0.1 * X[:, 4]
    fit = hofdkit.analyze(X, X[:, :3].prod(axis=1))
    assert fit.law.dependent_sets == (("x4", "x5"),)
    assert fit.indices["x1", "x2", "x3"] == pytest.approx(1, abs=0.02)


def test_an_order_that_the_rows_ruled_out_is_suggested():
    X = uniform(0, 100, 4)
    assert "order=3" in hofdkit.decompose(X, X[:, :3].prod(axis=1), order="auto").warnings[0]


@pytest.mark.parametrize("blocks", ["auto", None])
def test_copies_of_the_runs_change_nothing(blocks):
    X = uniform(1, 50, 5)
    once, twice = (
        hofdkit.analyze(rows, exponential(rows), blocks=blocks) for rows in (X, np.tile(X, (2, 1)))
    )
    assert str(twice.law) == str(once.law)
    assert twice.indices["x1"] == pytest.approx(once.indices["x1"], abs=0.002)
