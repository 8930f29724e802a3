"""The principal components of standardised outputs, and each output's loadings on them."""

from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.modes.table import Block, OutputTable

# A sample of the outputs shows the modes. What it leaves out is found when each is checked.
_SAMPLE_VALUES, _FEWEST_SAMPLED, _SAMPLED_WITH_GAPS = 2**21, 1000, 2000
# Each round of filling solves for every output's loadings, so it takes only the leading modes.
_FILLING_MODES, _FILLINGS = 20, 12
# A smaller share of the variance is rounding.
_NULL = 1e-12


@dataclass(frozen=True)
class Modes:
    """k modes on n rows.

    Attributes
    ----------
    scores : ndarray of shape (k, n)
        Uncorrelated, with mean 0 and variance 1.
    shares : ndarray of shape (k,)
        Of the variance of the standardised outputs, largest first.
    """

    scores: Floats
    shares: Floats

    @classmethod
    def of(cls, table: OutputTable, most: int, rng: np.random.Generator) -> "Modes":
        """Find the leading modes. Gaps are filled from them, in turns with finding them."""
        count = max(_SAMPLE_VALUES // len(table.rows), _FEWEST_SAMPLED)
        sample = rng.permutation(len(table.outputs))[:count]
        if (block := table.block(sample)).present is not None:
            block = table.block(sample[:_SAMPLED_WITH_GAPS])
        modes = _principal(block.values, table.weights, most)
        if block.present is None:
            return modes
        for _ in range(_FILLINGS):
            leading = modes.first(_FILLING_MODES)
            guesses = leading.loadings(block, table.weights) @ with_constant(leading.scores)
            modes = _principal(np.where(block.present, block.values, guesses), table.weights, most)
        return modes

    def first(self, count: int) -> "Modes":
        return Modes(self.scores[:count], self.shares[:count])

    def loadings(self, block: Block, weights: Floats) -> Floats:
        """Regress b outputs on the modes and, last, a constant, where rows have these weights (n,).

        A loading is taken to be about as large as its mode's are, which steadies those that an
        output's few rows cannot settle. The shape is (b, k + 1).
        """
        features, left = with_constant(self.scores), max(1 - float(self.shares.sum()), _NULL)
        ridge = np.diag(np.append(left * (weights @ weights) / self.shares, _NULL))
        weighted = features * weights
        products = block.values @ weighted.T
        if block.present is None:
            return np.asarray(products @ np.linalg.inv(weighted @ features.T + ridge))
        present = block.present.astype(float)
        grams = np.stack([present @ (weighted * own).T for own in features], axis=1) + ridge
        return np.asarray(np.linalg.solve(grams, products[:, :, None])[:, :, 0])

    def residuals(self, block: Block, weights: Floats) -> Floats:
        """Return what the modes miss (b, n) of some outputs."""
        return block.values - self.loadings(block, weights) @ with_constant(self.scores)


def with_constant(values: Floats) -> Floats:
    return np.vstack([values, np.ones(values.shape[1])])


def _principal(values: Floats, weights: Floats, most: int) -> Modes:
    centred = values - (values @ weights)[:, None]
    scaled = centred * np.sqrt(weights / len(values))
    is_tall = len(values) < len(weights)
    shares, vectors = np.linalg.eigh(scaled @ scaled.T if is_tall else scaled.T @ scaled)
    count = min(most, int(np.count_nonzero(shares > _NULL)))
    shares, vectors = shares[::-1][:count], vectors.T[::-1][:count]
    scores = (vectors if is_tall else vectors @ scaled.T) @ centred
    # The sign is arbitrary, and must not be left to rounding.
    peaks = scores[np.arange(count), np.abs(scores).argmax(axis=1)]
    scores *= (np.sign(peaks) / np.sqrt(scores**2 @ weights))[:, None]
    return Modes(scores, shares / np.square(scaled).sum())
