from dataclasses import replace

import numpy as np
import pytest
from hofdkit_penalties import MCP, ElasticNet
from sklearn.linear_model import enet_path

from hofdkit import Gram, InputError, Problem, decompose, models
from hofdkit.testing import check_selector


def regression(seed, n=100, k=25):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, k)) + 0.7 * rng.normal(size=(n, 1))
    y = X[:, :5] @ rng.normal(size=5) + rng.normal(size=n)
    X, y = (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()
    problem = Problem(
        gram=Gram(X.T @ X / n),
        xty=X.T @ y / n,
        yty=1.0,
        n=n,
        terms=np.arange(k),
        penalty=rng.uniform(1, 2, k),
        max_atoms=min(k, n // 2),
        max_steps=30,
        min_gain=0.0,
    )
    return X, y, problem


def solve(selector, problem):
    """Return the coefficients (s, k) and the thresholds (s, 1)."""
    path = selector.select(problem)
    dense = np.zeros((len(path.coefficients), len(problem.xty)))
    dense[:, path.atoms] = path.coefficients
    return dense, np.exp(-path.position)[:, None]


@pytest.mark.parametrize("name", ["elastic_net", "elastic_net:l1_ratio=1", "mcp", "mcp:gamma=1.1"])
def test_the_contract(name):
    assert check_selector(name) is None


@pytest.mark.parametrize(
    ("selector", "ratio"),
    [(ElasticNet(l1_ratio=ratio), ratio) for ratio in (0.1, 0.5, 1)] + [(MCP(gamma=np.inf), 1)],
)
def test_against_scikit_learn(selector, ratio):
    X, y, problem = regression(0)
    path, levels = solve(replace(selector, tolerance=1e-9), problem)
    _, expected, _ = enet_path(
        X / problem.penalty, y, l1_ratio=ratio, alphas=levels[:, 0] / ratio, tol=1e-14
    )
    assert len(path) == 30
    np.testing.assert_allclose(path, expected.T / problem.penalty, atol=1e-8)


@pytest.mark.parametrize("shape", [(100, 25), (40, 80)])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-7])
@pytest.mark.parametrize("selector", [ElasticNet(), MCP(), MCP(gamma=1.5)])
def test_the_optimality_conditions(selector, tolerance, shape):
    for seed in range(4):
        X, y, problem = regression(seed, *shape)
        path, levels = solve(replace(selector, tolerance=tolerance), problem)
        correlations, thresholds = (y - path @ X.T) @ X / len(y), levels * problem.penalty
        if isinstance(selector, MCP):
            slopes = np.maximum(thresholds - np.abs(path) / selector.gamma, 0)
        else:
            slopes = thresholds * (1 + problem.penalty * np.abs(path))
        misses = np.where(
            path == 0, np.abs(correlations) - slopes, np.abs(correlations - np.sign(path) * slopes)
        )
        assert len(path) > 5
        assert (misses <= tolerance * levels + 1e-13).all()


def test_mcp_is_firm_thresholding_on_orthogonal_atoms():
    xty = np.array([0.8, -0.3, 0.2, 0.05, 0])
    problem = replace(regression(0, k=5)[2], gram=Gram(np.eye(5)), xty=xty, max_atoms=5)
    path, levels = solve(MCP(gamma=2), problem)
    z, thresholds = problem.xty, levels * problem.penalty
    soft = np.sign(z) * np.maximum(np.abs(z) - thresholds, 0)
    np.testing.assert_allclose(path, np.where(np.abs(z) > 2 * thresholds, z, 2 * soft), atol=1e-12)


def test_the_elastic_net_shares_between_duplicates():
    twins = {"gram": Gram(np.ones((2, 2))), "xty": np.full(2, 0.9), "penalty": np.ones(2)}
    path, levels = solve(ElasticNet(tolerance=1e-8), replace(regression(0, k=5)[2], **twins))
    np.testing.assert_allclose(path, np.tile((0.9 - levels) / (2 + levels), 2), atol=1e-7)


@pytest.mark.parametrize("selector", [ElasticNet(), MCP()])
def test_the_order_of_the_atoms_does_not_matter(selector):
    problem = regression(1, 40, 80)[2]
    backwards = replace(
        problem,
        gram=Gram(problem.gram.values[::-1, ::-1]),
        xty=problem.xty[::-1],
        penalty=problem.penalty[::-1],
    )
    expected = solve(selector, problem)[0][:, ::-1]
    np.testing.assert_allclose(solve(selector, backwards)[0], expected, atol=1e-10)


def test_the_path_ends_at_max_atoms():
    path, _ = solve(MCP(), replace(regression(2)[2], max_atoms=4))
    sizes = np.count_nonzero(path, axis=1)
    assert sizes[:-1].max() < 4 <= sizes[-1]


@pytest.mark.parametrize(
    ("selector", "option", "value"),
    [
        (ElasticNet, "l1_ratio", 0),
        (ElasticNet, "l1_ratio", 1.5),
        (ElasticNet, "tolerance", "tight"),
        (MCP, "gamma", 1),
        (MCP, "gamma", np.nan),
    ],
)
def test_a_bad_option_is_named(selector, option, value):
    with pytest.raises(InputError, match=option):
        selector(**{option: value})


@pytest.mark.parametrize("name", ["elastic_net", "mcp"])
def test_a_whole_fit_finds_exact_indices(name):
    model = models.li_rabitz()
    indices = decompose(*model.sample(4000), selector=name, degree=3).indices
    assert {term: indices[term] for term in model.indices} == pytest.approx(model.indices, abs=0.02)
