"""The covariance of a product prior, Π_i (1 + Σ_l λ_il φ_il(x) φ_il(x′)), and its gradient.

`values` (c, n) stacks the functions of p inputs, those of input i from `starts[i]` to
`starts[i + 1]`, and `variances` (c,) holds their λ.
"""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.jit import kernel


@kernel
def prior_covariance(values: Floats, starts: Ints, variances: Floats) -> Floats:
    """Return the covariance (n, n) of the function at the rows."""
    n = values.shape[1]
    covariance, factor = np.ones((n, n)), np.empty(n)
    for a in range(n):
        row = covariance[a]
        for i in range(len(starts) - 1):
            _factor(values, starts[i], starts[i + 1], variances, a, factor)
            for b in range(a + 1):
                row[b] *= factor[b]
        for b in range(a):
            covariance[b, a] = row[b]
    return covariance


@kernel
def prior_gradient(values: Floats, starts: Ints, variances: Floats, weights: Floats) -> Floats:
    """Return the derivatives (c,) by each λ of Σ weights × covariance, for weights (n, n).

    They are taken to be symmetric, and only their lower triangle is read.
    """
    p, n = len(starts) - 1, values.shape[1]
    factors, before = np.empty((p, n)), np.empty((p + 1, n))
    gradient, after = np.zeros(len(values)), np.empty(n)
    for a in range(n):
        for b in range(a + 1):
            before[0, b], after[b] = 1.0, 2.0 * weights[a, b]
        after[a] = weights[a, a]
        for i in range(p):
            _factor(values, starts[i], starts[i + 1], variances, a, factors[i])
            for b in range(a + 1):
                before[i + 1, b] = before[i, b] * factors[i, b]
        # A factor can be zero, so the others' product is built from both ends and not by division.
        for i in range(p - 1, -1, -1):
            others = before[i]
            for b in range(a + 1):
                others[b] *= after[b]
                after[b] *= factors[i, b]
            _add_products(values, starts[i], starts[i + 1], others, a, gradient)
    return gradient


@kernel
def _factor(values: Floats, start: int, end: int, variances: Floats, a: int, out: Floats) -> None:
    """Write one input's factor between row `a` and each row up to it."""
    for b in range(a + 1):
        out[b] = 1.0
    # Four functions a pass spare three quarters of the loads and stores of `out`.
    whole = end - (end - start) % 4
    for k in range(start, whole, 4):
        f0, f1, f2, f3 = values[k], values[k + 1], values[k + 2], values[k + 3]
        c0, c1 = variances[k] * f0[a], variances[k + 1] * f1[a]
        c2, c3 = variances[k + 2] * f2[a], variances[k + 3] * f3[a]
        for b in range(a + 1):
            out[b] += c0 * f0[b] + c1 * f1[b] + c2 * f2[b] + c3 * f3[b]
    for k in range(whole, end):
        f0, c0 = values[k], variances[k] * values[k, a]
        for b in range(a + 1):
            out[b] += c0 * f0[b]


@kernel
def _add_products(values: Floats, start: int, end: int, row: Floats, a: int, out: Floats) -> None:
    """Add Σ_b row[b] φ(x_b) φ(x_a), over b up to `a`, for each function of one input."""
    whole = end - (end - start) % 4
    for k in range(start, whole, 4):
        f0, f1, f2, f3 = values[k], values[k + 1], values[k + 2], values[k + 3]
        t0 = t1 = t2 = t3 = 0.0
        for b in range(a + 1):
            t0 += row[b] * f0[b]
            t1 += row[b] * f1[b]
            t2 += row[b] * f2[b]
            t3 += row[b] * f3[b]
        out[k] += t0 * f0[a]
        out[k + 1] += t1 * f1[a]
        out[k + 2] += t2 * f2[a]
        out[k + 3] += t3 * f3[a]
    for k in range(whole, end):
        f0, t0 = values[k], 0.0
        for b in range(a + 1):
            t0 += row[b] * f0[b]
        out[k] += t0 * f0[a]
