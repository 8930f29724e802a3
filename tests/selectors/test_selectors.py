"""FoBa and LARS against dense twins, scikit-learn and the optimality conditions."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import hadamard
from sklearn.linear_model import lars_path_gram
from twins import selectors as twin

import hofdkit
from hofdkit import Gram, InputError, Problem
from hofdkit.plugins.contracts import checked_path
from hofdkit.selectors.foba import FoBa
from hofdkit.selectors.lars import Lars

both = pytest.mark.parametrize("selector", [FoBa(), Lars()], ids=["foba", "lars"])


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def regression(seed, n=80, k=30, noise=0.5):
    """Columns share a few factors, so that atoms leave the path as well as enter it."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 4)) @ rng.normal(size=(4, k)) + 0.6 * rng.normal(size=(n, k))
    y = X[:, :6] @ rng.normal(size=6) + noise * rng.normal(size=n)
    return standardised(X), standardised(y), rng.uniform(1, 2, k)


def problem_of(X, y, penalty=None, **changes):
    n, k = X.shape
    problem = Problem(
        gram=Gram(X.T @ X / n),
        xty=X.T @ y / n,
        yty=1.0,
        n=n,
        terms=np.arange(k),
        penalty=np.ones(k) if penalty is None else penalty,
        max_atoms=k,
        max_steps=1000,
        min_gain=0.0,
    )
    return replace(problem, **changes)


def solve(selector, problem):
    path = checked_path("test", selector.select(problem), problem)
    dense = np.zeros((len(path.coefficients), len(problem.xty)))
    dense[:, path.atoms] = path.coefficients
    return dense, np.exp(-path.position)


def has_removals(path):
    return ((path[:-1] != 0) & (path[1:] == 0)).any()


def assert_lasso_optimal(problem):
    path, levels = solve(Lars(), problem)
    correlations = (problem.xty - path @ problem.gram.dense()) / problem.penalty
    assert (np.abs(correlations) <= levels[:, None] + 1e-8).all()
    assert np.abs(correlations - levels[:, None] * np.sign(path))[path != 0].max() < 1e-8
    assert levels[-1] < 1e-8


@pytest.mark.parametrize("delta", [0.5, 0.9])
@pytest.mark.parametrize("shape", [(80, 30), (40, 90)])
def test_foba_matches_its_twin(shape, delta):
    removals = 0
    for seed in range(12):
        X, y, penalty = regression(seed, *shape)
        path, _ = solve(FoBa(epsilon=1e-5, delta=delta, steps=25), problem_of(X, y, penalty))
        np.testing.assert_allclose(path, twin.foba(X, y, penalty, 1e-5, delta, 25), atol=1e-8)
        removals += has_removals(path)
    assert removals


@pytest.mark.parametrize("shape", [(80, 30), (40, 90)])
def test_lars_matches_its_twin(shape):
    removals = 0
    for seed in range(8):
        X, y, penalty = regression(seed, *shape)
        path, levels = solve(Lars(), problem_of(X, y, penalty))
        expected, expected_levels = twin.lasso(X, y, penalty, 1000)
        np.testing.assert_allclose(path, expected, atol=1e-8)
        np.testing.assert_allclose(levels, expected_levels, atol=1e-8)
        removals += has_removals(path)
    assert removals


@pytest.mark.parametrize("seed", range(5))
def test_lars_matches_scikit_learn(seed):
    X, y, _ = regression(seed, 200, 100)
    levels, _, expected = lars_path_gram(
        X.T @ y, X.T @ X, n_samples=len(y), method="lasso", max_iter=80
    )
    path, ours = solve(Lars(steps=80), problem_of(X, y))
    np.testing.assert_allclose(path, expected.T[1:], atol=1e-8)
    np.testing.assert_allclose(ours, levels[1:], atol=1e-8)


def test_foba_removes_a_decoy():
    a, b, c = hadamard(8)[1:4].astype(float)
    X = standardised(np.column_stack([a, b, 1.2 * a + b + 0.4 * c]))
    path, _ = solve(FoBa(), problem_of(X, standardised(a + b)))
    assert np.flatnonzero(path[0]).tolist() == [2]
    np.testing.assert_allclose(path[-1], [0.5**0.5, 0.5**0.5, 0], atol=1e-12)


@pytest.mark.parametrize("selector", [FoBa(), FoBa(delta=1), Lars()])
def test_tied_orthogonal_atoms_all_enter(selector):
    X = hadamard(16)[:, 1:].astype(float)
    path, _ = solve(selector, problem_of(X, X[:, :4].sum(axis=1) / 2))
    assert len(path) <= 4
    np.testing.assert_allclose(path[-1], [0.5] * 4 + [0] * 11, atol=1e-12)


def test_lars_is_optimal_on_designs_full_of_ties():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        X = rng.permuted(np.tile([[1.0], [-1.0]], (4, 12)), axis=0)
        y = standardised(rng.permutation([0, 0, 0, 1, 1, 1, 2, 3.0]))
        assert_lasso_optimal(problem_of(X, y))


@pytest.mark.parametrize("seed", range(10))
def test_lars_is_optimal_with_dependent_atoms(seed):
    X, y, _ = regression(seed, k=12)
    X = standardised(np.column_stack([X, -X[:, :4], X[:, :5] + X[:, 5:10]]))
    assert_lasso_optimal(problem_of(X, y))
    assert_lasso_optimal(problem_of(X, y, np.random.default_rng(seed).uniform(1, 2, 21)))


