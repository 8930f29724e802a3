"""The indices and components of models whose HOFD is known in closed form."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import hofdkit


def gaussian(deviations, correlations):
    """Return evenly spread Gaussian rows, given {(i, j): ρ}."""
    matrix = np.eye(len(deviations))
    for (i, j), rho in correlations.items():
        matrix[i, j] = matrix[j, i] = rho
    scores = stats.norm.ppf(qmc.Sobol(len(deviations), seed=0).random(2**16))
    return scores @ np.linalg.cholesky(matrix).T * deviations


def fitted(function, law, **options):
    return hofdkit.decompose(law[:300], function(*law[:300].T), inputs=law, **options)


@pytest.mark.parametrize(
    ("slopes", "deviations", "correlations", "exact"),
    [
        ([1, 1, 1], [1, 1, 2], {(1, 2): -0.8}, [0.35714, -0.21429, 0.85714]),
        ([1, 1, 1], [1, 1, 2], {(1, 2): 0.9}, [0.1042, 0.2917, 0.6042]),
        (
            [5, 4, 3, 2, 1],
            [1] * 5,
            {(0, 1): 0.6, (0, 2): 0.2, (1, 2): 0.2, (3, 4): 0.2},
            [0.44150, 0.33554, 0.15894, 0.04857, 0.01545],
        ),
    ],
)
def test_linear_models(slopes, deviations, correlations, exact):
    fit = fitted(lambda *x: np.dot(slopes, x), gaussian(deviations, correlations))
    expected = {(f"x{i + 1}",): index for i, index in enumerate(exact)}
    assert dict(fit.indices) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("selector", ["boost", "foba", "lars"])
def test_li_and_rabitz(selector):
    def function(a, b, c):
        return (2 * a + 1) * (3 * b + 2) + 2 * b**2 + b + 3 * c**3 + 2 * c**2 + 2 * c

    fit = fitted(function, gaussian([0.2, 0.2, 0.18], {(0, 1): 0.6}), selector=selector)
    terms = [("x1",), ("x2",), ("x3",), ("x1", "x2")]
    assert set(fit.indices) == set(terms)
    indices, structural = ([part[term] for term in terms] for part in (fit.indices, fit.structural))
    assert indices == pytest.approx([0.44834, 0.46807, 0.07625, 0.00733], abs=5e-4)
    assert structural == pytest.approx([0.28002, 0.29976, 0.07625, 0.00733], abs=5e-4)


@pytest.mark.parametrize("rho", [0.0, 0.5, -0.9])
def test_a_product_of_gaussians_has_quadratic_main_effects(rho):
    law = gaussian([1, 1], {(0, 1): rho})
    (a, b), q = law[:300].T, rho / (1 + rho**2)
    parts = fitted(np.multiply, law, basis="legendre").components(law[:300])
    mains = q * (a**2 - 1), q * (b**2 - 1)
    for term, exact in zip(
        ["x1", "x2", ("x1", "x2")], [*mains, a * b - rho - sum(mains)], strict=True
    ):
        assert np.sqrt(np.mean((parts[term] - exact) ** 2)) < 0.005


def test_ishigami():
    model = hofdkit.models.ishigami()
    fit = hofdkit.decompose(*model.sample(300), inputs=model.marginals)
    for term in {*fit.indices, *model.indices}:
        assert fit.indices[term] == pytest.approx(model.indices.get(term, 0), abs=0.005)


def test_on_a_sample_a_linear_index_is_a_covariance_with_y(rng):
    X = rng.normal(size=(100, 3)) @ rng.normal(size=(3, 3))
    parts = X * [1, -2, 3]
    y = parts.sum(axis=1)
    expected = {(f"x{i + 1}",): np.cov(parts[:, i], y)[0, 1] / y.var(ddof=1) for i in range(3)}
    assert dict(hofdkit.decompose(X, y).indices) == pytest.approx(expected, abs=1e-8)


def test_a_balanced_factorial_gives_the_classical_anova(rng):
    cells = rng.normal(size=(3, 4))
    X = np.tile(np.argwhere(np.ones((3, 4))), (20, 1))
    fit = hofdkit.decompose(X, cells[X[:, 0], X[:, 1]], categorical=["x1", "x2"])
    first, second = (cells.mean(axis=axis).var() / cells.var() for axis in (1, 0))
    expected = {("x1",): first, ("x2",): second, ("x1", "x2"): 1 - first - second}
    assert dict(fit.indices) == pytest.approx(expected, abs=1e-8)
