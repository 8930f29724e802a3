"""Coordinate descent on a Gram matrix, for one value of λ."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

_MOST_SWEEPS = 2000


def _descend(
    gram: Floats,
    atoms: NDArray[np.intp],
    thresholds: Floats,
    ridges: Floats,
    concavity: float,
    tolerance: float,
    coefficients: Floats,
    correlations: Floats,
) -> bool:
    """Sweep over `atoms` (m,), and say whether they met the optimality conditions in time.

    The penalty's slope at b > 0 is max(threshold − concavity·b, 0) + ridge·b. `coefficients` (k,)
    and the residual's `correlations` (k,) are updated in place. Only the rows `atoms` of `gram`
    (k, k) are read.
    """
    for _ in range(_MOST_SWEEPS):
        for j in atoms:
            target = coefficients[j] + correlations[j]
            shrunken = max(abs(target) - thresholds[j], 0.0) / (1 + ridges[j] - concavity)
            size = min(shrunken, abs(target) / (1 + ridges[j]))
            updated = size if target > 0 else -size
            change = updated - coefficients[j]
            if change != 0:
                coefficients[j] = updated
                for i in range(len(correlations)):
                    correlations[i] -= change * gram[j, i]
        worst = 0.0
        for j in atoms:
            size = abs(coefficients[j])
            slope = max(thresholds[j] - concavity * size, 0.0) + ridges[j] * size
            if size == 0:
                worst = max(worst, abs(correlations[j]) - slope)
            else:
                worst = max(worst, abs(correlations[j] - np.sign(coefficients[j]) * slope))
        if worst <= tolerance:
            return True
    return False


try:
    descend = numba.njit(cache=True, nogil=True)(_descend)
except RuntimeError:  # No folder is writable, so there is nowhere to cache.
    descend = numba.njit(nogil=True)(_descend)
