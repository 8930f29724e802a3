"""Orthonormalising the raw functions of one input on its sample."""

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.kernels import lapack

# Products lose digits once less than this share of a function is new, or its size is far from 1.
_WELL_APART, _WELL_SCALED = 1e-3, (1e-5, 1e8)
# A smaller part of a function than this is rounding.
_ROUNDING = 1e-9


def orthonormalise(raw: Floats, weights: Floats) -> Floats:
    """Orthonormalise the constant and raw functions (k, n) on the first m points, of weights (m,).

    Functions that add nothing are dropped. Returns the j that are left, the constant aside, each
    as a sum (j, 1 + k) of the constant and the raw ones.
    """
    values = np.empty((len(raw) + 1, len(weights)))
    np.sqrt(weights, out=values[0])
    np.multiply(raw[:, : len(weights)], values[0], out=values[1:])
    with np.errstate(over="ignore", invalid="ignore"):
        factor = values @ values.T
    squares, (least, most) = factor.diagonal().copy(), _WELL_SCALED
    is_regular = least < squares.min() and squares.max() < most and lapack.cholesky(factor)
    if not (is_regular and (factor.diagonal() ** 2 > _WELL_APART * squares).all()):
        return _gram_schmidt(values, np.append(1.0, np.abs(raw).max(axis=1)))[1:]
    recipe = lapack.inverse_factor(factor)
    # Leaving out rounding keeps the recipe of orthogonal functions diagonal, and quick.
    recipe *= np.abs(recipe) > 1e-14 / np.sqrt(squares)
    return recipe[1:]


def _gram_schmidt(values: Floats, sizes: Floats) -> Floats:
    """Take weighted functions (k, m) in turn. `sizes` (k,) bound them, between the points too."""
    k, m = values.shape
    # Each function carries its own recipe along. Scaling keeps squares in range in any units.
    rows = np.hstack([values, np.eye(k)]) / sizes.clip(1e-300)[:, None]
    kept = 0
    for row in rows:
        before = np.linalg.norm(row[:m])
        for _ in range(2):  # The second pass removes what rounding left of the first.
            row = row - (rows[:kept, :m] @ row[:m]) @ rows[:kept]
        # What is rounding noise on the sample, as sin(±π) is, must not be scaled up.
        if before > _ROUNDING / 10 and (norm := np.linalg.norm(row[:m])) > _ROUNDING * before:
            rows[kept], kept = row / norm, kept + 1
    return np.ascontiguousarray(rows[:kept, m:])
