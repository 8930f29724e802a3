"""Unique and Shapley effects, against values found without hofdkit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from twins.effects import GridLaw, from_worths, gaussian_worth, grid_worth, linear_worth

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")

COVARIANCE = np.array([[1, 0, 0], [0, 1, 1.8], [0, 1.8, 4]])
SHAPLEY, UNIQUE = [0.1042, 0.4182, 0.4776], [0.1042, 0.0198, 0.0792]
# These make the fit quick, and the effects do not depend on how it was found.
QUICK = {"basis": "legendre", "stop": "bic", "refit": True}


def normal(covariance, n, seed=0):
    rows = np.random.default_rng(seed).normal(size=(n, len(covariance)))
    return rows @ np.linalg.cholesky(covariance).T


def chain(p, rho):
    return rho ** abs(np.subtract.outer(range(p), range(p)))


def values(effects):
    return np.array(list(effects.values()))


def assert_effects(fit, truth, tolerance, groups=None):
    assert values(fit.shapley_effects(groups)) == pytest.approx(truth[0], abs=tolerance)
    assert values(fit.unique_effects(groups)) == pytest.approx(truth[1], abs=tolerance)


def test_the_linear_gaussian_model():
    X = normal(COVARIANCE, 5000)
    fit = hofdkit.decompose(X, X.sum(axis=1))
    assert_effects(fit, (SHAPLEY, UNIQUE), 0.02)
    assert list(fit.shapley_effects()) == ["x1", "x2", "x3"]
    assert set(fit.shapley_effects().sampling_errors.values()) == {0.0}


def test_noise_takes_its_share():
    X = normal(COVARIANCE, 5000)
    y = X.sum(axis=1) + np.sqrt(9.6) * np.random.default_rng(1).normal(size=len(X))
    fit = hofdkit.decompose(X, y, **QUICK)
    assert_effects(fit, np.array([SHAPLEY, UNIQUE]) / 2, 0.02)
    assert sum(fit.shapley_effects().values()) == pytest.approx(1 - fit.unexplained)


def test_interactions_of_correlated_inputs_and_one_that_is_absent():
    def f(X):
        return X[:, 0] * X[:, 1] + np.sin(2 * X[:, 2])

    X = normal(chain(4, 0.7), 5000)
    fit = hofdkit.decompose(X, f(X), **QUICK)
    assert_effects(fit, from_worths(gaussian_worth(f, chain(4, 0.7), 100_000), 4), 0.02)


def ring(x):
    return np.exp(-(((np.hypot(x[..., 0], x[..., 1]) - 0.8) / 0.08) ** 2) / 2)


def saddle(x):
    return np.exp(-(((x[..., 2] - x[..., 0] * x[..., 1]) / 0.12) ** 2) / 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_table_of_skewed_inputs_keeps_its_marginals(seed):
    correlation = 0.5 + 0.5 * np.eye(4)
    X = np.exp(0.3 * np.random.default_rng(seed).multivariate_normal([0] * 4, correlation, 20_000))
    fit = hofdkit.decompose(X[:200], np.log(X[:200]).sum(axis=1), inputs=X, basis="log", degree=1)
    # Each score has a variance of 5/8 given the others, and their sum has 10.
    assert list(fit.unique_effects().values()) == pytest.approx([1 / 16] * 4, abs=0.003)


@pytest.mark.parametrize(
    ("density", "p", "side", "f"),
    [
        # Uncorrelated inputs, each of which tells the other's size.
        (ring, 3, 80, lambda x: x[..., 1] ** 2 * (1 + 2 * x[..., 2]) + 0.3 * x[..., 0]),
        # E[f | x1, x2, x4] is an interaction of three inputs, two of which are not in f.
        (saddle, 4, 32, lambda x: np.sin(4 * x[..., 2]) * x[..., 3] + x[..., 2]),
    ],
    ids=["ring", "saddle"],
)
def test_dependence_that_no_gaussian_copula_has(density, p, side, f):
    law, rng = GridLaw(density, p, side), np.random.default_rng(0)
    X = law.sample(5000, rng)
    assert_effects(hofdkit.decompose(X, f(X), **QUICK), law.effects(f), 0.02)


def test_a_table_of_inputs_sets_the_law():
    X = 1.5 * np.random.default_rng(0).normal(size=(200, 3)) * [1, 1, 2]
    fit = hofdkit.decompose(X, X.sum(axis=1), inputs=normal(COVARIANCE, 40_000), **QUICK)
    assert_effects(fit, (SHAPLEY, UNIQUE), 0.01)


def test_weights_set_the_law():
    X = normal(np.diag([1, 1.5, 6]), 8000)
    weights = stats.multivariate_normal(cov=COVARIANCE).pdf(X)
    weights /= stats.multivariate_normal(cov=np.diag([1, 1.5, 6])).pdf(X)
    fit = hofdkit.decompose(X, X.sum(axis=1), sample_weight=weights, **QUICK)
    assert_effects(fit, (SHAPLEY, UNIQUE), 0.02)


@pytest.mark.parametrize("law", ["distributions", "independent"])
def test_independent_inputs_are_exact(law):
    X = np.random.default_rng(0).uniform(-1, 1, (100, 3))
    X = (X - X.mean(axis=0)) / X.std(axis=0) / np.sqrt(3)
    inputs = law if law == "independent" else [stats.uniform(-1, 2)] * 3
    fit = hofdkit.decompose(X, X[:, 0] + 3 * X[:, 1] * X[:, 2], inputs=inputs, **QUICK)
    # The two terms have variances 1/3 and 1.
    assert_effects(fit, ([1 / 4, 3 / 8, 3 / 8], [1 / 4, 3 / 4, 3 / 4]), 1e-4)
    assert_effects(fit, ([5 / 8, 3 / 8], [1, 3 / 4]), 1e-4, {"both": ["x1", "x2"]})
    assert "exact" in fit.unique_effects().method


@pytest.mark.parametrize("seed", range(3))
def test_dependent_categories_with_many_levels(seed):
    rng, sides = np.random.default_rng(seed), (20, 3, 4)
    masses = np.exp(1.2 * rng.normal(size=(20, 3, 1)) + rng.normal(size=(1, 3, 4)))
    table = 0.5 * rng.normal(size=(20, 1, 1)) + rng.normal(size=(1, 3, 4))
    cells = np.unravel_index(rng.choice(240, 5000, p=masses.ravel() / masses.sum()), sides)
    X = pd.DataFrame(
        {name: [f"{name}{k}" for k in own] for name, own in zip("abc", cells, strict=True)}
    )
    fit = hofdkit.decompose(X, table[cells], stop="bic", refit=True)
    counts = np.zeros(sides)
    np.add.at(counts, cells, 1)
    assert_effects(fit, from_worths(grid_worth(table, counts), 3), 0.02)


def test_a_category_tells_about_a_number():
    rng = np.random.default_rng(0)
    site, means = rng.integers(40, size=2000), rng.normal(size=40)
    x = 0.5 * means[site] + rng.normal(size=len(site))
    fit = hofdkit.decompose({"x": x, "site": site}, x, categorical=["site"], **QUICK)
    within = x - (np.bincount(site, x) / np.bincount(site))[site]
    told = 1 - within @ within / (len(x) - 40) / x.var(ddof=1)
    assert_effects(fit, ([1 - told / 2, told / 2], [1 - told, 0]), 0.01)


def test_groups_count_as_one_player():
    covariance, slopes = chain(5, 0.6), np.array([1, -1, 2, 0, 1])
    members = [(0, 2), (1, 4), (3,)]
    X = normal(covariance, 3000)
    single = linear_worth(slopes, np.cov(X.T))
    truth = from_worths(lambda u: single(sum((members[k] for k in u), ())), 3)
    fit, groups = hofdkit.decompose(X, X @ slopes, **QUICK), {"a": ["x1", "x3"], "b": ["x5", "x2"]}
    assert_effects(fit, truth, 0.005, groups)
    assert list(fit.unique_effects(groups)) == ["a", "b", "x4"]


def test_a_wide_table_finds_absent_inputs_that_matter():
    # x3 is independent of the fit's only input, x1, but tells the noise in x2.
    covariance = np.eye(120)
    covariance[:3, :3] = [[1, 1, 0], [1, 2.1, 1], [0, 1, 1]]
    X = normal(covariance, 1000)
    fit = hofdkit.decompose(X, X[:, 0], order=1, **QUICK)
    truth = from_worths(linear_worth(np.eye(3)[0], np.cov(X[:, :3].T)), 3)
    assert_effects(fit, np.pad(truth, [(0, 0), (0, 117)]), 0.01)
    assert fit.shapley_effects()["x3"] > 0.05


def test_sampled_subsets_report_their_error():
    covariance = np.kron(np.eye(4), chain(4, 0.7))
    slopes, X = np.tile([2.0, 0, 1, 0], 4), normal(covariance, 300)
    X = np.linalg.qr(X - X.mean(axis=0))[0] @ np.linalg.cholesky(covariance).T
    effects = hofdkit.decompose(X, X @ slopes, order=1, **QUICK).shapley_effects()
    truth = np.tile(from_worths(linear_worth(slopes[:4], chain(4, 0.7)), 4)[0] / 4, 4)
    errors = values(effects.sampling_errors)
    assert 0 < errors.min() <= errors.max() < 0.005
    assert values(effects) == pytest.approx(truth, abs=0.01)
    assert values(effects).sum() == pytest.approx(1)
    assert "±" in repr(effects)


def test_units_repeats_and_threads_change_nothing():
    X = normal(chain(3, 0.6), 3000)
    y = X[:, 0] * X[:, 1] + X[:, 2]
    effects = hofdkit.decompose(X, y, workers=1, **QUICK).shapley_effects()
    assert hofdkit.decompose(X, y, workers=2, **QUICK).shapley_effects() == effects
    other = hofdkit.decompose(np.tile(1e-9 * X + 1e-6, (2, 1)), np.tile(1e12 * y, 2), **QUICK)
    assert values(other.shapley_effects()) == pytest.approx(values(effects), abs=1e-4)


def test_a_copy_has_no_unique_effect_and_a_constant_none_at_all():
    a, b = np.random.default_rng(0).normal(size=(2, 2000))
    fit = hofdkit.decompose(np.column_stack([a, a, b, 0 * a]), a + b, **QUICK)
    assert_effects(fit, ([0.25, 0.25, 0.5, 0], [0, 0, 0.5, 0]), 0.03)


def test_an_empty_fit_has_no_effects():
    rng = np.random.default_rng(0)
    fit = hofdkit.decompose(rng.normal(size=(100, 2)), rng.normal(size=100), **QUICK)
    assert fit.shapley_effects() == fit.unique_effects() == {"x1": 0, "x2": 0}


def test_effects_are_a_read_only_mapping():
    X = normal(COVARIANCE, 100)
    effects = hofdkit.decompose(X, X.sum(axis=1), **QUICK).unique_effects()
    assert pickle.loads(pickle.dumps(effects)) == effects
    with pytest.raises(KeyError, match="Did you mean 'x1'"):
        effects["X1"]
    with pytest.raises(TypeError):
        effects["x1"] = 0


def test_first_order_effects_include_what_an_input_tells_about_others():
    X, marginals = normal(COVARIANCE, 100), [stats.norm(0, sd) for sd in (1, 1, 2)]
    law = hofdkit.GaussianCopula(marginals, [[1, 0, 0], [0, 1, 0.9], [0, 0.9, 1]])
    fit = hofdkit.decompose(X, X.sum(axis=1), inputs=law, **QUICK)
    assert values(fit.first_order_effects()) == pytest.approx(
        [0.10417, 0.81667, 0.87604], abs=0.002
    )
    assert fit.first_order_effects({"g": ["x2", "x3"]})["g"] == pytest.approx(8.6 / 9.6, abs=0.002)


def test_a_two_valued_input_of_a_copula_tells_only_its_value():
    """The sign of a normal score explains 2 / π of its variance."""
    X = normal(chain(2, 0.8), 200)
    X[:, 0] = X[:, 0] > 0
    law = hofdkit.GaussianCopula([stats.bernoulli(0.5), stats.norm()], chain(2, 0.8))
    fit = hofdkit.decompose(X, X[:, 1], inputs=law, **QUICK)
    assert fit.first_order_effects()["x1"] == pytest.approx(0.64 * 2 / np.pi, abs=0.01)


def test_parts_of_a_whole_have_no_unique_effects():
    X = np.random.default_rng(0).dirichlet(np.ones(3), 300)
    fit = hofdkit.decompose(X, X @ [1, 2, 4], order=1, **QUICK)
    assert values(fit.unique_effects()) == pytest.approx(0, abs=0.002)
