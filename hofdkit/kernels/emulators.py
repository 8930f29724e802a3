"""The networks' values and derivatives, and the Matérn covariance.

They share a file because they share an exponential. Features are held as (d, n), so that each
loop runs along the rows, and a row's value never depends on the rows beside it.
"""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.jit import inlined, kernel

# The kinds of a network's units.
SATURATING, RAMP, LINEAR = 0, 1, 2
_ROWS = 128
# The exponent of the link, beyond which a trial step would overflow.
MOST_BENT = 30.0
# exp(−36) is below the rounding of 1.
_FARTHEST = 36.0


@inlined
def _decay(x: float) -> float:
    """Return exp(−x) − 1 for x ≥ 0, by a series and seven doublings. libm's does not vectorise."""
    t = (x if x < _FARTHEST else _FARTHEST) * (-1 / 128)
    e = 1 / 720 + t * (1 / 5040 + t * (1 / 40320 + t * (1 / 362880)))
    e = t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * e)))))
    for _ in range(7):
        e *= e + 2
    return e


@kernel
def network(
    x: Floats, weights: Floats, fans: Ints, kinds: Ints, out: Floats, jacobian: Floats
) -> None:
    """Write a network's values at x (d, n) to out (n,), and their `jacobian` (w, n) if it has rows.

    Its signals are the constant, the d features and then its units. Unit u weighs the first
    `fans[u]` of them, and the last unit is the output.
    """
    (d, n), units = x.shape, len(fans)
    signals, slopes = np.ones((1 + d + units, _ROWS)), np.ones((units, _ROWS))
    sums, changes = np.empty(_ROWS), np.empty((units, _ROWS))
    for start in range(0, n, _ROWS):
        m, w = min(_ROWS, n - start), 0
        for k in range(d):
            given = x[k, start : start + m]
            for r in range(m):
                signals[1 + k, r] = given[r]
        for u in range(units):
            for r in range(_ROWS):
                sums[r] = 0.0
            for k in range(fans[u]):
                weight, signal = weights[w + k], signals[k]
                for r in range(_ROWS):
                    sums[r] += weight * signal[r]
            w += fans[u]
            signal, slope = signals[1 + d + u], slopes[u]
            if kinds[u] == SATURATING:
                for r in range(_ROWS):
                    e = _decay(2 * abs(sums[r]))
                    tanh = np.copysign(e / (2 + e), sums[r])
                    signal[r], slope[r] = tanh, 1 - tanh * tanh
            elif kinds[u] == RAMP:
                # log(1 + exp(2s)) / 2, with the series of log(1 + e) = 2 atanh(e / (2 + e)).
                for r in range(_ROWS):
                    s, e = sums[r], 1 + _decay(2 * abs(sums[r]))
                    t = e / (2 + e)
                    q = t * t
                    tail = 1 / 7 + q * (1 / 9 + q * (1 / 11 + q * (1 / 13 + q / 15)))
                    signal[r] = (s + abs(s)) / 2 + t * (1 + q * (1 / 3 + q * (1 / 5 + q * tail)))
                    slope[r] = 0.5 + np.copysign(1 / (1 + e) - 0.5, s)
            else:
                for r in range(m):
                    out[start + r] = sums[r]
        if not len(jacobian):
            continue
        for u in range(units):
            for r in range(_ROWS):
                changes[u, r] = u == units - 1
        for u in range(units - 1, -1, -1):
            w -= fans[u]
            for r in range(_ROWS):
                sums[r] = changes[u, r] * slopes[u, r]
            for k in range(fans[u]):
                row, signal = jacobian[w + k, start : start + m], signals[k]
                for r in range(m):
                    row[r] = sums[r] * signal[r]
                if k > d:
                    weight, change = weights[w + k], changes[k - 1 - d]
                    for r in range(_ROWS):
                        change[r] += weight * sums[r]


