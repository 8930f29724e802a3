"""Functions of one input: evaluating and orthonormalising them. One function is one row."""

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
def orthonormalise(raw: Floats, weights: Floats) -> Floats:
    """Orthonormalise the constant and raw functions (k, n) on the first m points, of weights (m,).

    Functions that add nothing are dropped. Returns the j that are left, the constant aside, each
    as a sum (j, 1 + k) of the constant and the raw ones.
    """
    k, m = len(raw), len(weights)
    values, recipe = np.zeros((k + 1, m)), np.zeros((k + 1, k + 1))
    for j in range(k + 1):
        # Scaling first keeps squares in range, whatever the units of a raw function.
        size = _mean_size(raw[j - 1]) if j else 1.0
        # What is rounding noise on the sample, as sin(±π) is, must not be scaled up.
        if not j or _mean_size(raw[j - 1, :m]) > max(1e-10 * size, 1e-300):
            recipe[j, j] = 1.0 / size
            for r in range(m):
                values[j, r] = raw[j - 1, r] * (1.0 / size) if j else 1.0
    return recipe[1 : _gram_schmidt(values, weights, recipe)]


@kernel
def whiten(gram: Floats) -> Floats:
    """Do as `orthonormalise` does, from the products (k + 1, k + 1) with the constant last.

    Returns no functions where so much cancels that products would lose digits.
    """
    k = len(gram) - 1
    recipe = np.zeros((k + 1, k + 1))
    for j in range(k + 1):
        own = gram[j - 1]
        square, recipe[j, j] = own[j - 1], 1.0
        for i in range(j):
            overlap = 0.0
            for q in range(i + 1):
                overlap += recipe[i, q] * own[q - 1]
            # Leaving out rounding keeps the recipe of orthogonal functions diagonal, and quick.
            if overlap * overlap > 1e-28 * own[j - 1]:
                square -= overlap * overlap
                _subtract(recipe[j], overlap, recipe[i])
        if not 1e-8 < 1e-3 * own[j - 1] < min(square, 1e8):
            return recipe[:0]
        _scale(recipe[j], 1.0 / np.sqrt(square))
    return recipe[1:]


@kernel
def extents(recipe: Floats, raw: Floats, m: int) -> tuple[Floats, Floats]:
    """Size up the functions that a recipe (j, 1 + k) makes of raw ones (k, n).

    Returns the largest size (j,) of each on the first m points, and the largest sum of squares (j,)
    of the first few at any point.
    """
    reach, leverage = np.zeros(len(recipe), np.int64), np.zeros(len(recipe), np.int64)
    row, squares = np.empty(_BLOCK), np.empty(_BLOCK)
    # Positive floats rank as their bits do, and only a maximum of integers vectorises.
    row_bits, square_bits = row.view(np.int64), squares.view(np.int64)
    for start in range(0, raw.shape[1], _BLOCK):
        count = min(_BLOCK, raw.shape[1] - start)
        for r in range(count):
            squares[r] = 0.0
        for j in range(len(recipe)):
            _combine_row(recipe[j], raw, start, row[:count])
            for r in range(count):
                row[r], squares[r] = abs(row[r]), squares[r] + row[r] * row[r]
            reach[j] = _largest(row_bits, min(count, m - start), reach[j])
            leverage[j] = _largest(square_bits, count, leverage[j])
    return reach.view(np.float64), leverage.view(np.float64)


@kernel
def _largest(values: Ints, count: int, largest: int) -> int:
    for r in range(count):
        largest = max(largest, values[r])
    return largest


@kernel
def _mean_size(row: Floats) -> float:
    total, share = 0.0, 1.0 / len(row)
    for r in range(len(row)):
        total += share * abs(row[r])
    return total


@kernel
def _gram_schmidt(values: Floats, weights: Floats, recipe: Floats) -> int:
    """Work in place, moving the rows that are kept to the front. Returns how many they are."""
    kept = 0
    for k in range(len(values)):
        row, parts = values[kept], recipe[kept]
        for r in range(len(row)):
            row[r] = values[k, r]
        for j in range(len(parts)):
            parts[j] = recipe[k, j]
        before = square = _inner(row, row, weights)
        for _ in range(2):
            for j in range(kept):
                overlap = _inner(row, values[j], weights)
                if overlap * overlap > 1e-28 * square:
                    _subtract(row, overlap, values[j])
                    _subtract(parts, overlap, recipe[j])
            last, square = square, _inner(row, row, weights)
            if square > 0.25 * last:  # little cancelled, so one pass was exact enough
                break
        if square > 1e-18 * before:
            _scale(row, 1.0 / np.sqrt(square))
            _scale(parts, 1.0 / np.sqrt(square))
            kept += 1
    return kept


@kernel
def combine(recipe: Floats, raw: Floats, out: Floats) -> None:
    """Write recipe (k, 1 + m) times [1; raw (m, n)] into out (k, n).

    Unlike BLAS, this sums each column in the same order whatever n is.
    """
    for start in range(0, raw.shape[1], _BLOCK):
        stop = min(start + _BLOCK, raw.shape[1])
        for k in range(len(out)):
            _combine_row(recipe[k], raw, start, out[k, start:stop])


@kernel
def _combine_row(amounts: Floats, raw: Floats, start: int, row: Floats) -> None:
    for r in range(len(row)):
        row[r] = amounts[0]
    for j in range(len(raw)):
        if amounts[j + 1] != 0.0:
            _subtract(row, -amounts[j + 1], raw[j, start : start + len(row)])


@kernel
def copy_columns(values: Floats, columns: Ints, out: Floats) -> None:
    """Fill out (k, m) with these m columns of the first k rows of values."""
    for k in range(len(out)):
        row, given = out[k], values[k]
        for r in range(len(columns)):
            row[r] = given[np.uint64(columns[r])]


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
def _inner(a: Floats, b: Floats, weights: Floats) -> float:
    total = 0.0
    for r in range(len(weights)):
        total += weights[r] * a[r] * b[r]
    return total


@kernel
def _subtract(row: Floats, amount: float, other: Floats) -> None:
    for r in range(len(row)):
        row[r] -= amount * other[r]


@kernel
def _scale(row: Floats, factor: float) -> None:
    for r in range(len(row)):
        row[r] *= factor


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
