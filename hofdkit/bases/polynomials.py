"""Polynomials, orthonormal on the sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.bases.protocol import Marginal
from hofdkit.kernels.functions import fit_recurrence, run_recurrence


@dataclass(frozen=True)
class Polynomials:
    """Polynomials of increasing degree, registered as both `legendre` and `hermite`.

    Once orthonormalised on the data the two families are the same functions. They are built from
    the sample's own three-term recurrence, which stays well conditioned on skewed inputs.
    """

    extrapolates: ClassVar[bool] = True

    def fit(self, marginal: Marginal) -> Mapping[str, Any]:
        return fit_polynomials(marginal.values, marginal.weights, marginal.size)

    def evaluate(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        return evaluate_polynomials(x, state)


def fit_polynomials(values: Floats, weights: Floats, size: int) -> dict[str, Any]:
    """Find the recurrence for increasing `values` (m,) with `weights` (m,)."""
    centre, radius = values[0] / 2 + values[-1] / 2, values[-1] / 2 - values[0] / 2
    shifts, scales = np.empty(size), np.empty(size)
    count = fit_recurrence((values - centre) / radius, np.array(weights, float), shifts, scales)
    return {
        "centre": float(centre),
        "radius": float(radius),
        "shifts": shifts[:count],
        "scales": scales[:count],
    }


def evaluate_polynomials(x: Floats, state: Mapping[str, Any]) -> Floats:
    """Return the polynomials at x (n,), with shape (n, k)."""
    out = np.empty((len(state["shifts"]), len(x)))
    run_recurrence((x - state["centre"]) / state["radius"], state["shifts"], state["scales"], out)
    return out.T
