"""The orthonormal functions of one input."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.bases.protocol import Marginal
from hofdkit.errors import PluginError
from hofdkit.expansion.orthonormal import orthonormalise
from hofdkit.kernels.functions import combine
from hofdkit.options.checked import Family
from hofdkit.plugins.contracts import blamed, checked_state, checked_values

# Functions are unstable once one run has this much leverage anywhere in the range.
MOST_LEVERAGE = 0.9
# The first few get more room, or a skewed input could not even have a parabola.
SIMPLE_FUNCTIONS, MOST_SIMPLE_LEVERAGE = 4, 2.0
# Formulas are often of low degree, so the first polynomials may go this far beyond the runs.
TRUSTED_FUNCTIONS, TRUSTED_REACH = 3, 3.0
# The values (m,) of one input, and their weights (m,).
Points: TypeAlias = tuple[Floats, Floats]

MOST_POINTS = 20_000
_PROBES = np.linspace(0, 1, 41)[1:-1]
_TANGENT_STEP = 1e-6
_BLOCK = 16_384


@dataclass(frozen=True)
class Functions:
    """k functions of one input, orthonormal on its sample, and continued beyond it.

    Beyond the range of the sample each follows its tangent, until it has moved by its own largest
    size on the sample, and then stays level. A basis that `extrapolates` follows its own formula
    instead, and its first three functions may move three times as far. At NaN, an unseen category
    or a blank that does not apply, each is 0, its mean.

    Attributes
    ----------
    family : Family
    state : mapping
        What the basis fitted.
    recipe : ndarray of shape (k, 1 + m)
        Each function as a sum of the constant and the first m raw functions.
    bounds : ndarray of shape (2,)
        The range of the sample.
    slopes : ndarray of shape (2, k)
        The tangents at the two ends.
    reach : ndarray of shape (k,)
        The largest size of each function on the sample.
    bounded : int
        How many of the first functions have bounded leverage.
    has_blank : bool
        Whether NaN is a state, whose indicator is the first raw function. The others are 0 there.
    more : tuple of Functions
        Those of other bases, which follow these where fits in several bases were added together.
    """

    family: Family
    state: Mapping[str, Any]
    recipe: Floats
    bounds: Floats
    slopes: Floats
    reach: Floats
    bounded: int
    has_blank: bool = False
    more: "tuple[Functions, ...]" = ()

    @property
    def size(self) -> int:
        return len(self.recipe) + (sum(own.size for own in self.more) if self.more else 0)

    def first(self, count: int) -> "Functions":
        """Keep the first `count` functions."""
        if count >= self.size:
            return self
        return replace(
            self,
            recipe=self.recipe[:count],
            slopes=self.slopes[:, :count],
            reach=self.reach[:count],
            bounded=min(self.bounded, count),
        )

    def __call__(self, x: Floats, out: Floats | None = None) -> Floats:
        """Return the functions at x (n,), with shape (k, n); or fill `out` with the first few."""
        if out is None:
            out = np.empty((self.size, len(x)))
        if len(out) > (start := len(self.recipe)):
            self(x, out[:start])
            for own in self.more:
                if len(part := out[start : (start := start + own.size)]):
                    own(x, part)
            return out
        if len(x) > _BLOCK or out.dtype != float or not out.flags.c_contiguous:
            for start in range(0, len(x), _BLOCK):
                block = x[start : start + _BLOCK]
                out[:, start : start + _BLOCK] = self(block, np.empty((len(out), len(block))))
            return out
        low, high = self.bounds
        if len(x) and low <= x.min() and x.max() <= high:
            self._evaluate(x, out)
            return out
        inside = np.clip(x, low, high) if self.has_blank else np.fmin(np.fmax(x, low), high)
        self._evaluate(inside, out)
        if (beyond := np.flatnonzero((inside != x) & ~np.isnan(inside))).size:
            edge, reach = out[:, beyond], self.reach[: len(out), None].copy()
            excess = np.clip(x[beyond] - inside[beyond], 2 * (low - high), 2 * (high - low))
            if getattr(self.family.basis, "extrapolates", False):
                change: Floats = np.empty(edge.shape)
                self._evaluate(inside[beyond] + np.nan_to_num(excess), change)
                change -= edge
                reach[:TRUSTED_FUNCTIONS] *= TRUSTED_REACH
            else:
                change = self.slopes[(excess > 0).astype(int), : len(out)].T * excess
            out[:, beyond] = np.where(np.isnan(excess), 0, edge + np.clip(change, -reach, reach))
        return out

    def _evaluate(self, x: Floats, out: Floats) -> None:
        raw = _raw(self.family, self.state, x, self.bounds[0] if self.has_blank else None)[
            : self.recipe.shape[1] - 1
        ]
        if len(raw) < self.recipe.shape[1] - 1:
            raise PluginError(
                f"Basis {self.family.label!r} gave fewer functions than before. Make `evaluate` "
                "return the same columns for any x."
            )
        combine(np.ascontiguousarray(self.recipe), raw, out)


def distinct_values(x: Floats, weights: Floats, most: int = MOST_POINTS) -> Points:
    """Return the distinct values of x (n,) that have weight, and their shares.

    A blank comes last. Beyond the `most`, they are thinned, but for the tails and shared values.
    """
    ranking = x.argsort()
    if np.count_nonzero(weights) < len(weights):
        ranking = ranking[weights[ranking] > 0]
    ordered, shares = x.take(ranking), weights.take(ranking)
    is_new = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    if np.isnan(ordered[-1]):
        is_new[1:] &= ~np.isnan(ordered[:-1])
    (starts,) = is_new.nonzero()
    if len(starts) > most:
        keep = np.diff(starts, append=len(ordered)) > 1
        keep &= keep.sum() < MOST_POINTS
        # Knots follow the points that are kept, so longer whole tails would starve the middle.
        keep[:: -(-len(starts) // most)] = keep[: most // 100] = keep[-most // 100 :] = True
        starts = starts[keep]
    if len(starts) < len(ordered):
        ordered, shares = ordered[starts], np.add.reduceat(shares, starts)
    return ordered, shares / shares.sum()


def fit_functions(
    family: Family, runs: Points, part: Points, size: int, n: float, has_blank: bool
) -> Functions:
    """Fit up to `size` functions to all `runs`, and orthonormalise them on a `part` of those.

    The basis sees every run, because it need not be defined beyond the values that it has seen.
    `n` is the effective number of rows in the part.
    """
    runs, present = _filled(runs), 1.0
    if not has_blank and np.isnan(part[0][-1]):
        part, present = _filled(part), 1 - part[1][-1]
    (values, shares), bounds, size = part, runs[0][[0, -1]], min(size, len(runs[0]) - 1)
    marginal = Marginal(values=runs[0].copy(), weights=runs[1].copy(), size=size)
    state = checked_state(family.label, blamed("basis", family.label, family.basis.fit, marginal))
    low, high = bounds
    step = max(_TANGENT_STEP * (high - low), 4 * np.spacing(max(abs(low), abs(high))))
    ends = [low, min(low + step, high), high, max(high - step, low)]
    between = low + _PROBES * (high - low), marginal.quantiles(_PROBES)
    points = np.concatenate([values, *between, ends])
    raw = _raw(family, state, points, low if has_blank else None)[: size + has_blank]
    # The functions are 0 on the rows where they do not apply, so they must be larger on these.
    recipe = orthonormalise(raw, shares) / np.sqrt(present)
    combine(recipe, raw, table := np.empty((len(recipe), len(points))))
    slopes = (table[:, -3::2] - table[:, -4::2]).T / [[ends[1] - low], [ends[3] - high]]
    table *= table
    reach = np.sqrt(table[:, : len(shares)].max(axis=1))
    leverage = (np.tri(len(table)) @ table).max(axis=1)
    simple = leverage[:SIMPLE_FUNCTIONS]
    bounded = max(
        int(np.count_nonzero(leverage <= MOST_LEVERAGE * n)),
        int(np.count_nonzero(simple <= MOST_SIMPLE_LEVERAGE * n)),
        min(len(recipe), 1 + has_blank),
    )
    functions = Functions(family, state, recipe, bounds, slopes, reach, bounded, has_blank)
    return functions.first(len(values) - 1)


def _filled(points: Points) -> Points:
    values, shares = points
    return (values[:-1], shares[:-1] / shares[:-1].sum()) if np.isnan(values[-1]) else points


def _raw(family: Family, state: Mapping[str, Any], x: Floats, stand_in: float | None) -> Floats:
    """Return the raw functions (k, n). Given a `stand_in` for a blank, its indicator leads."""
    if stand_in is not None:
        blank = np.isnan(x)
        return np.vstack([blank, _raw(family, state, np.where(blank, stand_in, x), None) * ~blank])
    raw = blamed("basis", family.label, family.basis.evaluate, x.copy(), state)
    return np.ascontiguousarray(checked_values(family.label, raw, len(x)).T)