@kernel
def residuals(
    runs: tuple[Floats, Floats, Floats],
    weights: Floats,
    units: tuple[Ints, Ints],
    jacobian: Floats,
) -> Floats:
    """Return a network's weighted residuals (n,), and fill its `jacobian` (w, n) if that has rows.

    `runs` are x (d, n), y (n,) and the roots of their weights (n,), and `units` the fans and kinds.
    The last weight is the bend b of the link (exp(b t) − 1) / b.
    """
    (x, y, roots), bend = runs, weights[-1]
    out, slopes = np.empty(len(y)), np.empty(len(y), np.float32)
    network(x, weights, units[0], units[1], out, jacobian)
    for r in range(len(y)):
        bent = min(max(bend * out[r], -MOST_BENT), MOST_BENT)
        grown = np.expm1(bent)
        out[r], slopes[r] = roots[r] * (y[r] - grown / bend), roots[r] * (1 + grown)
        if len(jacobian):
            jacobian[-1, r] = (bent + np.expm1(-bent)) / bend**2
    for row in jacobian:
        for r in range(len(y)):
            row[r] *= slopes[r]
    return out


@kernel
def newton_step(factor: Floats, jacobian: Floats, residual: Floats, pull: Floats) -> Floats:
    """Solve for jacobian (w, n) × residual (n,) − pull (w,), given a Cholesky factor (w, w).

    LAPACK takes about twice as long for one right-hand side.
    """
    step, single = np.empty(len(pull), factor.dtype), np.empty(len(residual), np.float32)
    for r in range(len(residual)):
        single[r] = residual[r]
    for i in range(len(step)):
        row, own, slope, known = jacobian[i], factor[i], np.float32(0), factor.dtype.type(0)
        for r in range(len(single)):
            slope += row[r] * single[r]
        for j in range(i):
            known += own[j] * step[j]
        step[i] = (slope - pull[i] - known) / own[i]
    for i in range(len(step) - 1, -1, -1):
        own = factor[i]
        step[i] /= own[i]
        value = step[i]
        for j in range(i):
            step[j] -= own[j] * value
    return step


@inlined
def _distances(points: Floats, count: int, x: Floats, row: int, out: Floats) -> None:
    for j in range(count):
        out[j] = 0.0
    for k in range(len(points)):
        own, value = points[k], x[k, row]
        for j in range(count):
            out[j] += (own[j] - value) ** 2
    for j in range(count):
        out[j] = np.sqrt(out[j])


@kernel
def matern(points: Floats, covariance: Floats, steepness: Floats) -> None:
    """Fill the lower triangles (n, n) with k(r) and −k′(r) / r, between scaled points (d, n).

    k(r) = (1 + r + r² / 3) exp(−r) is the Matérn 5/2 covariance.
    """
    distances = np.empty(points.shape[1])
    for i in range(points.shape[1]):
        _distances(points, i + 1, points, i, distances)
        values, slopes = covariance[i], steepness[i]
        for j in range(i + 1):
            r, e = distances[j], 1 + _decay(distances[j])
            values[j], slopes[j] = (1 + r + r * r / 3) * e, (1 + r) * e / 3


@kernel
def matern_sums(points: Floats, amounts: Floats, x: Floats, out: Floats) -> None:
    """Write Σ amounts (n,) × k(distance from the points (d, n)) at x (d, m) to out (m,)."""
    distances = np.empty(len(amounts))
    for i in range(x.shape[1]):
        _distances(points, len(amounts), x, i, distances)
        total = 0.0
        for j in range(len(amounts)):
            r = distances[j]
            total += amounts[j] * ((1 + r + r * r / 3) * (1 + _decay(r)))
        out[i] = total


@kernel
def matern_gradient(points: Floats, inverse: Floats, amounts: Floats, steepness: Floats) -> Floats:
    """Return the derivative (d,) of the deviance in the logarithm of each feature's scale.

    It is Σ (a aᵀ − K⁻¹) × steepness × squared differences, from the lower triangles (n, n).
    """
    (d, n), gradient = points.shape, np.zeros(len(points))
    factors = np.empty(n)
    for i in range(n):
        for j in range(i):
            factors[j] = (amounts[i] * amounts[j] - inverse[i, j]) * steepness[i, j]
        for k in range(d):
            own, total = points[k], 0.0
            for j in range(i):
                total += factors[j] * (own[j] - own[i]) ** 2
            gradient[k] += 2 * total
    return gradient
