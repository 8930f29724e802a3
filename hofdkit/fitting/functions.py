"""The orthonormal functions of one input."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.bases.protocol import Marginal
from hofdkit.contracts import checked_state, checked_values
from hofdkit.errors import InputError, PluginError
from hofdkit.fitting.options import Family
from hofdkit.kernels.functions import combine, orthonormalise

Result = TypeVar("Result")

_MOST_POINTS = 20_000
_PROBES = np.linspace(0, 1, 41)[1:-1]
_TANGENT_STEP = 1e-6
_BLOCK = 16_384
# Formulas are often of low degree, and much of their variance can lie beyond a sample's range.
_TRUSTED, _TRUSTED_REACH = 3, 3.0
# A function is too wild if one run would have more than this sway on a prediction between runs.
_MOST_SWAY = 2.0


@dataclass(frozen=True)
class Functions:
    """k functions of one input, orthonormal on its sample, and continued beyond it.

    Beyond the range of the sample each follows its tangent, until it has moved by its own largest
    size on the sample, and then stays level. A basis that `extrapolates` follows its own formula
    instead, and its first three functions may move three times as far. At an unseen category each is 0, its mean.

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
    tame : int
        How many of the first functions have bounded leverage.
    """

    family: Family
    state: Mapping[str, Any]
    recipe: Floats
    bounds: Floats
    slopes: Floats
    reach: Floats
    tame: int

    @property
    def size(self) -> int:
        return len(self.recipe)

    def first(self, count: int) -> "Functions":
        """Keep the first `count` functions."""
        if count >= self.size:
            return self
        return replace(
            self,
            recipe=self.recipe[:count],
            slopes=self.slopes[:, :count],
            reach=self.reach[:count],
            tame=min(self.tame, count),
        )

    def __call__(self, x: Floats, out: Floats | None = None) -> Floats:
        """Return the functions at x (n,), with shape (k, n); or fill `out` with the first few."""
        if out is None:
            out = np.empty((self.size, len(x)))
        if len(x) > _BLOCK or out.dtype != float or not out.flags.c_contiguous:
            for start in range(0, len(x), _BLOCK):
                block = x[start : start + _BLOCK]
                out[:, start : start + _BLOCK] = self(block, np.empty((len(out), len(block))))
            return out
        low, high = self.bounds
        inside = np.fmin(np.fmax(x, low), high)
        self._evaluate(inside, out)
        if (beyond := np.flatnonzero(inside != x)).size:
            edge, reach = out[:, beyond], self.reach[: len(out), None].copy()
            excess = np.clip(x[beyond] - inside[beyond], 2 * (low - high), 2 * (high - low))
            if getattr(self.family.basis, "extrapolates", False):
                change = np.empty(edge.shape)
                self._evaluate(inside[beyond] + np.nan_to_num(excess), change)
                change -= edge
                reach[:_TRUSTED] *= _TRUSTED_REACH
            else:
                change = self.slopes[(excess > 0).astype(int), : len(out)].T * excess
            out[:, beyond] = np.where(np.isnan(excess), 0, edge + np.clip(change, -reach, reach))
        return out

    def _evaluate(self, x: Floats, out: Floats) -> None:
        raw = _raw(self.family, self.state, x)[: self.recipe.shape[1] - 1]
        if len(raw) < self.recipe.shape[1] - 1:
            raise PluginError(
                f"Basis {self.family.label!r} gave fewer functions than before. Make `evaluate` "
                "return the same columns for any x."
            )
        combine(np.ascontiguousarray(self.recipe), raw, out)


def distinct_values(x: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the distinct values of x (n,) that have weight, and their shares.

    A large sample is thinned, keeping its tails and every value that many rows share.
    """
    ranking = np.argsort(x)
    ranking = ranking[weights[ranking] > 0]
    ordered = x[ranking]
    starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    if len(starts) > _MOST_POINTS:
        keep = np.diff(starts, append=len(ordered)) > 1
        keep &= keep.sum() < _MOST_POINTS
        keep[:: -(-len(starts) // _MOST_POINTS)] = keep[:200] = keep[-200:] = True
        starts = starts[keep]
    shares = np.add.reduceat(weights[ranking], starts)
    return ordered[starts], shares / shares.sum()


def fit_functions(
    family: Family, values: Floats, shares: Floats, size: int, bounds: Floats, rows: float
) -> Functions:
    """Orthonormalise up to `size` functions on distinct values (m,) with these shares (m,).

    `bounds` (2,) is the range of all runs, and `rows` their effective number.
    """
    size = min(size, len(values) - 1)
    marginal = Marginal(values=values.copy(), weights=shares.copy(), size=size)
    state = checked_state(family.label, _blamed(family, family.basis.fit, marginal))
    low, high = bounds
    step = max(_TANGENT_STEP * (high - low), 4 * np.spacing(max(abs(low), abs(high))))
    ends = [low, min(low + step, high), high, max(high - step, low)]
    between = low + _PROBES * (high - low), marginal.quantiles(_PROBES)
    points = np.concatenate([values, *between, ends])
    raw = _raw(family, state, points)[:size]

    # Scaling first keeps squares in range, whatever the units of a raw function.
    scales = np.concatenate([[1.0], np.abs(raw).max(axis=1, initial=1e-300)])
    table = np.vstack([np.ones(len(points)), raw]) / scales[:, None]
    # What is rounding noise on the sample, as sin(±π) is, must not be scaled up.
    table[np.abs(table[:, : len(values)]).max(axis=1) < 1e-10] = 0
    recipe = np.diag(1 / scales)
    kept = orthonormalise(
        table, np.concatenate([shares, np.zeros(len(points) - len(values))]), recipe
    )
    table = table[1:kept]
    sway = np.square(table).cumsum(axis=0).max(axis=1) / rows
    slopes = np.array([table[:, -3] - table[:, -4], table[:, -2] - table[:, -1]])
    slopes /= np.array([[ends[1] - low], [high - ends[3]]])
    reach = np.abs(table[:, : len(values)]).max(axis=1)
    tame = max(int(np.sum(sway <= _MOST_SWAY)), min(kept - 1, 1))
    return Functions(family, state, recipe[1:kept], np.array(bounds), slopes, reach, tame)


def _raw(family: Family, state: Mapping[str, Any], x: Floats) -> Floats:
    raw = _blamed(family, family.basis.evaluate, x.copy(), state)
    return np.ascontiguousarray(checked_values(family.label, raw, len(x)).T)


def _blamed(family: Family, method: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return method(*arguments)
    except (InputError, PluginError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(
            f"Basis {family.label!r} failed with {error!r}. Choose another basis, or run "
            "hofdkit.testing.check_basis on this one."
        ) from error
