"""A Haar basis for hofdkit, for models with jumps."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hofdkit import InputError, Marginal

__all__ = ["Haar"]

# On a grid, a value can fall exactly on a cut. This keeps rounding from choosing its side.
_NEARLY_HALF = 0.5 - 1e-7


@dataclass(frozen=True, kw_only=True)
class Haar:
    """Haar wavelets from coarse to fine, orthonormal on the sample.

    The first wavelet cuts the sample in two, the next two cut each part again, and so on. A part
    with one distinct value is left whole, so ties waste no functions.

    Parameters
    ----------
    cut : {"median", "middle"}
        Cut each part where its rows balance, or in the middle of its range.
    """

    cut: Literal["median", "middle"] = "median"

    def __post_init__(self) -> None:
        if self.cut not in ("median", "middle"):
            raise InputError(f"The haar option cut must be 'median' or 'middle', not {self.cut!r}.")

    def fit(self, marginal: Marginal) -> Mapping[str, Any]:
        """Return the k cuts in order, and the wavelets' heights (k + 1, k) between them."""
        values = marginal.values
        mass = np.concatenate([[0.0], np.cumsum(marginal.weights)])
        ruler = mass[1:] - marginal.weights / 2 if self.cut == "median" else values
        parts = deque([(0, len(values))])
        wavelets: list[tuple[int, int, int]] = []
        while parts and len(wavelets) < marginal.size:
            start, stop = parts.popleft()
            low, high = mass[[start, stop]] if self.cut == "median" else values[[start, stop - 1]]
            below = int(np.searchsorted(ruler, low + _NEARLY_HALF * (high - low)))
            split = min(max(below, start + 1), stop - 1)
            wavelets.append((start, split, stop))
            parts.extend((a, b) for a, b in ((start, split), (split, stop)) if b - a > 1)

        splits = np.sort([split for _, split, _ in wavelets])
        heights = np.zeros((len(splits) + 1, len(splits)))
        for column, (start, split, stop) in enumerate(wavelets):
            left, right = marginal.weights[start:split].sum(), marginal.weights[split:stop].sum()
            first, middle, end = np.searchsorted([0, *splits], [start, split, stop])
            heights[first:middle, column] = -np.sqrt(right / (left + right) / left)
            heights[middle:end, column] = np.sqrt(left / (left + right) / right)
        cuts = values[splits - 1] + _NEARLY_HALF * (values[splits] - values[splits - 1])
        return {"cuts": cuts, "heights": heights}

    def evaluate(
        self, x: NDArray[np.floating[Any]], state: Mapping[str, Any]
    ) -> NDArray[np.float64]:
        """Return the wavelets at `x` of shape (n,), with shape (n, k)."""
        return np.asarray(state["heights"][np.searchsorted(state["cuts"], x)])
