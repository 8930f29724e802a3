"""The weights of the mean, from held-out errors.

They fall as a power of the error. Stacked regression predicts as well, but where the errors tie
its weights follow the chance of the folds, and with dependent inputs the indices follow them.
"""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.folds import FOLDS

# Under noise all errors are much alike, so weights must fall faster than the error's square.
WEIGHT_POWER = 6
# A fit with under this part of the best one's weight gains nothing, and costs all of its time.
LEAST_WEIGHT = 0.05


def mean_weights(residuals: Floats, weights: Floats) -> Floats:
    """Return shares (k,) that sum to 1, for k fits with these residuals (k, n) on weighted rows."""
    errors = residuals**2 @ weights + 1e-300
    shares = (errors.min() / errors) ** WEIGHT_POWER
    # Taken from all, so that no fit enters the mean with a jump.
    shares = np.maximum(shares - LEAST_WEIGHT, 0)
    return np.asarray(shares / shares.sum())


def may_get_weight(error: float, least: float) -> bool:
    """Whether a fit that has this much error so far can still count, beside the best of others."""
    return bool(error * LEAST_WEIGHT ** (1 / WEIGHT_POWER) <= least)


def mean_residuals(residuals: Floats, weights: Floats, folds: Ints) -> Floats:
    """Return the mean's residuals (n,), each under the weights that the other folds choose."""
    shares = [mean_weights(residuals, weights * (folds != fold)) for fold in range(FOLDS)]
    return np.asarray(np.einsum("nk,kn->n", np.array(shares)[folds], residuals))
