"""Effects on rows that belong together and on orthogonal arrays, against closed forms."""

from itertools import product

import numpy as np
import pytest
from scipy import linalg
from twins.effects import from_worths, linear_worth

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")

QUICK = {"basis": "legendre", "stop": "bic", "refit": True}
# Sixty blocks now and then show a relation by chance, as sixty rows do, so take several sets.
SEEDS = range(6)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def exact_normal(rng, n, p):
    """Return Gaussian rows with means of exactly 0 and a covariance of exactly I."""
    rows = rng.normal(size=(n, p))
    return np.sqrt(n) * np.linalg.qr(rows - rows.mean(axis=0))[0]


def scenarios(seed, p=3, rho=0.0, blocks=60, size=8):
    """Return p inputs of the blocks, the first two correlated, then one that varies within."""
    rng = np.random.default_rng(seed)
    between, t = exact_normal(rng, blocks, p), rng.normal(size=(blocks, size))
    between[:, 1] = rho * between[:, 0] + np.sqrt(1 - rho**2) * between[:, 1]
    t -= t.mean(axis=1, keepdims=True)
    return np.c_[np.repeat(between, size, axis=0), t.ravel() / t.std()]


def effects(fit):
    return np.array([list(own.values()) for own in (fit.shapley_effects(), fit.unique_effects())])


def assert_halves(fits):
    """Check the effects of x1 + x4, for four independent inputs of equal variance."""
    errors = [effects(fit) - [0.5, 0, 0, 0.5] for fit in fits]
    assert np.abs(errors).mean(axis=0).max() < 0.03


def linear(X, slopes):
    return np.array(from_worths(linear_worth(np.array(slopes), np.cov(X.T)), len(slopes)))


@pytest.mark.parametrize("rho", [0, 0.8])
def test_inputs_of_the_blocks(rho):
    tables, told = [scenarios(seed, rho=rho) for seed in SEEDS], rho**2 / 2
    fits = [hofdkit.decompose(X, X[:, 0] + X[:, 3], **QUICK) for X in tables]
    truth = [[0.5 - told / 2, told / 2, 0, 0.5], [0.5 - told, 0, 0, 0.5]]
    assert np.mean([*map(effects, fits)], axis=0) == pytest.approx(np.array(truth), abs=0.02)
    assert "480 rows in 60 blocks" in fits[0].unique_effects().method


def test_a_curved_relation_between_blocks_is_found():
    X = scenarios(0, blocks=300, size=4)
    X[:, 0] = (X[:, 1] ** 2 - 1) / np.std(X[:, 1] ** 2)
    fit = hofdkit.decompose(X, X[:, 0] + X[:, 3], inputs=X, **QUICK)
    assert fit.unique_effects()["x1"] == pytest.approx(0, abs=0.01)
    assert fit.unique_effects()["x4"] == pytest.approx(0.5, abs=0.01)


def test_dependence_within_few_blocks_has_the_rows_for_evidence(rng):
    errors = []
    for seed in SEEDS:
        X = scenarios(seed, blocks=15, size=100)
        X = np.c_[X, 0.5 * X[:, 3] + rng.normal(size=len(X))]
        errors.append(effects(hofdkit.decompose(X, X[:, 3], **QUICK)) - linear(X, [0, 0, 0, 1, 0]))
    assert np.abs(errors).mean(axis=0).max() < 0.01


def test_labelled_blocks_whose_inputs_never_repeat(rng):
    tables = [scenarios(seed) + 0.02 * rng.normal(size=(480, 4)) for seed in SEEDS]
    labels = np.arange(480) // 8
    assert_halves(hofdkit.decompose(X, X[:, 0] + X[:, 3], blocks=labels, **QUICK) for X in tables)


def test_the_screen_for_related_inputs_counts_blocks():
    X = scenarios(0, p=20, rho=0.9, blocks=100)
    fit = hofdkit.decompose(X, X[:, 0] + X[:, 20], order=1, **QUICK)
    truth = np.zeros((2, 21))
    truth[:, [0, 1, 20]] = [[0.2975, 0.2025, 0.5], [0.095, 0, 0.5]]
    assert effects(fit) == pytest.approx(truth, abs=0.02)
    assert "all 8 subsets" in fit.shapley_effects().method


