"""The families of marginals that hofdkit knows by name. They need no `scipy.stats`."""

from dataclasses import asdict, dataclass
from math import floor, inf, isfinite, log, log10
from typing import Any, ClassVar

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import Encoding
from hofdkit.expansion.functions import Points
from hofdkit.laws.scores import SCORE_WEIGHTS, score_levels
from hofdkit.laws.stated.margins import Margin, encode_points

_MOST_INTEGERS = 4000


@dataclass(frozen=True)
class Parametric(Margin):
    """A member of the `family`, whose parameters are the fields. They must meet its `rule`."""

    family: ClassVar[str]
    rule: ClassVar[str]

    def is_valid(self) -> bool:
        raise NotImplementedError

    def cdf(self, x: Floats) -> Floats:
        """Return the probability below each x within the support."""
        raise NotImplementedError

    def quantile(self, levels: Floats) -> Floats:
        raise NotImplementedError

    def fields(self) -> dict[str, Any]:
        return {"family": self.family, **asdict(self)}

    def points(self, encoding: Encoding) -> Points:
        return encode_points(self.quantile(score_levels()), SCORE_WEIGHTS, encoding)


@dataclass(frozen=True)
class Uniform(Parametric):
    low: float
    high: float
    family, rule = "uniform", "low < high"

    def is_valid(self) -> bool:
        return self.low < self.high

    def cdf(self, x: Floats) -> Floats:
        return (x - self.low) / (self.high - self.low)

    def quantile(self, levels: Floats) -> Floats:
        return self.low + levels * (self.high - self.low)

    def describe(self) -> str:
        return f"uniform on {_span(self.low, self.high)}"


@dataclass(frozen=True)
class Integers(Uniform):
    family, rule = "integers", "whole numbers with low < high"

    def is_valid(self) -> bool:
        return self.low < self.high and self.low % 1 == self.high % 1 == 0

    def cdf(self, x: Floats) -> Floats:
        return (x - self.low + 0.5) / (self.high - self.low + 1)

    def quantile(self, levels: Floats) -> Floats:
        return np.floor(self.low + levels * (self.high - self.low + 1))

    def points(self, encoding: Encoding) -> Points:
        if self.high - self.low >= _MOST_INTEGERS:
            return super().points(encoding)
        values = np.arange(self.low, self.high + 1, dtype=float)
        return encode_points(values, np.full(len(values), 1 / len(values)), encoding)

    def describe(self) -> str:
        return f"uniform on the integers {self.low:.0f} to {self.high:.0f}"


@dataclass(frozen=True)
class LogUniform(Parametric):
    low: float
    high: float
    family, rule = "loguniform", "0 < low < high"

    def is_valid(self) -> bool:
        return 0 < self.low < self.high

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(np.log(x / self.low) / log(self.high / self.low))

    def quantile(self, levels: Floats) -> Floats:
        return np.asarray(self.low * (self.high / self.low) ** levels)

    def describe(self) -> str:
        ends = (_rounded(end, min(end, self.high - self.low)) for end in (self.low, self.high))
        return f"log-uniform on {' to '.join(ends)}"


@dataclass(frozen=True)
class Triangular(Parametric):
    low: float
    mode: float
    high: float
    family, rule = "triangular", "low ≤ mode ≤ high and low < high"

    def is_valid(self) -> bool:
        return self.low <= self.mode <= self.high and self.low < self.high

    def quantile(self, levels: Floats) -> Floats:
        width = self.high - self.low
        rising = self.low + np.sqrt(levels * width * (self.mode - self.low))
        falling = self.high - np.sqrt((1 - levels) * width * (self.high - self.mode))
        return np.where(rising < self.mode, rising, falling)

    def describe(self) -> str:
        mode = _rounded(self.mode, self.high - self.low)
        return f"triangular on {_span(self.low, self.high)} with mode {mode}"


