"""The encoded inputs as the finite, standardised features that emulators take. None sees y."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.encoding import Encoding
from hofdkit.expansion.expansion import Columns

# Models multiply positive inputs, so one that spans a decade or so is logged. Its range decides,
# since that settles on few runs. A wider one is logged only if that makes it less skewed.
_MILD_RATIO = 12.0
# Beyond this kurtosis a few values would squeeze all the others together.
_HEAVY_KURTOSIS = 10.0


@dataclass(frozen=True)
class Indicators:
    """An indicator for each level of a category. A level that no run had gets their `shares`."""

    input: int
    shares: Floats

    @property
    def size(self) -> int:
        return len(self.shares)

    def __call__(self, x: Floats) -> Floats:
        is_level = x == np.arange(self.size)[:, None]
        # Two levels are then as far apart as two runs typically are in a standardised number.
        return np.asarray((is_level - self.shares[:, None]) * ~np.isnan(x))


@dataclass(frozen=True)
class Scaled:
    """A number as (x − origin) / unit, or the inverse sinh of that, and then standardised.

    Attributes
    ----------
    extent : (float, float)
        The range of the runs. The feature stays level from one more of its own ranges beyond it.
    has_blank : bool
        Whether a second feature marks a blank. The first is 0 there.
    """

    input: int
    origin: float
    unit: float
    is_compressed: bool
    centre: float
    spread: float
    extent: tuple[float, float]
    has_blank: bool

    @property
    def size(self) -> int:
        return 1 + self.has_blank

    def __call__(self, x: Floats) -> Floats:
        (low, high), blank = self._standard(np.array(self.extent)), np.isnan(x)
        t = np.where(blank, 0.0, self._standard(x).clip(2 * low - high, 2 * high - low))
        return np.array([t, blank]) if self.has_blank else t[None]

    @np.errstate(over="ignore")
    def _standard(self, x: Floats) -> Floats:
        t = (x - self.origin) / self.unit
        return np.asarray(
            ((np.arcsinh(t) if self.is_compressed else t) - self.centre) / self.spread
        )


Coding = Indicators | Scaled


def choose_coding(i: int, x: Floats, encoding: Encoding) -> Coding:
    """Return the features of input i, from its values (n,) in the runs."""
    filled = x[~np.isnan(x)]
    if encoding.is_factor:
        return Indicators(i, np.bincount(filled.astype(np.int64)) / len(filled))
    low, middle, high = np.quantile(filled, [0.1, 0.5, 0.9])
    origin, unit, is_compressed = middle, np.ptp(filled), False
    skewness, kurtosis = _shape((filled - origin) / unit)
    may_log = filled.min() > 0 and encoding.levels is None and not encoding.log
    is_narrow = filled.max() / _MILD_RATIO < filled.min()
    if may_log and (is_narrow or abs(_shape(np.log(filled))[0]) < abs(skewness)):
        # So far from its origin the inverse sinh is a logarithm, and yet it takes any number.
        origin, unit, is_compressed = 0.0, filled.min() * 1e-6, True
    elif kurtosis > _HEAVY_KURTOSIS and high > low:
        unit, is_compressed = (high - low) / 2, True
    t = np.arcsinh((filled - origin) / unit) if is_compressed else (filled - origin) / unit
    transform = float(origin), float(unit), is_compressed, float(t.mean()), float(t.std()) or 1.0
    extent = float(filled.min()), float(filled.max())
    return Scaled(i, *transform, extent, encoding.has_blank_function)


def _shape(x: Floats) -> tuple[float, float]:
    """Return the skewness and the kurtosis."""
    z = (x - x.mean()) / (x.std() or 1.0)
    return float(np.mean(z**3)), float(np.mean(z**4))


def features(codings: Sequence[Coding], columns: Columns, rows: slice | Ints) -> Floats:
    """Return the features (m, d) of some rows."""
    return np.concatenate([own(np.asarray(columns[own.input][rows], float)) for own in codings]).T
