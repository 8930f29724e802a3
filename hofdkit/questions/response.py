"""The law of the output at given inputs: the fitted function, and the scatter around it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from hofdkit.arrays import Floats
from hofdkit.emulation.blend import Predictor
from hofdkit.expansion.expansion import Columns

# The noise's shape is read at these normal scores, as far as each has so many residuals beyond it.
_SCORES, _FEWEST_BEYOND = np.linspace(-3, 3, 13), 10
_FAR_SCORE = 40.0


class Response(Protocol):
    """An output in the units of its function."""

    @property
    def inputs(self) -> list[int]: ...

    def chance(self, columns: Columns, low: float, high: float) -> tuple[Floats, Floats]:
        """Return the probability (n,) that low < y < high, and a margin (n,) that rises with it.

        The margin still ranks the rows where the probability is 0 or 1.
        """

    def draw(self, columns: Columns, unit: Floats) -> Floats:
        """Return outputs (n,), given a uniform number (n,) for each."""


@dataclass(frozen=True)
class Deterministic(Response):
    """An output without noise."""

    function: Predictor

    @property
    def inputs(self) -> list[int]:
        return self.function.inputs

    def chance(self, columns: Columns, low: float, high: float) -> tuple[Floats, Floats]:
        margin = np.minimum((y := self.function.predict(columns)) - low, high - y)
        return 1.0 * (margin > 0), margin

    def draw(self, columns: Columns, unit: Floats) -> Floats:
        return self.function.predict(columns)


@dataclass(frozen=True)
class TwoValued(Response):
    """An output that takes the higher of two `values` as often as its mean requires."""

    function: Predictor
    values: tuple[float, float]

    @property
    def inputs(self) -> list[int]:
        return self.function.inputs

    def chance(self, columns: Columns, low: float, high: float) -> tuple[Floats, Floats]:
        lower, upper = (float(low < value < high) for value in self.values)
        margin = lower + (upper - lower) * self._share(columns)
        return margin.clip(0, 1), margin

    def draw(self, columns: Columns, unit: Floats) -> Floats:
        return np.where(unit < self._share(columns), *self.values[::-1])

    def _share(self, columns: Columns) -> Floats:
        return (self.function.predict(columns) - self.values[0]) / (self.values[1] - self.values[0])


@dataclass(frozen=True)
class Noisy(Response):
    """A function plus noise of one shape, whose `variance` may depend on the inputs.

    `shape` (2, k) has some normal scores, and the standardised noise's quantile at each.
    """

    function: Predictor
    variance: Predictor
    shape: Floats

    @property
    def inputs(self) -> list[int]:
        return sorted({*self.function.inputs, *self.variance.inputs})

    def chance(self, columns: Columns, low: float, high: float) -> tuple[Floats, Floats]:
        mean, spread = self.function.predict(columns), standard_deviation(self.variance, columns)
        ends = (np.array([[low], [high]]) - mean) / spread
        below = scipy.special.ndtr(np.interp(ends, *self.shape[::-1]))
        return below[1] - below[0], np.minimum(-ends[0], ends[1])

    def draw(self, columns: Columns, unit: Floats) -> Floats:
        noise = np.interp(scipy.special.ndtri(unit), *self.shape)
        return self.function.predict(columns) + standard_deviation(self.variance, columns) * noise


def standard_deviation(variance: Predictor, columns: Columns) -> Floats:
    return np.asarray(np.sqrt(variance.predict(columns).clip(1e-200)))


def noise_shape(standardised: Floats) -> Floats:
    """Return the shape (2, k) of some residuals (n,). Beyond them, or without any, it is normal."""
    scores = _SCORES[scipy.special.ndtr(-abs(_SCORES)) * len(standardised) >= _FEWEST_BEYOND]
    if len(scores) < 3:
        return np.array([[-_FAR_SCORE, _FAR_SCORE]] * 2)
    quantiles = np.quantile(standardised, scipy.special.ndtr(scores))
    middle, ends = quantiles[len(scores) // 2], quantiles[[0, -1]]
    low, high = middle + (ends - middle) * _FAR_SCORE / scores[-1]
    return np.array([[-_FAR_SCORE, *scores, _FAR_SCORE], [low, *quantiles, high]])
