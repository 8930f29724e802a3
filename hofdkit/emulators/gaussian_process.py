"""A Gaussian process with a Matérn 5/2 covariance, and a length for each input."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.emulators.protocol import Training
from hofdkit.kernels import lapack
from hofdkit.kernels.emulators import matern, matern_gradient, matern_sums

# The cost grows as the cube of the rows. Lengths settle on few, and take many factorisations.
_TUNING_ROWS, _MOST_ROWS = 600, 2000
# Tuning ends once a step lowers the deviance of a row by less than this.
_STEPS, _SETTLED = 40, 1e-4
# A weak pull of the lengths towards each other, or a few runs would switch a true input off.
_POOLING = 0.1
# How far the warp's origin comes in towards the nearest run.
_BENDS = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8)
# For logarithms: of a feature's scale, which is one over its length; and of the noise's variance.
_SCALE_BOUNDS, _NOISE_BOUNDS = (-8.0, 3.0), (-25.0, 4.0)


class GaussianProcess:
    """The lengths and the noise maximise the likelihood, and the prediction is the mean.

    The output is warped to log(1 + b y) / b, which can be a logarithm wherever its origin lies.
    """

    def fit(self, training: Training) -> dict[str, Any]:
        count = training.inputs.max() + 1
        start = np.append(np.full(count, -np.log(0.7 * np.sqrt(count))), -5.0)
        parameters = _tuned(training, start)
        if bend := _best_bend(training, parameters):
            parameters = _tuned(_warped(training, bend), parameters)
        return _conditioned(training, parameters, bend)

    def predict(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        points, amounts = (np.asarray(state[key], float) for key in ("points", "amounts"))
        scaled, values = np.ascontiguousarray((x * state["scales"]).T), np.empty(len(x))
        # The kernel trusts this, and a state may come from a file.
        if points.shape != (len(scaled), *amounts.shape):
            raise ValueError("the points do not suit the features")
        matern_sums(points, amounts, scaled, values)
        return _unwarped(values + state["mean"], state["bend"])


def _unwarped(values: Floats, bend: float) -> Floats:
    return np.expm1(np.minimum(bend * values, 30)) / bend if bend else values


def _warped(training: Training, bend: float) -> Training:
    return replace(training, y=np.log1p(bend * training.y) / bend) if bend else training


def _best_bend(training: Training, parameters: Floats) -> float:
    """Try origins on either side of the output's range, with the covariance as it is.

    The likeliest stands, of those that do no worse than none at leaving a run out. Likelihood alone
    would reward stretching a plateau of the output.
    """
    if not training.y.min() < 0 < training.y.max():
        return 0.0
    bends = [0.0, *(-part / end for end in (training.y.min(), training.y.max()) for part in _BENDS)]
    training = training.at_most(_TUNING_ROWS)
    factor, steepness = np.zeros((2, n := len(training.y), n))
    _factorise(training, parameters, factor, steepness)
    precisions = lapack.inverse_diagonal(factor.copy())

    judged = []
    for bend in bends:
        mean, amounts = _solve(factor, warped := _warped(training, bend).y)
        squares = max(float((warped - mean) @ amounts), 1e-300)
        deviance = n * np.log(squares) + 2 * np.log1p(bend * training.y).sum()
        errors = training.y - _unwarped(warped - amounts / precisions, bend)
        judged.append((deviance, training.weights @ errors**2, float(bend)))
    return min(own for own in judged if not own[1] > judged[0][1])[2]


def _tuned(training: Training, start: Floats) -> Floats:
    """Return the logarithms of each input's scale and of the noise, from a start like them."""
    from scipy.optimize import minimize

    training = training.at_most(_TUNING_ROWS)
    n = len(training.y)
    inverse, steepness = np.zeros((2, n, n))

    def deviance(parameters: Floats) -> tuple[float, Floats]:
        """Minus twice the log-likelihood, with the mean and the variance at their best."""
        training.check()
        points, noise = _factorise(training, parameters, inverse, steepness)
        mean, amounts = _solve(inverse, training.y)
        variance = max(float((training.y - mean) @ amounts) / n, 1e-300)
        value = n * np.log(variance) + 2 * np.log(inverse.diagonal()).sum()
        lapack.invert(inverse)
        amounts /= np.sqrt(variance)
        by_feature = matern_gradient(points, inverse, amounts, steepness)
        by_noise = (inverse.diagonal() - amounts**2) @ noise
        apart = parameters[:-1] - parameters[:-1].mean()
        by_input = np.bincount(training.inputs, by_feature) + 2 * _POOLING * apart
        return (value + _POOLING * apart @ apart) / n, np.append(by_input, by_noise) / n

    bounds = [_SCALE_BOUNDS] * (len(start) - 1) + [_NOISE_BOUNDS]
    options: Any = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": _SETTLED}
    return np.asarray(minimize(deviance, start, jac=True, bounds=bounds, options=options).x)


def _conditioned(training: Training, parameters: Floats, bend: float) -> dict[str, Any]:
    training = _warped(training.at_most(_MOST_ROWS), bend)
    factor, steepness = np.zeros((2, len(training.y), len(training.y)))
    points, _ = _factorise(training, parameters, factor, steepness)
    mean, amounts = _solve(factor, training.y)
    scales, variance = (
        np.exp(parameters[training.inputs]),
        (training.y - mean) @ amounts / len(amounts),
    )
    # Undoing the warp alone would give the median of a noisy output, and not its mean.
    mean += bend * float(variance * np.exp(parameters[-1])) / 2
    return {
        "scales": scales,
        "points": points,
        "amounts": amounts,
        "mean": mean,
        "bend": bend,
    }


def _factorise(
    training: Training, parameters: Floats, factor: Floats, steepness: Floats
) -> tuple[Floats, Floats]:
    """Fill in both matrices (n, n). Return the scaled points (d, n), and each one's noise (n,)."""
    points = np.ascontiguousarray((training.x * np.exp(parameters[training.inputs])).T)
    noise = np.exp(parameters[-1]) / training.weights
    matern(points, factor, steepness)
    # Rounding alone must not make the matrix indefinite.
    factor[np.diag_indices(len(noise))] += noise + 1e-14 * len(noise)
    if not lapack.cholesky(factor):
        raise np.linalg.LinAlgError("its covariance is singular")
    return points, noise


def _solve(factor: Floats, y: Floats) -> tuple[float, Floats]:
    """Return the generalised least-squares mean, and K⁻¹ (y − mean) with shape (n,)."""
    of_ones = lapack.solve(factor, np.ones(len(y)))
    mean = float(of_ones @ y / of_ones.sum())
    return mean, lapack.solve(factor, y - mean)
