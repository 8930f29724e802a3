"""From the fits of the modes to the fit of each output, and its held-out predictions."""

from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.folds import FOLDS
from hofdkit.modes.principal import Modes, with_constant
from hofdkit.modes.table import Block


@dataclass(frozen=True)
class ModeRegression:
    """The fits of k modes on n rows.

    Attributes
    ----------
    modes : Modes
    weights : ndarray of shape (n,)
    fitted, predicted : ndarray of shape (k, n)
        The fits, and their held-out predictions.
    folds : ndarray of shape (n,)
        The fold in which each row is held out, or −1 if it never is.
    """

    modes: Modes
    weights: Floats
    fitted: Floats
    predicted: Floats
    folds: Ints

    def fit(self, block: Block) -> tuple[Floats, Floats]:
        """Return the loadings (b, k + 1) on the fits and a constant, and the residuals (b, n).

        Each output's sum of fits is rescaled, so that it does not correlate with its residual.
        """
        loadings = self.modes.loadings(block, self.weights)
        values = loadings[:, :-1] @ self.fitted
        means = block.means(values, self.weights)
        values -= means[:, None]
        variances = block.means(values * values, self.weights)
        scales = block.means(values * block.values, self.weights) / np.maximum(variances, 1e-24)
        loadings[:, -1] = -means
        return loadings * scales[:, None], block.values - scales[:, None] * values

    def held_out(self, block: Block) -> Floats:
        """Return predictions (b, n) for which neither the fits nor the loadings saw the row."""
        predictions, features = np.zeros(block.values.shape), with_constant(self.predicted)
        for fold in range(FOLDS):
            held = self.folds == fold
            predictions[:, held] = (
                self.modes.loadings(block, self.weights * ~held) @ features[:, held]
            )
        return predictions

    def errors(self, block: Block) -> Floats:
        """Return the share (b,) of each output's variance that those predictions miss."""
        weights, y = self.weights * (self.folds >= 0), block.values
        total = block.means(y * y, weights) - block.means(y, weights) ** 2
        return np.asarray(block.means((y - self.held_out(block)) ** 2, weights) / total.clip(1e-12))
