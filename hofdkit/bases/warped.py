"""Polynomials of an increasing transform of the input, for skewed and heavy-tailed samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.bases.polynomials import evaluate_polynomials, fit_polynomials
from hofdkit.bases.protocol import Marginal
from hofdkit.kernels.functions import smooth_rank

_SIGMOIDS = 12


@dataclass(frozen=True)
class Ranks:
    """Polynomials of a smoothed rank, so that no outlier has much leverage.

    The rank is a mean of sigmoids set at quantiles, each as wide as the data around it.
    """

    def fit(self, marginal: Marginal) -> Mapping[str, Any]:
        levels = (np.arange(_SIGMOIDS) + 0.5) / _SIGMOIDS
        centres = marginal.quantiles(levels)
        low, high = np.clip([levels - 0.15, levels + 0.15], levels[0] / 2, 1 - levels[0] / 2)
        widths = (marginal.quantiles(high) - marginal.quantiles(low)) * 0.25 / (high - low)
        widths = np.maximum(widths, np.diff(marginal.values).min())
        ranks = smooth_rank(np.array(marginal.values), centres, widths)
        polynomials = fit_polynomials(ranks, marginal.weights, marginal.size)
        return {"centres": centres, "widths": widths, **polynomials}

    def evaluate(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        ranks = smooth_rank(np.array(x, float), state["centres"], state["widths"])
        return evaluate_polynomials(ranks, state)


@dataclass(frozen=True)
class Logarithms:
    """Polynomials of log(x − origin), for inputs that spread over decades.

    The origin makes the sample symmetric, as in a three-parameter lognormal fit, so it moves with
    a change of units. On a sample that is symmetric already, these are plain polynomials.
    """

    def fit(self, marginal: Marginal) -> Mapping[str, Any]:
        low, median, high = marginal.quantiles(np.array([0.02, 0.5, 0.98]))
        first, last = marginal.values[[0, -1]]
        below, above = median - low, high - median
        # The bend is 1 / (median − origin), and the origin must stay clear of the sample.
        bend = 1 / below - 1 / above if below > 0 and above > 0 else 0.0
        if bend:
            edge, near = (first, low) if bend > 0 else (last, high)
            nearest = 1 / (abs(median - edge) + 0.1 * abs(near - edge))
            bend = np.sign(bend) * min(abs(bend), (1 - 1e-9) * nearest)
        warp = {"median": float(median), "bend": float(bend)}
        logs = _logarithm(marginal.values, warp)
        return {**warp, **fit_polynomials(logs, marginal.weights, marginal.size)}

    def evaluate(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        return evaluate_polynomials(_logarithm(x, state), state)


def _logarithm(x: Floats, state: Mapping[str, Any]) -> Floats:
    distance, bend = x - state["median"], state["bend"]
    return np.asarray(np.log1p(bend * distance) / bend if bend else distance)
