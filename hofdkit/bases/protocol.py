"""What a basis is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from hofdkit.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Marginal:
    """The sample of one input. Later releases may add fields.

    Attributes
    ----------
    values : ndarray of shape (m,)
        The distinct values, increasing, in the user's units. There are at least two.
    weights : ndarray of shape (m,)
        The share of the rows at each value. They are positive, and sum to 1.
    size : int
        How many functions are wanted, between 1 and m − 1.
    """

    values: Floats
    weights: Floats
    size: int

    def quantiles(self, levels: Floats) -> Floats:
        """Interpolate the quantiles at `levels` of shape (k,), as places for knots.

        A value counts by the square root of its weight, so that ties neither make quantiles
        coincide nor draw them all into one gap.
        """
        return np.asarray(np.interp(levels, self._levels, self.values))

    @cached_property
    def _levels(self) -> Floats:
        counts = np.sqrt(self.weights)
        middles = counts.cumsum() - counts / 2
        return np.asarray((middles - middles[0]) / (middles[-1] - middles[0]))


@runtime_checkable
class Basis(Protocol):
    """Raw functions of one input, simplest first.

    The core centres and orthonormalises them, drops those that add nothing, and continues them
    beyond the range of the sample. A basis need not inherit from this class.

    A basis whose formulas hold beyond the sample, as polynomials do, may set the class attribute
    ``extrapolates = True``. It is then also evaluated up to twice the range beyond each end.
    """

    def fit(self, marginal: Marginal) -> Mapping[str, Any]:
        """Adapt to a sample, and return the state.

        The state is plain data, which is saved with a result: a mapping from strings to numbers,
        strings, booleans, None, numeric arrays, and lists or mappings of those. It must hold
        every option that `evaluate` needs, because a loaded result builds the basis with none.
        """

    def evaluate(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        """Return the functions at `x` of shape (n,), as an array of shape (n, k).

        `x` lies within the range of the sample. Leave out the constant. Functions beyond the
        first `marginal.size` are ignored. A row depends on its own x alone.
        """
