"""The families of marginals that hofdkit knows by name. A new one is a row of `FAMILIES`.

They do without `scipy.stats`, which takes longer to import than a small table takes to analyse.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import floor, inf, isfinite, log, log10
from typing import Any, NamedTuple

import numpy as np
import scipy

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import Encoding
from hofdkit.expansion.functions import Points
from hofdkit.laws.scores import SCORE_WEIGHTS, score_levels
from hofdkit.laws.stated.margins import Margin, encode_points

# More integers than the grid has scores are held as quantiles.
_MOST_INTEGERS = 4000


class Distribution(NamedTuple):
    """One family. Each function takes the `parameters` last, and `rule` words `is_valid`."""

    parameters: tuple[str, ...]
    rule: str
    is_valid: Callable[..., bool]
    words: Callable[..., str]
    quantile: Callable[..., Any]
    # A family needs it if it is inferred, or has no `low` of its own and so can be truncated.
    cdf: Callable[..., Any] = NotImplemented


def _triangular_quantile(u: Floats, low: float, mode: float, high: float) -> Floats:
    rising = low + np.sqrt(u * (high - low) * (mode - low))
    return np.where(rising < mode, rising, high - np.sqrt((1 - u) * (high - low) * (high - mode)))


FAMILIES = {
    "uniform": Distribution(
        ("low", "high"),
        "low < high",
        lambda a, b: a < b,
        lambda a, b: f"uniform on {_span(a, b)}",
        lambda u, a, b: a + u * (b - a),
        lambda x, a, b: (x - a) / (b - a),
    ),
    "integers": Distribution(
        ("low", "high"),
        "whole numbers with low < high",
        lambda a, b: a < b and a % 1 == b % 1 == 0,
        lambda a, b: f"uniform on the integers {a:.0f} to {b:.0f}",
        lambda u, a, b: np.floor(a + u * (b - a + 1)),
        lambda x, a, b: (x - a + 0.5) / (b - a + 1),
    ),
    "loguniform": Distribution(
        ("low", "high"),
        "0 < low < high",
        lambda a, b: 0 < a < b,
        lambda a, b: f"log-uniform on {_rounded(a, min(a, b - a))} to {_rounded(b, b - a)}",
        lambda u, a, b: a * (b / a) ** u,
        lambda x, a, b: np.log(x / a) / log(b / a),
    ),
    "triangular": Distribution(
        ("low", "mode", "high"),
        "low ≤ mode ≤ high and low < high",
        lambda a, mode, b: a <= mode <= b and a < b,
        lambda a, mode, b: f"triangular on {_span(a, b)} with mode {_rounded(mode, b - a)}",
        _triangular_quantile,
    ),
    "normal": Distribution(
        ("mean", "sd"),
        "sd > 0",
        lambda mean, sd: sd > 0,
        lambda mean, sd: f"normal with mean {_rounded(mean, sd)} and sd {_rounded(sd)}",
        lambda u, mean, sd: mean + sd * scipy.special.ndtri(u),
        lambda x, mean, sd: scipy.special.ndtr((x - mean) / sd),
    ),
    "lognormal": Distribution(
        ("median", "sigma"),
        "median > 0 and sigma > 0",
        lambda m, s: m > 0 and s > 0,
        lambda m, s: f"lognormal with median {_rounded(m, m * min(s, 1))} and sigma {_rounded(s)}",
        lambda u, m, s: np.exp(log(m) + s * scipy.special.ndtri(u)),
        lambda x, m, s: scipy.special.ndtr((np.log(x.clip(1e-300)) - log(m)) / s),
    ),
    "exponential": Distribution(
        ("mean",),
        "mean > 0",
        lambda mean: mean > 0,
        lambda mean: f"exponential with mean {_rounded(mean)}",
        lambda u, mean: -mean * np.log1p(-u),
        lambda x, mean: -np.expm1(-x.clip(0) / mean),
    ),
    "gamma": Distribution(
        ("shape", "scale"),
        "shape > 0 and scale > 0",
        lambda k, scale: k > 0 and scale > 0,
        lambda k, scale: f"gamma with shape {_rounded(k)} and scale {_rounded(scale)}",
        lambda u, k, scale: scale * scipy.special.gammaincinv(k, u),
        lambda x, k, scale: scipy.special.gammainc(k, x.clip(0) / scale),
    ),
    "weibull": Distribution(
        ("shape", "scale"),
        "shape > 0 and scale > 0",
        lambda k, scale: k > 0 and scale > 0,
        lambda k, scale: f"weibull with shape {_rounded(k)} and scale {_rounded(scale)}",
        lambda u, k, scale: scale * (-np.log1p(-u)) ** (1 / k),
        lambda x, k, scale: -np.expm1(-((x.clip(0) / scale) ** k)),
    ),
}


@dataclass(frozen=True)
class Parametric(Margin):
    """A member of a family, or its part between `low` and `high`."""

    family: str
    parameters: tuple[float, ...]
    low: float = -inf
    high: float = inf

    def cdf(self, x: Floats) -> Floats:
        """Return the probability below each x, before any truncation."""
        return np.asarray(FAMILIES[self.family].cdf(x, *self.parameters))

    def quantile(self, levels: Floats) -> Floats:
        if self._cuts:
            below, within = self.cdf(np.array([self.low, self.high]))
            levels = np.minimum(below + (within - below) * levels, 1 - 1e-16)
        values = FAMILIES[self.family].quantile(levels, *self.parameters)
        return np.asarray(values.clip(self.low, self.high))

    def describe(self) -> str:
        cut = f", cut to {self.low:g} to {self.high:g}" if self._cuts else ""
        return FAMILIES[self.family].words(*self.parameters) + cut

    def fields(self) -> dict[str, Any]:
        named = dict(zip(FAMILIES[self.family].parameters, self.parameters, strict=True))
        return {"family": self.family, **named, **self._cuts}

    def points(self, encoding: Encoding) -> Points:
        if self.family == "integers" and np.ptp(self.parameters) < _MOST_INTEGERS:
            values = np.arange(self.parameters[0], self.parameters[1] + 1, dtype=float)
            return encode_points(values, np.full(len(values), 1 / len(values)), encoding)
        return encode_points(self.quantile(score_levels()), SCORE_WEIGHTS, encoding)

    @property
    def _cuts(self) -> Mapping[str, float]:
        return {key: end for key, end in [("low", self.low), ("high", self.high)] if isfinite(end)}


def _span(low: float, high: float) -> str:
    def word(bound: float) -> str:
        short = _rounded(bound, span)
        # A bound that is off by more than this moves an index visibly, so it gets another digit.
        return short if abs(float(short) - bound) < 0.015 * span else _rounded(bound, span / 10)

    span = high - low
    return f"{word(low)} to {word(high)}"


def _rounded(value: float, spread: float | None = None) -> str:
    """Word a number to the second digit of a spread, or of itself."""
    return f"{round(value, 1 - floor(log10((spread or value) * 1.05))) + 0.0:.12g}"
