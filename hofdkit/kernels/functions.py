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
def orthonormalise(raw: Floats, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Orthonormalise the constant and raw functions (k, n) on the first m points, of weights (m,).

    Functions that add nothing are dropped. For the j that are left, the constant aside, returns
    their values (j, n), each as a sum (j, 1 + k) of the constant and the raw ones, their largest
    sizes (j,) on the m points, and the largest sum of squares (j,) of the first few at any point.
    """
    k, n = raw.shape
    values, recipe = np.zeros((k + 1, n)), np.zeros((k + 1, k + 1))
    for j in range(k + 1):
        # Scaling first keeps squares in range, whatever the units of a raw function.
        size = _mean_size(raw[j - 1]) if j else 1.0
        # What is rounding noise on the sample, as sin(±π) is, must not be scaled up.
        if not j or _mean_size(raw[j - 1, : len(weights)]) > max(1e-10 * size, 1e-300):
            recipe[j, j] = 1.0 / size
            for r in range(n):
                values[j, r] = raw[j - 1, r] * (1.0 / size) if j else 1.0
    kept = _gram_schmidt(values, weights, recipe)
    reach, leverage, squares = np.zeros(kept - 1), np.zeros(kept - 1), np.zeros(n)
    for j in range(1, kept):
        for r in range(n):
            squares[r] += values[j, r] * values[j, r]
        reach[j - 1], leverage[j - 1] = _largest(values[j, : len(weights)]), _largest(squares)
    return values[1:kept], recipe[1:kept], reach, leverage


@kernel
def _mean_size(row: Floats) -> float:
    total, share = 0.0, 1.0 / len(row)
    for r in range(len(row)):
        total += share * abs(row[r])
    return total


@kernel
def _largest(row: Floats) -> float:
    # A running maximum does not vectorise, so two of them halve the wait.
    even = odd = abs(row[len(row) - 1])
    for r in range(1, len(row), 2):
        even, odd = max(even, abs(row[r - 1])), max(odd, abs(row[r]))
    return float(max(even, odd))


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
            row = out[k, start:stop]
            for r in range(len(row)):
                row[r] = recipe[k, 0]
            for j in range(len(raw)):
                if recipe[k, j + 1] != 0.0:
                    _subtract(row, -recipe[k, j + 1], raw[j, start:stop])


@kernel
def copy_columns(values: Floats, columns: Ints, out: Floats) -> None:
    """Fill out (k, m) with these m columns of the first k rows of values."""
    for k in range(len(out)):
        for r in range(len(columns)):
            out[k, r] = values[k, columns[r]]


@kernel
def nested_leave_one_out(
    functions: Floats, factor: Floats, target: Floats, weights: Floats, shares: Floats, least: int
) -> float:
    """Regress target (n,) on factor (n,) times the first k functions (K, n), for k = 0, 1, ...

    Returns the lowest leave-one-out mean squared error. `shares` (n,) is the weight that leaves
    with each row, its repeats included. Beyond k = `least`, the search ends once it stalls.
    """
    n = len(target)
    basis = np.empty((len(functions) + 1, n))
    residual, leverage = target.copy(), np.zeros(n)
    best, best_at, kept = np.inf, 0, 0
    for k in range(len(basis)):
        row = basis[kept]
        for r in range(n):
            row[r] = factor[r] * functions[k - 1, r] if k else factor[r]
        before = _inner(row, row, weights)
        for j in range(kept):
            _subtract(row, _inner(row, basis[j], weights), basis[j])
        square = _inner(row, row, weights)
        if not square > 1e-12 * before:
            continue
        _scale(row, 1.0 / np.sqrt(square))
        _subtract(residual, _inner(residual, row, weights), row)
        kept += 1
        error = 0.0
        for r in range(n):
            leverage[r] += shares[r] * row[r] * row[r]
            slack = max(1.0 - leverage[r], 0.01)
            error += weights[r] * residual[r] * residual[r] / (slack * slack)
        if error < best:
            best, best_at = error, k
        if k >= max(least, best_at + 4):
            break
    return best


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