@both
@pytest.mark.parametrize("seed", range(5))
def test_duplicate_atoms_change_no_fit(selector, seed):
    X, y, _ = regression(seed)
    doubled = np.column_stack([X, -X])
    expected, _ = solve(selector, problem_of(X, y))
    path, _ = solve(selector, problem_of(doubled, y))
    np.testing.assert_allclose(path @ doubled.T, expected @ X.T, atol=1e-8)


@both
@pytest.mark.parametrize("blur", [1e-3, 1e-5, 1e-7, 1e-9])
def test_nearly_duplicate_atoms_fit_no_worse(selector, blur):
    X, y, _ = regression(0, k=12)
    both_copies = standardised(
        np.column_stack([X, X + blur * np.random.default_rng(1).normal(size=X.shape)])
    )
    path, _ = solve(selector, problem_of(both_copies, y))
    best = np.mean((y - X @ np.linalg.lstsq(X, y)[0]) ** 2)
    assert np.mean((y - both_copies @ path[-1]) ** 2) < best + 1e-6


@both
def test_an_exact_fit_ends_the_path(selector):
    X, y, _ = regression(3, noise=0)
    path, _ = solve(selector, problem_of(X, y))
    np.testing.assert_allclose(X @ path[-1], y, atol=1e-9)
    assert np.flatnonzero(path[-1]).tolist() == list(range(6))


@both
def test_only_the_columns_of_chosen_atoms_are_computed(selector):
    X, y, penalty = regression(1, 200, 150)
    problem = problem_of(X, y, penalty, max_steps=70)
    lazy = Gram(lambda positions: problem.gram.values[positions], 150)
    lazy.values[:] = np.nan
    path, _ = solve(selector, replace(problem, gram=lazy))
    np.testing.assert_array_equal(path, solve(selector, problem)[0])
    np.testing.assert_array_equal(lazy.known, path.any(axis=0))


@both
def test_limits_cut_the_path_short(selector):
    X, y, _ = regression(2)
    whole, _ = solve(selector, problem_of(X, y, max_steps=10**12))
    few_steps, _ = solve(selector, problem_of(X, y, max_steps=4))
    own_steps, _ = solve(replace(selector, steps=7), problem_of(X, y, max_steps=4))
    few_atoms, _ = solve(selector, problem_of(X, y, max_atoms=5))
    np.testing.assert_array_equal(few_steps, whole[:4])
    np.testing.assert_array_equal(own_steps, whole[:7])
    np.testing.assert_array_equal(few_atoms, whole[: len(few_atoms)])
    assert np.count_nonzero(few_atoms, axis=1).max() == 5


def test_foba_takes_epsilon_from_the_problem():
    X, y, penalty = regression(4)
    path, _ = solve(FoBa(), problem_of(X, y, penalty, min_gain=0.01))
    np.testing.assert_allclose(path, twin.foba(X, y, penalty, 0.01, 0.5, 1000), atol=1e-8)


@both
def test_an_uncorrelated_output_gives_no_steps(selector):
    columns = hadamard(8).astype(float)
    assert solve(selector, problem_of(columns[:, 1:4], columns[:, 5]))[0].shape == (0, 3)


@pytest.mark.parametrize(
    ("selector", "option", "value"),
    [(FoBa, "epsilon", value) for value in (-1, 1, np.nan, "small")]
    + [(FoBa, "delta", value) for value in (0, 1.5, None, True)]
    + [(selector, "steps", value) for selector in (FoBa, Lars) for value in (0, 2.5, True, "9")],
)
def test_bad_options_are_named(selector, option, value):
    with pytest.raises(InputError, match=option):
        selector(**{option: value})


class Contrary:
    """Takes the one atom that is least correlated with y."""

    def select(self, problem):
        worst = np.argmin(np.abs(problem.xty))
        return hofdkit.Path(coefficients=problem.xty[None, [worst]], atoms=np.array([worst]))


@pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
def test_naming_a_selector_leaves_out_ridge():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 40))
    y = X.sum(axis=1) / 6 + 0.7 * rng.normal(size=150)
    automatic = hofdkit.decompose(X, y)
    assert (automatic.settings["selector"], automatic.diagnostics.finish) == ("auto", "ridge")
    for name in "boost", "foba":
        diagnostics = hofdkit.decompose(X, y, selector=name).diagnostics
        assert diagnostics.selector == name
        assert diagnostics.finish != "ridge"


@pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
def test_a_selector_s_own_path_is_the_shrunken_fit():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 6))
    y = X[:, :3] @ [3, 2, 1] + 2 * rng.normal(size=200)
    fits = [
        hofdkit.decompose(X, y, selector=selector, refit=False, order=1, degree=1)
        for selector in ("foba", "boost:step=0.1,steps=12", "lars:steps=2", Contrary())
    ]
    exact = np.linalg.lstsq(np.c_[np.ones(200), X[:, :3]], y)[0][1:]
    slopes = [fit.predict(np.eye(6))[:3] - fit.predict(np.zeros((1, 6))) for fit in fits]
    assert slopes[0] == pytest.approx(exact, abs=0.05)
    assert all(np.abs(a - b).max() > 0.05 for a, b in combinations(slopes, 2))
    assert fits[-1].unexplained > 0.95
