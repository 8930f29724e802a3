"""A mixture of Gaussians over normal scores, whose classes also give probabilities to labels.

With one class and no labels it is a Gaussian copula. With more it follows curves, clusters and
categories, and any of its variables can still be drawn exactly given any others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from hofdkit.arrays import Floats, Ints


class Latent(NamedTuple):
    """n rows of d normal scores (n, d) and of c labels (n, c)."""

    scores: Floats
    labels: Ints

    def take(self, rows: Ints) -> "Latent":
        return Latent(self.scores[rows], self.labels[rows])


@dataclass(frozen=True)
class LatentClasses:
    """k classes.

    Attributes
    ----------
    shares : ndarray of shape (k,)
    means : ndarray of shape (k, d)
    covariances : ndarray of shape (k, d, d)
    probabilities : tuple of c ndarrays of shape (k, levels)
    """

    shares: Floats
    means: Floats
    covariances: Floats
    probabilities: tuple[Floats, ...] = ()

    @classmethod
    def gaussian(cls, correlation: Floats) -> "LatentClasses":
        return cls(np.ones(1), np.zeros((1, len(correlation))), correlation[None])

    @property
    def width(self) -> int:
        """How many uniform numbers one draw takes."""
        return len(self.means[0]) + len(self.probabilities) + (len(self.shares) > 1)

    def log_densities(self, rows: Latent) -> Floats:
        """Return, up to a constant, that (k, n) of each row together with each class."""
        roots = np.linalg.cholesky(self.covariances)
        whitened = (rows.scores - self.means[:, None]) @ np.linalg.inv(roots).mT
        logs = np.log(self.shares) - np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
        logs = logs[:, None] - np.einsum("knd,knd->kn", whitened, whitened) / 2
        for probabilities, labels in zip(self.probabilities, rows.labels.T, strict=True):
            logs += np.log(probabilities)[:, labels]
        return np.asarray(logs)

    def log_dependence(self, rows: Latent) -> Floats:
        """Return how much likelier each row (n,) is than if its variables were independent."""
        total = np.logaddexp.reduce(self.log_densities(rows), axis=0)
        variances = self.covariances.diagonal(0, 1, 2)
        for own, mean, variance in zip(rows.scores.T, self.means.T, variances.T, strict=True):
            logs = np.log(self.shares**2 / variance) - (own[:, None] - mean) ** 2 / variance
            total -= np.logaddexp.reduce(logs / 2, axis=1)
        for probabilities, labels in zip(self.probabilities, rows.labels.T, strict=True):
            total -= np.log(self.shares @ probabilities)[labels]
        return np.asarray(total)

    def draw(self, unit: Floats) -> Latent:
        """Turn uniform numbers (n, width) into rows."""
        d, c = self.means.shape[1], len(self.probabilities)
        blank = Latent(np.zeros((len(unit), d)), np.zeros((len(unit), c), np.int64))
        return self.conditional(blank, unit, np.zeros((1, d + c), np.int64))(0)

    def conditional(self, given: Latent, unit: Floats, turns: Ints) -> Callable[[int], Latent]:
        """Return what draws, for a step, the variables whose turn is not before it.

        The n rows fall into r equal stretches, and `turns` (r, d + c) has those of each stretch.
        Every step reuses the uniform numbers (n, width), so its rows differ no more than they must.
        """
        (n, d), r, k = given.scores.shape, len(turns), len(self.shares)
        # In the order of the turns, one Cholesky factor conditions on every prefix. Putting the
        # factor back in the order of the variables is far cheaper than reordering the rows.
        back = np.argsort(order := np.argsort(turns[:, :d], axis=1, kind="stable"), axis=1)
        roots = np.linalg.cholesky(self.covariances[:, order[:, :, None], order[:, None]])
        roots = roots[:, np.arange(r)[:, None, None], back[:, :, None], back[:, None]]
        means, noise = self.means[:, None, None], scipy.special.ndtri(unit[:, :d])
        whitened = (given.scores.reshape(r, n // r, d) - means) @ np.linalg.inv(roots).mT
        costs = whitened**2 / 2 + np.log(roots.diagonal(0, 2, 3))[:, :, None]
        label_turns = np.repeat(turns[:, d:], n // r, axis=0)

        def at(step: int) -> Latent:
            is_kept, keeps_label = turns[:, None, :d] < step, label_turns < step
            classes: Ints = np.zeros(n, np.int64)
            if k > 1:
                logs = np.log(self.shares)[:, None] - (costs @ (1.0 * is_kept.mT)).reshape(k, n)
                for j, probabilities in enumerate(self.probabilities):
                    logs += np.log(probabilities)[:, given.labels[:, j]] * keeps_label[:, j]
                classes = _pick(np.exp(logs - logs.max(axis=0)).T, unit[:, -1])
            drawn = means + np.where(is_kept, whitened, noise.reshape(r, n // r, d)) @ roots.mT
            scores = drawn.reshape(k, n, d)[classes, np.arange(n)] if k > 1 else drawn.reshape(n, d)
            labels = given.labels.copy()
            for j, probabilities in enumerate(self.probabilities):
                fresh = _pick(probabilities[classes], unit[:, d + j])
                labels[:, j] = np.where(keeps_label[:, j], labels[:, j], fresh)
            return Latent(scores, labels)

        return at


def _pick(probabilities: Floats, unit: Floats) -> Ints:
    """Return the choice (n,) that each uniform number makes among relative probabilities (n, k)."""
    ends = probabilities.cumsum(axis=1)
    return np.asarray((ends[:, :-1] < unit[:, None] * ends[:, -1:]).sum(axis=1))
