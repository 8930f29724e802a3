"""Forward selection that neither outliers nor overfitting can flatter.

Features (d, n) have mean 0 and variance 1 under weights (n,) that sum to 1.
"""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.jit import kernel

# The regression on blocks shares these, so that blocks of copies act as single rows do.
MOST_STEPS, MOST_REFUSALS = 80, 6
COLLINEAR, LEAST_FREE, WORTH_A_TEST = 1e-6, 1e-4, 0.7
_WAVES = 12


@kernel
def regress(
    features: Floats,
    gram: Floats,
    offered: Ints,
    penalties: Floats,
    covariances: Floats,
    target: Floats,
    weights: Floats,
    least_gain: float,
) -> tuple[Ints, Floats, Floats]:
    """Regress target (n,). Return the features taken, the residuals, and 1 − leverage (n,).

    `penalties` and `covariances` with the target are given for the `offered` features (c,). One is
    taken if its squared t statistic, with a jackknife standard error (HC3), exceeds its penalty.
    """
    n, c = len(target), len(offered)
    most = min(MOST_STEPS, c, n // 3)
    residual, leverage = target - np.sum(weights * target), weights.copy()
    error, rows = np.sum(weights * residual * residual), 1 / np.sum(weights * weights)
    directions, overlaps = np.empty((most, n)), np.empty((most, c))
    covariances, left = covariances.copy(), np.ones(c)
    chosen, taken, refused = np.empty(most, np.int64), 0, 0
    while taken < most and refused < MOST_REFUSALS:
        best, merit = -1, WORTH_A_TEST * error / rows
        for a in range(c):
            if left[a] > COLLINEAR:
                gain = covariances[a] ** 2 / left[a]
                if gain > least_gain and gain > merit * penalties[a]:
                    best, merit = a, gain / penalties[a]
        if best < 0:
            break
        direction, feature, norm = directions[taken], features[offered[best]], np.sqrt(left[best])
        for r in range(n):
            direction[r] = feature[r] / norm
        for k in range(taken):
            amount, earlier = overlaps[k, best] / norm, directions[k]
            for r in range(n):
                direction[r] -= amount * earlier[r]
        slope, squared_error = covariances[best] / norm, 0.0
        for r in range(n):
            free = 1 - leverage[r] - weights[r] * direction[r] ** 2
            missed = (
                (residual[r] - slope * direction[r]) / free if free > LEAST_FREE else residual[r]
            )
            squared_error += (weights[r] * direction[r] * missed) ** 2
        left[best] = 0.0
        if slope**2 < penalties[best] * squared_error:
            refused += 1
            continue
        for r in range(n):
            residual[r] -= slope * direction[r]
            leverage[r] += weights[r] * direction[r] ** 2
        overlap, products = overlaps[taken], gram[offered[best]]
        for a in range(c):
            overlap[a] = products[offered[a]] / norm
        for k in range(taken):
            amount, earlier = overlaps[k, best] / norm, overlaps[k]
            for a in range(c):
                overlap[a] -= amount * earlier[a]
        for a in range(c):
            covariances[a] -= slope * overlap[a]
            left[a] -= overlap[a] ** 2
        error -= slope**2
        chosen[taken] = offered[best]
        taken += 1
    # The mean's own leverage is left out, as it is from the variance of the output.
    return chosen[:taken], residual, np.maximum(1 - leverage + weights, LEAST_FREE)


@kernel
def inner_products(features: Floats, offered: Ints, weighted: Floats) -> Floats:
    """Return the sums (c,) of each offered feature times `weighted` (n,)."""
    sums = np.empty(len(offered))
    for a in range(len(offered)):
        feature, total = features[offered[a]], 0.0
        for r in range(len(weighted)):
            total += feature[r] * weighted[r]
        sums[a] = total
    return sums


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


@kernel
def curves(z: Floats) -> Floats:
    """Return functions (3 + waves, n) of a standardised z (n,): powers, then bounded waves."""
    values = np.empty((3 + _WAVES, len(z)))
    for r in range(len(z)):
        values[0, r], values[1, r], values[2, r] = z[r], z[r] ** 2, z[r] ** 3
        values[3, r] = z[r] / np.sqrt(4 + z[r] ** 2)
        values[4, r] = 2 * values[3, r] ** 2 - 1
    for k in range(5, len(values)):
        for r in range(len(z)):
            values[k, r] = 2 * values[3, r] * values[k - 1, r] - values[k - 2, r]
    return values
