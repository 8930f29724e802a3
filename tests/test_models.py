"""The test models against published values, quadrature and limits of shell theory."""

import pickle

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from scipy import stats

from hofdkit import InputError, models

EVERY_MODEL = [
    models.ishigami(),
    models.g_sobol(),
    models.linear_gaussian([1, 2], [[1, 0], [0, 4]]),
    models.gaussian_product(),
    models.li_rabitz(),
    models.tank(),
]


def by_position(model):
    return {tuple(map(model.names.index, u)): index for u, index in model.indices.items()}


def grid(nodes, weights, p):
    cells = np.indices((len(nodes),) * p).reshape(p, -1).T
    return nodes[cells], (weights / weights.sum())[cells].prod(axis=1)


def indices_by_projection(X, weights, y, degree):
    """Split off the best additive polynomial fit. What is left is the interaction."""
    blocks = [(x / x.std())[:, None] ** np.arange(1, degree + 1) for x in X.T]
    blocks = [block - weights @ block for block in blocks]
    y, root = y - weights @ y, np.sqrt(weights)
    solution = np.linalg.lstsq(np.hstack(blocks) * root[:, None], y * root)[0]
    parts = [b @ c for b, c in zip(blocks, solution.reshape(len(blocks), -1), strict=True)]
    return [weights @ (part * y) / (weights @ y**2) for part in [*parts, y - sum(parts)]]


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_the_shared_interface(model):
    X, y = model.sample(2000, rng=3)
    assert X.shape == (2000, len(model.names))
    np.testing.assert_array_equal(X, model.inputs(2000, np.random.default_rng(3)))
    np.testing.assert_array_equal(y, pickle.loads(pickle.dumps(model))(X.tolist()))
    assert not np.array_equal(X, model.inputs(2000, 4))
    for column, marginal in zip(X.T, model.marginals or [], strict=False):
        assert stats.kstest(column, marginal.cdf).pvalue > 1e-3


def test_only_independent_inputs_have_marginals():
    sizes = [model.marginals and len(model.marginals) for model in EVERY_MODEL]
    assert sizes == [3, 10, 2, None, None, None]


@pytest.mark.parametrize(("a", "b"), [(7, 0.1), (2, -0.3)])
def test_ishigami_by_quadrature(a, b):
    model = models.ishigami(a, b)
    X, weights = grid(*leggauss(24), 3)
    s1, s2, s3, rest = indices_by_projection(X, weights, model(np.pi * X), 18)
    assert by_position(model) == pytest.approx({(0,): s1, (1,): s2, (0, 2): rest}, abs=1e-8)
    assert abs(s3) < 1e-8


def test_g_sobol_by_quadrature():
    model = models.g_sobol([0.5, 3])
    # The function is symmetric about 1/2, and linear on each side.
    X, weights = grid(*leggauss(4), 2)
    expected = indices_by_projection(X, weights, model((X + 1) / 4), 1)
    assert list(model.indices.values()) == pytest.approx(expected)


def test_g_sobol_lists_terms_up_to_an_order():
    assert len(models.g_sobol().indices) == 10 + 45
    assert sum(models.g_sobol(order=10).indices.values()) == pytest.approx(1)


@pytest.mark.parametrize("rho", [-0.8, 0.3, 0.95])
@pytest.mark.parametrize(
    ("build", "deviations"),
    [(models.gaussian_product, [1, 1]), (models.li_rabitz, [0.2, 0.2, 0.18])],
)
def test_gaussian_polynomials_by_quadrature(build, deviations, rho):
    model, p = build(rho), len(deviations)
    X, weights = grid(*hermegauss(8), p)
    X[:, 1] = rho * X[:, 0] + np.sqrt(1 - rho**2) * X[:, 1]
    expected = indices_by_projection(X, weights, model(X * deviations), 4)
    terms = [*((i,) for i in range(p)), (0, 1)]
    assert by_position(model) == pytest.approx(dict(zip(terms, expected, strict=True)), abs=1e-10)
    drawn = model.inputs(100_000) / deviations
    np.testing.assert_allclose(np.cov(drawn.T), np.cov(X.T, aweights=weights, ddof=0), atol=0.02)


