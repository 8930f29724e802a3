"""Natural cubic splines, ordered by roughness."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.bases.protocol import Marginal
from hofdkit.kernels.functions import cubic_splines


@dataclass(frozen=True)
class Splines:
    """The straight line, then ever rougher natural cubic splines (a Demmler-Reinsch basis)."""

    def fit(self, marginal: Marginal) -> Mapping[str, Any]:
        low, span = marginal.values[0], marginal.values[-1] - marginal.values[0]
        knots = np.unique((_knots(marginal) - low) / span)
        state = {"low": float(low), "span": float(span), "knots": knots}
        bends = _second_derivatives(knots)
        cardinal = {**state, "heights": np.eye(len(knots)), "bends": bends}
        values = self.evaluate(marginal.values, cardinal) * np.sqrt(marginal.weights)[:, None]
        heights = np.column_stack([knots, _by_roughness(knots, bends, values.T @ values)])
        return {**state, "heights": heights, "bends": bends @ heights}

    def evaluate(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        heights, bends = (np.ascontiguousarray(state[key]) for key in ("heights", "bends"))
        out = np.empty((len(x), heights.shape[1]))
        cubic_splines((x - state["low"]) / state["span"], state["knots"], heights, bends, out)
        return out


def _knots(marginal: Marginal) -> Floats:
    """Space knots by the square root of the density: quantiles alone starve the tails."""
    if marginal.size + 1 >= len(marginal.values):
        return marginal.values
    cells = min(4 * marginal.size, max(len(marginal.values) // 4, marginal.size))
    levels = np.linspace(0, 1, cells + 1)
    shares = np.sqrt(np.diff(marginal.quantiles(levels)))
    # Long empty stretches get no more knots than their few rows can pin down.
    shares = np.minimum(shares, 4 * np.median(shares))
    mass = np.concatenate([[0], np.cumsum(shares)])
    return marginal.quantiles(np.interp(np.linspace(0, mass[-1], marginal.size + 1), mass, levels))


def _second_derivatives(knots: Floats) -> Floats:
    """Return the map (k, k) from a natural spline's values to its second derivatives."""
    widths = np.diff(knots)
    slopes = np.diff(np.eye(len(knots)), axis=0) / widths[:, None]
    bends = np.zeros((len(knots), len(knots)))
    if len(knots) > 2:
        beside = np.diag(widths[1:-1] / 6, 1)
        system = np.diag((widths[:-1] + widths[1:]) / 3) + beside + beside.T
        bends[1:-1] = np.linalg.solve(system, np.diff(slopes, axis=0))
    return bends


def _by_roughness(knots: Floats, bends: Floats, gram: Floats) -> Floats:
    """Return the values (k, k − 2) at the knots of the curved splines, smoothest first."""
    widths = np.diff(knots)
    # Bends are measured per knot spacing, or all the smoothest functions would sit in the tails.
    scaled = bends[1:-1] * ((widths[:-1] + widths[1:]) ** 2)[:, None]
    factor = np.linalg.cholesky(gram + 1e-10 * np.eye(len(knots)))
    whiten = np.linalg.inv(factor).T
    _, _, rotation = np.linalg.svd(scaled @ whiten)
    heights: Floats = whiten @ rotation[: len(knots) - 2][::-1].T
    return heights
