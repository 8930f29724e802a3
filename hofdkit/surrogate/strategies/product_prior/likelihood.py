"""Learning each input's weight and smoothness, and the noise, by marginal likelihood.

Function l of input i has the prior variance λ = θ_i · exp(−d_i (l − 1)) / l², and an atom has the
product of its factors'. The function's covariance is then n × n, whatever the order (compare
Durrande, Ginsbourger, Roustant and Carraro, 2013).
"""

from collections.abc import Sequence
from math import log
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.kernels.product_prior import prior_covariance, prior_gradient

# The logarithms of θ, of d, and of the noise variance over the constant's prior variance.
_BOUNDS = (-25.0, 5.0), (-4.0, 2.5), (-27.0, 3.0)
_MOST_STEPS, _TOLERANCE = 30, 1e-4
_FAILED = 1e10


class Posterior(NamedTuple):
    """The posterior mean is Σ_j a_j covariance(x_j, ·).

    Attributes
    ----------
    amounts : ndarray of shape (n,)
        The a_j.
    variances : list of p ndarrays
        The λ of each input's functions.
    errors : ndarray of shape (n,)
        Of each row's prediction from the others.
    """

    amounts: Floats
    variances: list[Floats]
    errors: Floats


class Likelihood:
    """Of a target (n,), as a function of 2 p + 1 logarithms: every θ, every d, and the noise.

    Parameters
    ----------
    blocks : list of p ndarrays of shape (k, n)
        The functions of each input.
    flat : list of p bool
        Whether an input's functions are contrasts, which are all equally likely.
    target, precisions : ndarray of shape (n,)
        The noise variance of a row is in inverse proportion to its precision.
    """

    def __init__(
        self, blocks: Sequence[Floats], flat: Sequence[bool], target: Floats, precisions: Floats
    ) -> None:
        self.blocks, self.target, self.precisions = blocks, target - target.mean(), precisions
        sizes = np.array(list(map(len, blocks)))
        self._values, self._starts = np.concatenate(blocks), np.append(0, sizes.cumsum())
        self._inputs = np.repeat(np.arange(len(sizes)), sizes)
        is_flat = np.array(flat)[self._inputs]
        self._steps = (np.arange(sizes.sum()) - self._starts[self._inputs]) * ~is_flat
        self._divisors = np.where(is_flat, sizes[self._inputs], (self._steps + 1) ** 2)

    def maximised(self, start: Floats | None = None) -> tuple[Floats, float]:
        """Return the best parameters, and their `loss`."""
        from scipy.optimize import minimize

        counts = len(self.blocks), len(self.blocks), 1
        if start is None:
            start = np.repeat(np.log([0.3 / counts[0], 0.7, 1e-4]), counts)
        options = {"maxiter": _MOST_STEPS, "ftol": _TOLERANCE}
        bounds = np.repeat(_BOUNDS, counts, axis=0).tolist()
        best = minimize(  # type: ignore[call-overload]
            self.loss_and_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options=options,
        )
        return best.x, float(best.fun)

    def loss(self, parameters: Floats) -> float:
        """Return minus the log-likelihood, with the overall scale at its best."""
        return self._solved(parameters, self._variances(parameters))[0]

    def loss_and_gradient(self, parameters: Floats) -> tuple[float, Floats]:
        variances, decays = self._variances(parameters), parameters[len(self.blocks) : -1]
        loss, factor, amounts = self._solved(parameters, variances)
        if loss == _FAILED:
            return loss, 0 * parameters
        weights = _inverse(factor)
        scale = len(amounts) / max(float(self.target @ amounts), 1e-300)
        weights -= np.outer(scale * amounts, amounts)
        by_function = prior_gradient(self._values, self._starts, variances, weights) * variances / 2
        by_decay = -np.exp(decays) * np.bincount(self._inputs, by_function * self._steps)
        by_noise = np.exp(parameters[-1]) * (weights.diagonal() / self.precisions).sum() / 2
        by_weight = np.bincount(self._inputs, by_function)
        return loss, np.concatenate([by_weight, by_decay + decays - decays.mean(), [by_noise]])

    def posterior(self, parameters: Floats) -> Posterior:
        _, factor, amounts = self._solved(parameters, variances := self._variances(parameters))
        errors = amounts / _inverse(factor).diagonal()
        return Posterior(amounts, np.split(variances, self._starts[1:-1]), errors)

    def _variances(self, parameters: Floats) -> Floats:
        decays = np.exp(parameters[len(self.blocks) + self._inputs])
        return np.asarray(np.exp(parameters[self._inputs] - decays * self._steps) / self._divisors)

    def _solved(self, parameters: Floats, variances: Floats) -> tuple[float, Floats, Floats]:
        from scipy.linalg import lapack

        covariance, n = prior_covariance(self._values, self._starts, variances), len(self.target)
        covariance.flat[:: n + 1] += np.exp(parameters[-1]) / self.precisions
        factor, failed = lapack.dpotrf(
            np.asarray(covariance.T, float), lower=False, overwrite_a=True
        )
        if failed or not np.isfinite(factor[-1, -1]):
            return _FAILED, np.eye(n), np.zeros(n)
        amounts = lapack.dpotrs(factor, self.target)[0]
        squares = max(float(self.target @ amounts), 1e-300)
        loss = n / 2 * log(squares) + np.log(factor.diagonal()).sum()
        # Few runs cannot tell each input's decay, so a prior draws them towards one another.
        spread = (decays := parameters[len(self.blocks) : -1]) - decays.mean()
        return float(loss + spread @ spread / 2), factor, amounts


def _inverse(factor: Floats) -> Floats:
    """Return the lower triangle of the inverse, from the upper Cholesky factor."""
    from scipy.linalg import lapack

    return np.ascontiguousarray(lapack.dpotri(np.asarray(factor, float))[0].T)
