"""The weights of the mean, from held-out residuals: stacked regression (Breiman 1996).

Weights in inverse proportion to the errors would not do: under noise all errors are much alike,
however much better one fit is.
"""

import numpy as np

from hofdkit import thresholds
from hofdkit.arrays import Floats, Ints
from hofdkit.data.folds import FOLDS


def stacking_weights(residuals: Floats, weights: Floats) -> Floats:
    """Return the shares (k,), summing to 1, whose mean of residuals (k, n) has the least square."""
    gram, kept = (residuals * weights) @ residuals.T, np.arange(len(residuals))
    gram += np.diag(1e-9 * gram.diagonal() + 1e-30)
    while True:
        shares = np.linalg.solve(gram[np.ix_(kept, kept)], np.ones(len(kept)))
        shares /= shares.sum()
        if shares.min() >= thresholds.LEAST_WEIGHT or len(kept) == 1:
            return np.asarray(np.bincount(kept, shares, len(residuals)))
        kept = np.delete(kept, shares.argmin())


def stacked_residuals(residuals: Floats, weights: Floats, folds: Ints) -> Floats:
    """Return the mean's residuals (n,), each under the weights that the other folds choose."""
    shares = [stacking_weights(residuals, weights * (folds != fold)) for fold in range(FOLDS)]
    return np.asarray(np.einsum("nk,kn->n", np.array(shares)[folds], residuals))
