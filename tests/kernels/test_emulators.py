"""These kernels agree with their dense twins."""

import numpy as np
import pytest
from twins import kernels as twin
from twins.kernels import N, assert_close

from hofdkit.kernels import (
    emulators,
)


def test_a_network_and_its_jacobian(rng):
    fans, kinds = np.array([4, 4, 6, 6, 8]), np.array([0, 0, 0, 1, 2])
    # Some sums lie far out, where the exponential's series is cut off.
    x, weights = rng.normal(size=(3, N)) * rng.choice([1, 30], N), rng.normal(size=fans.sum())
    values, jacobian = np.empty(N), np.empty((len(weights), N), np.float32)
    emulators.network(x, weights, fans, kinds, values, jacobian)
    assert_close(values, twin.network(x, weights, fans, kinds))
    expected = twin.slopes(lambda own: twin.network(x, own, fans, kinds), weights)
    np.testing.assert_allclose(jacobian, expected, rtol=1e-4, atol=1e-4)


def test_the_matern_covariance_and_its_gradient(rng):
    points, y, noise = rng.normal(size=(3, 70)), rng.normal(size=70), 0.1 * np.eye(70)
    covariance, steepness = np.zeros((2, 70, 70))
    emulators.matern(points, covariance, steepness)
    np.testing.assert_allclose(covariance, np.tril(twin.matern(points, points)), rtol=0, atol=1e-13)
    new, sums = 10 * rng.normal(size=(3, 9)), np.empty(9)
    emulators.matern_sums(points, y, new, sums)
    assert_close(sums, y @ twin.matern(points, new))

    def deviance(logs):
        matrix = twin.matern(*[points * np.exp(logs)[:, None]] * 2) + noise
        return y @ np.linalg.solve(matrix, y) + np.linalg.slogdet(matrix)[1]

    inverse = np.linalg.inv(twin.matern(points, points) + noise)
    gradient = emulators.matern_gradient(points, np.tril(inverse), inverse @ y, steepness)
    assert gradient == pytest.approx(twin.slopes(deviance, np.zeros(3)), rel=1e-6)


def test_residuals_and_their_jacobian_by_differences(rng):
    runs = rng.normal(size=(2, 9)), rng.normal(size=9), rng.random(9)
    units, weights = (np.array([3, 4]), np.array([0, 2])), rng.normal(0, 0.5, 8)
    jacobian, none = np.empty((8, 9), np.float32), np.empty((0, 0), np.float32)
    signals = np.vstack([np.ones(9), runs[0]])
    t = weights[3:7] @ np.vstack([signals, np.tanh(weights[:3] @ signals)])
    expected = runs[2] * (runs[1] - np.expm1(weights[7] * t) / weights[7])
    assert emulators.residuals(runs, weights, units, jacobian) == pytest.approx(expected, abs=1e-8)
    for row, step in zip(jacobian, 1e-5 * np.eye(8), strict=True):
        low, high = (emulators.residuals(runs, weights + s, units, none) for s in (-step, step))
        assert row == pytest.approx((low - high) / 2e-5, abs=1e-5)


def test_newton_step(rng):
    jacobian, residual, pull = rng.normal(size=(5, 20)), rng.normal(size=20), rng.normal(size=5)
    gram = jacobian @ jacobian.T
    step = emulators.newton_step(
        np.linalg.cholesky(gram), jacobian.astype(np.float32), residual, pull
    )
    assert step == pytest.approx(np.linalg.solve(gram, jacobian @ residual - pull), abs=1e-5)
