"""Conditional draws under a Gaussian copula."""

from collections.abc import Sequence

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.laws.lattice import FINE, MEDIUM, normal_points
from hofdkit.laws.scores import nearest_scores, quantile_places
from hofdkit.surrogate.functions import Points

# With more inputs there are so many subsets that each must be cheap.
_MOST_FINE = 8
# An input whose correlations and partial correlations are all smaller tells under 0.1%.
_FAINT_CORRELATION = 0.03
_MOST_UNSCREENED = 12


class Redraws:
    """Pairs of n rows of a inputs, which share some inputs and are independent given those.

    Parameters
    ----------
    inputs : list of m int
        The a inputs to draw, and then those that they depend on.
    correlation : ndarray of shape (m, m)
    marginals : list of a Points

    Attributes
    ----------
    inputs : list of int
        Those to draw, and then those that tell anything about them, the closest first.
    grids : list of a ndarray
        The values of each drawn input. Rows are given as places in these.
    first : ndarray of shape (a, n)
        The first row of each pair.
    weights : ndarray of shape (n,)
    """

    def __init__(
        self, inputs: Sequence[int], correlation: Floats, marginals: Sequence[Points]
    ) -> None:
        a = len(marginals)
        kept = [*range(a), *_telling(correlation, a)]
        self.inputs, self._correlation = [inputs[k] for k in kept], correlation[np.ix_(kept, kept)]
        self.grids = [values[quantile_places(weights)] for values, weights in marginals]
        points, self.weights = normal_points(FINE if len(kept) <= _MOST_FINE else MEDIUM, 2 * a)
        self._points = np.concatenate([points[::2], points[1::2]]).astype(np.float32)
        self._root = np.linalg.cholesky(correlation[:a, :a])
        self._whitened = np.linalg.solve(self._root, self._correlation[:a])
        self.first = nearest_scores(self._root.astype(np.float32) @ self._points[:a])

    def second(self, shared: Bools) -> Ints:
        """Return the second rows (a, n), which share those of `inputs` that are marked."""
        a, given = len(self.grids), np.flatnonzero(shared)
        links = self._whitened[:, given]
        # In whitened scores, the covariance of the conditional mean is that between the two rows.
        common = links @ np.linalg.solve(self._correlation[np.ix_(given, given)], links.T)
        values, vectors = np.linalg.eigh(common)
        fresh = (vectors * np.sqrt(np.maximum(1 - values**2, 0))) @ vectors.T
        mixing, redrawn = self._root @ np.hstack([common, fresh]), ~shared[:a]
        places = self.first.copy()
        places[redrawn] = nearest_scores(mixing[redrawn].astype(np.float32) @ self._points)
        return places


def _telling(correlation: Floats, a: int) -> list[int]:
    """Return the places of the inputs that tell about the first a, alone or beside the others."""
    precision = np.linalg.inv(correlation)
    partial = precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    closeness = np.maximum(abs(correlation), abs(partial))[:a, a:].max(axis=0)
    least = _FAINT_CORRELATION if len(correlation) > _MOST_UNSCREENED else -1.0
    return [a + k for k in np.argsort(-closeness, kind="stable").tolist() if closeness[k] > least]
