"""Functions of one input: evaluating them, and regressing on them. One function is one row."""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.jit import kernel

_BLOCK = 512


@kernel
def fit_recurrence(z: Floats, weights: Floats, shifts: Floats, scales: Floats) -> int:
    """Fill in the three-term recurrence of the sample's orthonormal polynomials (Stieltjes).

    Returns how many polynomials the sample supports.
    """
    previous, current = np.zeros(len(z)), np.ones(len(z))
    scale = 0.0
    for k in range(len(shifts)):
        shift = 0.0
        for r in range(len(z)):
            shift += weights[r] * z[r] * current[r] * current[r]
        square = 0.0
        for r in range(len(z)):
            previous[r] = (z[r] - shift) * current[r] - scale * previous[r]
            square += weights[r] * previous[r] * previous[r]
        if not square > 1e-24:
            return k
        scale = np.sqrt(square)
        shifts[k], scales[k] = shift, scale
        for r in range(len(z)):
            previous[r] *= 1.0 / scale
        previous, current = current, previous
    return len(shifts)


@kernel
def run_recurrence(z: Floats, shifts: Floats, scales: Floats, out: Floats) -> None:
    """Write the polynomials of degree 1 to k at z (n,) into out (k, n)."""
    previous, current = np.zeros(len(z)), np.ones(len(z))
    for k in range(len(shifts)):
        shift, inverse, back = shifts[k], 1.0 / scales[k], scales[k - 1] if k else 0.0
        row = out[k]
        for r in range(len(z)):
            row[r] = ((z[r] - shift) * current[r] - back * previous[r]) * inverse
        previous, current = current, row


@kernel
def cubic_splines(z: Floats, knots: Floats, heights: Floats, bends: Floats, out: Floats) -> None:
    """Write into out (n, k) the splines with these values and second derivatives (knots, k)."""
    for r in range(len(z)):
        low, high = 0, len(knots) - 1
        while high - low > 1:
            middle = (low + high) // 2
            if z[r] < knots[middle]:
                high = middle
            else:
                low = middle
        width = knots[high] - knots[low]
        right = (z[r] - knots[low]) / width
        left = 1.0 - right
        bend_left = (left * left - 1.0) * left * width * width / 6.0
        bend_right = (right * right - 1.0) * right * width * width / 6.0
        for k in range(out.shape[1]):
            out[r, k] = (
                left * heights[low, k]
                + right * heights[high, k]
                + bend_left * bends[low, k]
                + bend_right * bends[high, k]
            )


@kernel
def smooth_rank(x: Floats, centres: Floats, widths: Floats) -> Floats:
    """Average sigmoids into a smooth increasing map of x (n,) to (−1, 1)."""
    rank = np.zeros(len(x))
    for k in range(len(centres)):
        centre, inverse = centres[k], 1.0 / widths[k]
        for r in range(len(x)):
            t = (x[r] - centre) * inverse
            rank[r] += t / np.sqrt(1.0 + t * t) / len(centres)
    return rank


@kernel
def combine(recipe: Floats, raw: Floats, out: Floats) -> None:
    """Write recipe (k, 1 + m) times [1; raw (m, n)] into out (k, n).

    Unlike BLAS, this sums each column in the same order whatever n is.
    """
    for start in range(0, raw.shape[1], _BLOCK):
        stop = min(start + _BLOCK, raw.shape[1])
        for k in range(len(out)):
            row = out[k, start:stop]
            for r in range(len(row)):
                row[r] = recipe[k, 0]
            for j in range(len(raw)):
                amount, given = recipe[k, j + 1], raw[j, start:stop]
                if amount != 0.0:
                    for r in range(len(row)):
                        row[r] += amount * given[r]


@kernel
def nested_leave_one_out(
    functions: Floats,
    rows: Ints,
    factor: Floats,
    target: Floats,
    weights: Floats,
    shares: Floats,
    least: int,
) -> float:
    """Regress target (n,) on factor (n,) times the first k functions (K, N) at their `rows` (n,).

    Returns, over all k, the least leave-one-out error. `shares` (n,) is the weight that leaves
    with each row, its repeats included. Beyond k = `least`, the search ends once it stalls.
    """
    n, roots = len(target), np.sqrt(weights)
    basis = np.empty((len(functions) + 1, n))
    residual, leverage, scaled, ratios = np.empty(n), np.zeros(n), np.empty(n), np.empty(n)
    for r in range(n):
        residual[r], scaled[r] = roots[r] * target[r], roots[r] * factor[r]
        ratios[r] = shares[r] / weights[r] if weights[r] else 0.0
    best, best_at, kept = np.inf, 0, 0
    for k in range(len(functions) + 1):
        row, function, before = basis[kept], functions[max(k - 1, 0)], 0.0
        for r in range(n):
            row[r] = scaled[r] * function[np.uint64(rows[r])] if k else scaled[r]
            before += row[r] * row[r]
        for j in range(0, kept, 4):
            _remove_four(row, basis, j, kept - 1)
        square = along = 0.0
        for r in range(n):
            square += row[r] * row[r]
            along += row[r] * residual[r]
        if not square > 1e-12 * before:
            continue
        kept += 1
        inverse, error = 1.0 / np.sqrt(square), 0.0
        for r in range(n):
            row[r] *= inverse
            residual[r] -= along * inverse * row[r]
            leverage[r] += ratios[r] * row[r] * row[r]
            slack = 1.0 - leverage[r] if leverage[r] < 0.99 else 0.01
            error += residual[r] * residual[r] / (slack * slack)
        if error < best:
            best, best_at = error, k
        if k >= max(least, best_at + 4):
            break
    return best


@kernel
def _remove_four(row: Floats, basis: Floats, j: int, last: int) -> None:
    """Take from a row its projection on up to four orthonormal rows, from j to at most `last`."""
    a, b, c, d = basis[j], basis[min(j + 1, last)], basis[min(j + 2, last)], basis[min(j + 3, last)]
    s = t = u = v = 0.0
    for r in range(len(row)):
        s, t, u, v = s + row[r] * a[r], t + row[r] * b[r], u + row[r] * c[r], v + row[r] * d[r]
    t, u, v = t * (j + 1 <= last), u * (j + 2 <= last), v * (j + 3 <= last)
    for r in range(len(row)):
        row[r] -= s * a[r] + t * b[r] + u * c[r] + v * d[r]


@kernel
def standardise(features: Floats, weights: Floats) -> None:
    """Give each row of features (d, n) mean 0 and variance 1, or make it 0 if it is constant."""
    for row in features:
        mean = square = 0.0
        for r in range(len(row)):
            mean += weights[r] * row[r]
        for r in range(len(row)):
            square += weights[r] * (row[r] - mean) ** 2
        scale = 1 / np.sqrt(square) if square > 1e-20 * (1 + mean**2) else 0.0
        for r in range(len(row)):
            row[r] = (row[r] - mean) * scale