def test_scenarios_crossed_with_policies(rng):
    cases, levers = exact_normal(rng, 60, 3), exact_normal(rng, 30, 3)
    X = np.c_[np.repeat(cases, 30, axis=0), np.tile(levers, (60, 1))]
    fit = hofdkit.decompose(X, X[:, 0] + X[:, 3], order=1, **QUICK)
    assert effects(fit) == pytest.approx(linear(X, [1, 0, 0, 1, 0, 0]), abs=0.03)


def test_a_category_of_the_blocks_with_many_levels():
    X = scenarios(0)
    X[:, 2] = np.arange(480) // 24
    fit = hofdkit.decompose(X, X[:, 0] + X[:, 3], categorical=["x3"], **QUICK)
    assert effects(fit) == pytest.approx(np.array([[0.5, 0, 0, 0.5]] * 2), abs=0.03)


def test_a_category_that_does_tell_about_the_blocks():
    X = scenarios(0, blocks=200, size=4)
    X[:, 2] = np.arange(800) // 40
    X[:, 0] += np.repeat(exact_normal(np.random.default_rng(1), 20, 1), 40)
    fit = hofdkit.decompose(X, X[:, 0] + X[:, 3], categorical=["x3"], **QUICK)
    within = X[::4, 0].reshape(20, 10).var(axis=1, ddof=1).mean()
    assert fit.unique_effects()["x1"] == pytest.approx(within / (X[:, 0].var() + 1), abs=0.03)


def test_an_inferred_law_that_keeps_the_rows_of_the_blocks():
    tables = [scenarios(seed, blocks=300, size=4) for seed in SEEDS[:3]]
    for X in tables:
        X[:, 0] = np.repeat(np.linspace(-1, 1, 300) / np.linspace(-1, 1, 300).std(), 4)
        # These tell the size of x1, which no copula can, and nothing of its mean.
        X[:, 1:3] = X[:, :1] ** 2 + 0.2 * X[:, 1:3]
    fits = [hofdkit.analyze(X, X[:, 0] + X[:, 3]) for X in tables]
    assert all(fit.law.dependent_sets for fit in fits)
    assert all("300 blocks" in fit.unique_effects().method for fit in fits)
    assert_halves(fits)


def test_a_table_of_inputs_has_its_own_blocks(rng):
    X = 1.5 * rng.normal(size=(200, 4))
    y = X[:, 0] + X[:, 3]
    assert_halves(hofdkit.decompose(X, y, inputs=scenarios(seed), **QUICK) for seed in SEEDS)


L9 = np.array([(a, b, (a + b) % 3, (a + 2 * b) % 3) for a, b in product(range(3), repeat=2)])
L12 = np.array([*(np.roll([1, 1, 0, 1, 1, 1, 0, 0, 0, 1, 0], k) for k in range(11)), [0] * 11])
L18_ROWS = (
    "11111111 11222222 11333333 12112233 12223311 12331122 13121323 13232131 13313212 "
    "21133221 21211332 21322113 22123132 22231213 22312321 23132312 23213123 23321231"
)
ARRAYS = {
    "L8": linalg.hadamard(8)[:, 1:],
    "L9": L9,
    "L12": L12,
    "L16": linalg.hadamard(16)[:, 1:],
    "L18": np.array([[*map(int, row)] for row in L18_ROWS.split()]),
}


@pytest.mark.parametrize("run", [hofdkit.decompose, hofdkit.analyze])
@pytest.mark.parametrize("name", ARRAYS)
def test_an_orthogonal_array_stands_for_independent_factors(name, run):
    X = ARRAYS[name]
    slopes = np.arange(X.shape[1])
    fit, parts = run(X, X @ slopes), slopes**2 * X.var(axis=0)
    assert effects(fit) == pytest.approx(np.array([parts / parts.sum()] * 2), abs=1e-6)
    assert "orthogonal array" in fit.unique_effects().method


def test_an_array_shares_out_an_interaction():
    X = np.array(list(product([-1, 1], repeat=3)))
    fit = hofdkit.decompose(X, X[:, 0] + X[:, 1] * X[:, 2])
    assert effects(fit) == pytest.approx(np.array([[0.5, 0.25, 0.25], [0.5, 0.5, 0.5]]))


def test_an_array_with_a_search_of_the_users_own():
    X = ARRAYS["L16"][:, :8]
    fit = hofdkit.decompose(X, X[:, 0] + 2 * X[:, 1], order=1, **QUICK)
    assert effects(fit) == pytest.approx(np.array([[0.2, 0.8] + [0] * 6] * 2), abs=1e-6)
    assert "orthogonal array" in fit.unique_effects().method