@dataclass(frozen=True)
class Normal(Parametric):
    mean: float
    sd: float
    family, rule = "normal", "sd > 0"

    def is_valid(self) -> bool:
        return self.sd > 0

    def cdf(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr((x - self.mean) / self.sd))

    def quantile(self, levels: Floats) -> Floats:
        from scipy.special import ndtri

        return np.asarray(self.mean + self.sd * ndtri(levels))

    def describe(self) -> str:
        return f"normal with mean {_rounded(self.mean, self.sd)} and sd {_rounded(self.sd)}"


@dataclass(frozen=True)
class LogNormal(Parametric):
    median: float
    sigma: float
    family, rule = "lognormal", "median > 0 and sigma > 0"

    def is_valid(self) -> bool:
        return self.median > 0 and self.sigma > 0

    def cdf(self, x: Floats) -> Floats:
        return Normal(log(self.median), self.sigma).cdf(np.log(np.maximum(x, 1e-300)))

    def quantile(self, levels: Floats) -> Floats:
        return np.exp(Normal(log(self.median), self.sigma).quantile(levels))

    def describe(self) -> str:
        median = _rounded(self.median, self.median * min(self.sigma, 1))
        return f"lognormal with median {median} and sigma {_rounded(self.sigma)}"


@dataclass(frozen=True)
class Exponential(Parametric):
    mean: float
    family, rule = "exponential", "mean > 0"

    def is_valid(self) -> bool:
        return self.mean > 0

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(-np.expm1(-np.maximum(x, 0) / self.mean))

    def quantile(self, levels: Floats) -> Floats:
        return np.asarray(-self.mean * np.log1p(-levels))

    def describe(self) -> str:
        return f"exponential with mean {_rounded(self.mean)}"


@dataclass(frozen=True)
class Gamma(Parametric):
    shape: float
    scale: float
    family, rule = "gamma", "shape > 0 and scale > 0"

    def is_valid(self) -> bool:
        return self.shape > 0 and self.scale > 0

    def cdf(self, x: Floats) -> Floats:
        from scipy.special import gammainc

        return np.asarray(gammainc(self.shape, np.maximum(x, 0) / self.scale))

    def quantile(self, levels: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(self.scale * gammaincinv(self.shape, levels))

    def describe(self) -> str:
        return f"{self.family} with shape {_rounded(self.shape)} and scale {_rounded(self.scale)}"


@dataclass(frozen=True)
class Weibull(Gamma):
    family = "weibull"

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(-np.expm1(-((np.maximum(x, 0) / self.scale) ** self.shape)))

    def quantile(self, levels: Floats) -> Floats:
        return np.asarray(self.scale * (-np.log1p(-levels)) ** (1 / self.shape))


@dataclass(frozen=True)
class Truncated(Margin):
    """The part of an unbounded marginal between `low` and `high`."""

    whole: Parametric
    low: float = -inf
    high: float = inf

    @property
    def mass(self) -> float:
        return float(np.diff(self.whole.cdf(np.array([self.low, self.high])))[0])

    def describe(self) -> str:
        return f"{self.whole.describe()}, cut to {self.low:g} to {self.high:g}"

    def fields(self) -> dict[str, Any]:
        ends = {"low": self.low, "high": self.high}
        return self.whole.fields() | {key: end for key, end in ends.items() if isfinite(end)}

    def points(self, encoding: Encoding) -> Points:
        levels = self.whole.cdf(np.array([self.low])) + self.mass * score_levels()
        values = self.whole.quantile(np.minimum(levels, 1 - 1e-16)).clip(self.low, self.high)
        return encode_points(values, SCORE_WEIGHTS, encoding)


UNBOUNDED: tuple[type[Parametric], ...] = (Normal, LogNormal, Exponential, Gamma, Weibull)
_BOUNDED: tuple[type[Parametric], ...] = (Uniform, Integers, LogUniform, Triangular)
FAMILIES = {kind.family: kind for kind in _BOUNDED + UNBOUNDED}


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
