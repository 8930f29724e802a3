"""Draws near an event however rare it is, by the cross-entropy method with Gaussian mixtures.

They are made among the normal scores of a sampler's uniform numbers, so they serve every law.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from hofdkit.arrays import Floats
from hofdkit.laws.draws.sampler import sobol_points

# Each cluster has a wide component and a narrow one. The other components are the law itself,
# which bounds the weights where the clusters miss a part of the event.
_CLUSTERS, _COMPONENTS = 6, 16
# Each step moves to the nearest tenth of its draws, so these many reach the end of the scores.
_STEP_DRAWS, _NEAREST, _MOST_STEPS = 2**13, 0.1, 12
# So many draws in the event show where it lies.
_ENOUGH = 200


@dataclass(frozen=True)
class Proposal:
    """Equally likely Gaussians in d dimensions: `means` (k, d), and `roots` (k, d, d) of each."""

    means: Floats
    roots: Floats

    @classmethod
    def of_law(cls, width: int) -> "Proposal":
        return cls(np.zeros((1, width)), np.eye(width)[None])

    @classmethod
    def around(cls, unit: Floats, weights: Floats, rng: np.random.Generator) -> "Proposal":
        """Cover weighted draws (n, d)."""
        chosen = resampled(weights, 2048, rng)
        scores, d = scipy.special.ndtri(unit[chosen]), unit.shape[1]
        centres, means, roots = scores[:_CLUSTERS], [], []
        for _ in range(10):
            labels = np.argmin((centres**2).sum(axis=1) - 2 * scores @ centres.T, axis=1)
            clusters = [scores[labels == k] for k in np.unique(labels)]
            centres = np.array([own.mean(axis=0) for own in clusters])
        for own, centre in zip(clusters, centres, strict=True):
            sizes, axes = np.linalg.eigh((own - centre).T @ (own - centre) / len(own))
            means += [centre, centre]
            roots += [np.eye(d), axes * np.sqrt((2 * sizes).clip(1e-4, 1))]
        spare = _COMPONENTS - len(means)
        return cls(np.array(means + [np.zeros(d)] * spare), np.array(roots + [np.eye(d)] * spare))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return uniform numbers (count, d), and the weights (count,) that undo the shift."""
        k, d = self.means.shape
        normal = scipy.special.ndtri(sobol_points(count, d, rng)).reshape(k, -1, d)
        scores = (self.means[:, None] + normal @ self.roots.mT).reshape(count, d)
        logs = [
            -(((scores - mean) @ np.linalg.inv(root).T) ** 2).sum(axis=1) / 2
            - np.linalg.slogdet(root)[1]
            for mean, root in zip(self.means, self.roots, strict=True)
        ]
        ratios = np.exp(-(scores**2).sum(axis=1) / 2 - scipy.special.logsumexp(logs, axis=0))
        return scipy.special.ndtr(scores).clip(1e-15, 1 - 1e-15), ratios * k / count


def find_event(chance: Callable[[Floats], tuple[Floats, Floats]], width: int) -> Proposal:
    """Return where to draw, given the event's probability and margin at uniform numbers."""
    proposal, rng = Proposal.of_law(width), np.random.default_rng(5)
    for _ in range(_MOST_STEPS):
        unit, weights = proposal.draw(_STEP_DRAWS, rng)
        chances, margins = chance(unit)
        if chances.sum() > _ENOUGH * chances.max():
            return Proposal.around(unit, weights * chances, rng)
        nearest = np.argsort(-margins, kind="stable")[: int(_NEAREST * _STEP_DRAWS)]
        proposal = Proposal.around(unit[nearest], weights[nearest], rng)
    return proposal


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return places (count,) in a random order, each as often as its weight (n,) asks."""
    ends = np.cumsum(weights)
    return rng.permutation(np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1]))