def test_published_indices():
    assert models.li_rabitz().indices == pytest.approx(
        {("x1",): 0.44834, ("x2",): 0.46807, ("x3",): 0.07625, ("x1", "x2"): 0.00733}, abs=1e-5
    )
    opposed = models.linear_gaussian([1, 1, 1], [[1, 0, 0], [0, 1, -1.6], [0, -1.6, 4]])
    assert list(opposed.indices.values()) == pytest.approx([0.35714, -0.21429, 0.85714], abs=1e-5)
    upper = np.zeros((5, 5))
    upper[[0, 0, 1, 3], [1, 2, 2, 4]] = 0.6, 0.2, 0.2, 0.2
    five = models.linear_gaussian([5, 4, 3, 2, 1], np.eye(5) + upper + upper.T)
    expected = [0.44150, 0.33554, 0.15894, 0.04857, 0.01545]
    assert list(five.indices.values()) == pytest.approx(expected, abs=1e-5)


def test_the_tanks_input_law():
    X = models.tank().inputs(400_000)
    assert models.tank().indices is None
    np.testing.assert_allclose(X.mean(axis=0), [2000, 400, 200, 210, 500, 70, 300, 80], rtol=1e-3)
    np.testing.assert_allclose(np.ptp(X[:, :3], axis=0), [400, 80, 40], rtol=1e-3)
    correlations = np.corrcoef(X.T)[[0, 0, 1], [1, 2, 2]]
    np.testing.assert_allclose(correlations, [0.85, 0.3, 0.3], atol=0.005)
    variances = 0.02 * np.array([350, 29, 117, 500, 10]) + 0.98 * np.array([175, 417, 58, 250, 10])
    np.testing.assert_allclose(X[:, 3:].var(axis=0), variances, rtol=0.008)
    np.testing.assert_allclose(np.cov(X.T)[[3, 5], [4, 6]], [0.98 * 81, 0.98 * 37], rtol=0.02)


@pytest.mark.parametrize(
    ("shell_thickness", "shell_modulus", "meridional", "hoop"),
    [
        (200, 210, 1, 1.5),  # Equal parts meet halfway, and nothing bends at the joint.
        (400, 105 * 1.7 / 0.7, 1, 1),  # Parts that swell alike leave a plain sphere.
        (400, 1e15, 1 + 0.7 * (3 / 0.91) ** 0.5, 0.3 + 0.21 * (3 / 0.91) ** 0.5),  # A clamped rim.
    ],
)
def test_the_tanks_stress_in_known_limits(shell_thickness, shell_modulus, meridional, hoop):
    stress = models.tank()([[2000, shell_thickness, 200, 210, 500, shell_modulus, 300, 80]])
    sphere = 80 * 2000 / (2 * 200)
    assert stress == pytest.approx(sphere * np.sqrt(meridional**2 - meridional * hoop + hoop**2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: models.ishigami(a="big"), "a must be a finite number"),
        (lambda: models.ishigami().sample(1e3), "n must be a positive integer"),
        (lambda: models.ishigami()(np.ones((5, 4))), "3 columns"),
        (lambda: models.ishigami()(np.ones(3)), "X must be a table"),
        (lambda: models.g_sobol([1, -1]), "at least 0"),
        (lambda: models.g_sobol([1, np.nan]), "NaN"),
        (lambda: models.gaussian_product(1), "rho"),
        (lambda: models.linear_gaussian([0, 0], np.eye(2)), "constant"),
        (lambda: models.linear_gaussian([1, 1], np.eye(3)), "shape"),
        (lambda: models.linear_gaussian([1, 1], [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: models.linear_gaussian([1, 1], [[1, 2], [2, 1]]), "positive definite"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
