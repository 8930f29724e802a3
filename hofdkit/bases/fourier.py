"""Sines and cosines."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.bases.protocol import Marginal
from hofdkit.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Fourier:
    """The sine and then the cosine of each multiple of the base frequency.

    Parameters
    ----------
    bounds : (float, float), optional
        The ends of one period. By default the range of the input, widened by one mean gap
        between its values so that the lowest and the highest stay distinct.
    """

    bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.bounds is None:
            return
        try:
            low, high = map(float, self.bounds)
        except (TypeError, ValueError):
            low = high = np.nan
        if not -np.inf < low < high < np.inf:
            raise InputError(
                f"fourier: bounds={self.bounds!r} is not a period. Give (low, high), low first."
            )

    def fit(self, marginal: Marginal) -> Mapping[str, Any]:
        low, high = map(float, marginal.values[[0, -1]] if self.bounds is None else self.bounds)
        period = (high - low) * (1 + (self.bounds is None) / (len(marginal.values) - 1))
        return {"centre": low / 2 + high / 2, "period": period, "size": marginal.size}

    def evaluate(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        turn = 2 * np.pi * (x - state["centre"]) / state["period"]
        angles = np.outer(turn, np.arange(1, (state["size"] + 3) // 2))
        waves = np.stack([np.sin(angles), np.cos(angles)], axis=-1)
        return waves.reshape(len(x), 2 * angles.shape[1])[:, : state["size"]]
