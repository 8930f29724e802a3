"""How an input is laid along an axis, and where along it there are runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hofdkit.arrays import Bools, Floats
from hofdkit.report.drawing import style
from hofdkit.results.runs import BLANK, Input

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_FEW_VALUES = 12
_MOST_LEVELS = 20
_MOST_REPEATED = 400


@dataclass(frozen=True)
class Levels:
    """An axis with one place, 0 to k − 1, for each of k values of an input.

    Attributes
    ----------
    grid : ndarray of shape (k,)
        The values. A category with very many levels keeps its commonest.
    """

    input: Input
    grid: Floats

    @classmethod
    def of(cls, input: Input) -> "Levels":
        values, counts = np.unique(input.values, return_counts=True)
        return cls(input, values[np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])])

    @property
    def edges(self) -> Floats:
        return np.arange(len(self.grid) + 1) - 0.5

    @property
    def labels(self) -> list[str]:
        if self.input.labels is not None:
            texts = [self.input.labels.get(value, BLANK) for value in self.grid]
            shortened = style.short_names(texts, 18)
            return [shortened[text] for text in texts]
        digits = 4
        while len({f"{value:.{digits}g}" for value in self.grid}) < len(self.grid):
            digits += 1
        return [BLANK if np.isnan(value) else f"{value:.{digits}g}" for value in self.grid]

    @property
    def caption(self) -> str:
        count, name = len(np.unique(self.input.values)), style.short(self.input.caption)
        return f"{name} ({len(self.grid)} of {count} levels)" if count > len(self.grid) else name

    def place(self, values: Floats) -> Floats:
        """Return each value's place (n,), or NaN for a level that is left out."""
        places = np.full(len(values), np.nan)
        for place, level in enumerate(self.grid):
            places[np.isnan(values) if np.isnan(level) else values == level] = place
        return places

    # Places are a whole unit apart, so the runs of one level never vouch for another.
    distance = place

    def mark(self, axis: "Axis") -> None:
        style.name_ticks(axis, range(len(self.grid)), self.labels)


@dataclass(frozen=True)
class Range:
    """An axis over the range of a number, logarithmic where most runs would crowd at its start.

    Attributes
    ----------
    edges : ndarray of shape (k + 1,)
        Of cells that look equally wide.
    """

    input: Input
    edges: Floats
    is_logarithmic: bool

    @classmethod
    def of(cls, input: Input, cells: int) -> "Range":
        low, middle, high = np.quantile(input.filled, [0, 0.5, 1])
        if low > 0 and high > 50 * low and middle - low < 0.1 * (high - low):
            return cls(input, np.geomspace(low, high, cells + 1), True)
        return cls(input, np.linspace(low, high, cells + 1), False)

    @property
    def grid(self) -> Floats:
        """The middles (k,) of the cells."""
        return self.edges[:-1] + np.diff(self.edges) / 2

    @property
    def caption(self) -> str:
        return style.short(self.input.caption)

    def place(self, values: Floats) -> Floats:
        return values

    def distance(self, values: Floats) -> Floats:
        """Return how far along the axis each value lies, from 0 to 1."""
        return np.interp(values, self.edges, np.linspace(0, 1, len(self.edges)))

    def mark(self, axis: "Axis") -> None:
        if self.is_logarithmic:
            axis.axes.set(**{"xscale" if axis is axis.axes.xaxis else "yscale": "log"})
        else:
            axis.get_major_locator().set_params(nbins=5)  # type: ignore[call-arg]


Scale = Levels | Range


def is_discrete(input: Input) -> bool:
    """Whether an input is a category, or a number with nothing known between its few values."""
    return input.labels is not None or len(np.unique(input.values)) <= _FEW_VALUES


def is_repeated(*inputs: Input) -> bool:
    """Whether the runs keep returning to a few points, between which a fit is free to swing."""
    points = np.column_stack([input.values for input in inputs])
    points = points[~np.isnan(points).any(axis=1)]
    return len(np.unique(points, axis=0)) <= min(len(points) / 3, _MOST_REPEATED)


def near_runs(scales: Sequence[Scale], points: Sequence[Floats]) -> Bools:
    """Say which of k points, given as one array (k,) an axis, have a run close by.

    Close is a little more than the usual gap between runs, so that an even cloud has no holes
    and a thin one gains no width.
    """
    from scipy.spatial import KDTree

    runs = np.column_stack([scale.distance(scale.input.values) for scale in scales])
    runs = np.unique(runs[np.isfinite(runs).all(axis=1)].round(3), axis=0)
    wanted = np.column_stack([s.distance(p) for s, p in zip(scales, points, strict=True)])
    if not len(runs):
        return np.zeros(len(wanted), bool)
    tree = KDTree(runs)
    gaps = np.minimum(np.asarray(tree.query(runs, k=2)[0])[:, 1], 1)
    least = 0.02 if sum(isinstance(scale, Range) for scale in scales) > 1 else 0.05
    reach = np.clip(1.8 * np.quantile(gaps, 0.9), least, 0.12)
    return np.asarray(tree.query(wanted)[0] <= reach)
