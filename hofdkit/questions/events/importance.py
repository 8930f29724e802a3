"""Draws near an event however rare it is, and in however many places.

Subset simulation (Au and Beck 2001) finds the event, and a mixture of Gaussians covers what it
found. Both work on the normal scores of a sampler's uniform numbers, so they serve every law.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.laws.draws.sampler import sobol_points

# An event's probability (n,) at uniform numbers (n, d), and a margin (n,) that rises with it.
Nearness = Callable[[Floats], tuple[Floats, Floats]]

# Each level keeps its nearest draws as chains, so these many levels reach the end of the scores.
_CHAINS, _MOVES, _MOST_LEVELS = 2**10, 8, 12
# So many draws in the event show where it lies.
_ENOUGH = 500
# Chains that accept this share of their moves forget their start soonest.
_ACCEPTED = 0.4
# So many draws of chains tell as much as one independent draw.
_DRAWS_AS_ONE = 8
_FITTED_DRAWS, _CLUSTERS = 2**12, (1, 2, 4, 8, 16, 32, 64)
# Fewer clusters are taken if their weights vary at most this many times as much.
_AS_GOOD = 1.2
# Clusters times the dimensions squared, beyond which weighing the draws costs more than the model.
_MOST_WORK = 30_000


@dataclass(frozen=True)
class Proposal:
    """Equally likely Gaussians in d dimensions: `means` (k, d), and `roots` (k, d, d) of each."""

    means: Floats
    roots: Floats

    @classmethod
    def around(cls, scores: Floats, count: int, rng: np.random.Generator) -> "Proposal":
        """Cover draws (n, d) of an event with so many clusters, each both widely and narrowly.

        The law itself has a part too, which bounds the weights where the clusters miss the event.
        """
        d = scores.shape[1]
        means, roots = [], []
        for own in _clusters(scores, count, rng):
            centred = own - (centre := own.mean(axis=0))
            sizes, axes = np.linalg.eigh(centred.T @ centred / len(own))
            # Chance alone spreads the variances by about this much (Marchenko and Pastur).
            chance, usual = np.sqrt(_DRAWS_AS_ONE * d / len(own)), max(sizes.mean(), 1.0)
            wide = np.where(sizes > usual * (1 + chance) ** 2, sizes, usual if count == 1 else 1.0)
            narrow = np.where(2 * sizes < max(1 - chance, 0) ** 2, 2 * sizes + 1e-4, wide)
            means += [centre, centre]
            roots += [axes * np.sqrt(wide), axes * np.sqrt(narrow)]
        spare = 1 + len(means) // 8
        return cls(np.array(means + [np.zeros(d)] * spare), np.array(roots + [np.eye(d)] * spare))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return uniform numbers (count, d), and the weights (count,) that undo the shift."""
        k, d = self.means.shape
        unit = sobol_points(count, d + 1, rng)
        scores, owners = scipy.special.ndtri(unit[:, 1:]), (k * unit[:, 0]).astype(int)
        for j, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            scores[owners == j] = mean + scores[owners == j] @ root.T
        return _uniform(scores), self.ratios(scores) / count

    def ratios(self, scores: Floats) -> Floats:
        """Return the law's density (n,) over this one's."""
        total, squares = np.zeros(len(scores)), np.einsum("nd,nd->n", scores, scores)
        for mean, root in zip(self.means, self.roots, strict=True):
            own = (scores - mean) @ np.linalg.inv(root).T
            logs = (squares - np.einsum("nd,nd->n", own, own)) / 2 - np.linalg.slogdet(root)[1]
            total += np.exp(logs.clip(-600, 600))
        return len(self.means) / total


def find_event(nearness: Nearness, width: int) -> Proposal:
    """Return the mixture whose weights vary least, on draws of the event that it has not seen."""
    rng = np.random.default_rng(5)
    scores, weights = _subsets(nearness, width, rng)
    if not weights.any():
        # No margin leads there, so only wider draws can still meet the event.
        return Proposal(np.zeros((2, width)), np.array([np.eye(width), 2 * np.eye(width)]))
    seen, held = (scores[resampled(own, _FITTED_DRAWS, rng)] for own in _halves(weights))
    counts = [k for k in _CLUSTERS if k == 1 or k * width**2 <= _MOST_WORK]
    variances = np.array([Proposal.around(seen, k, rng).ratios(held).mean() for k in counts])
    count = counts[np.argmax(variances <= _AS_GOOD * variances.min())]
    return Proposal.around(np.vstack([seen, held]), count, rng)


def _halves(weights: Floats | Bools) -> list[Floats]:
    """Split weights (n,) between the even places and the odd, unless either would have none."""
    is_odd = np.arange(len(weights)) % 2
    return [
        own if own.any() else 1.0 * weights
        for own in (weights * (1.0 - is_odd), weights * 1.0 * is_odd)
    ]


def _subsets(nearness: Nearness, width: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return scores (n, d) of ever nearer levels, and the event's probability (n,) that each has.

    The draws at even places and those at odd ones have no ancestor in common.
    """
    unit = rng.permutation(sobol_points(_CHAINS * _MOVES, width, rng))
    scores, (chances, margins) = scipy.special.ndtri(unit), nearness(unit)
    found, mass, step = [], 1.0, 0.6
    for _ in range(_MOST_LEVELS):
        level = np.quantile(margins, 1 - 1 / _MOVES, method="lower")
        # On a plateau of the margin, all that is level goes on.
        level = level if (margins > level).any() else np.nextafter(level, -np.inf)
        if chances.sum() > _ENOUGH * chances.max() or (is_near := margins > level).all():
            break
        found.append((scores, mass * chances * ~is_near))
        mass *= is_near.mean()
        starts = np.column_stack([resampled(own, _CHAINS // 2, rng) for own in _halves(is_near)])
        starts = starts.ravel()
        chains: list[tuple[Floats, ...]] = [(scores[starts], chances[starts], margins[starts])]
        for _ in range(_MOVES):
            # This move keeps the normal law (Papaioannou and others 2015).
            moved = np.sqrt(1 - step**2) * chains[-1][0] + step * rng.normal(size=(_CHAINS, width))
            trial = moved, *nearness(_uniform(moved))
            stays = trial[-1] > level
            pairs = zip(trial, chains[-1], strict=True)
            chains.append(tuple(np.where(stays, new.T, old.T).T for new, old in pairs))
            step = min(step * np.exp(stays.mean() - _ACCEPTED), 1.0)
        scores, chances, margins = map(np.concatenate, zip(*chains[1:], strict=True))
    scores, weights = map(np.concatenate, zip(*found, (scores, mass * chances), strict=True))
    return scores, weights


def _clusters(scores: Floats, count: int, rng: np.random.Generator) -> list[Floats]:
    """Split rows (n, d) by k-means, from centres that start far apart."""
    centres, squares = list[Floats](), np.ones(len(scores))
    while len(centres) < count and squares.any():
        centres.append(scores[rng.choice(len(scores), p=squares / squares.sum())])
        own = ((scores - centres[-1]) ** 2).sum(axis=1)
        squares = np.minimum(squares, own) if centres[1:] else own
    for _ in range(6):
        means = np.array(centres)
        labels = np.argmin((means**2).sum(axis=1) - 2 * scores @ means.T, axis=1)
        clusters = [scores[labels == k] for k in np.unique(labels)]
        centres = [own.mean(axis=0) for own in clusters]
    return clusters


def _uniform(scores: Floats) -> Floats:
    return np.asarray(scipy.special.ndtr(scores).clip(1e-15, 1 - 1e-15))


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Return places (count,), each as often as its weight (n,) asks.

    Their order is random, but copies stay together, so that batches of them differ as they should.
    """
    ends = np.cumsum(weights[order := rng.permutation(len(weights))])
    return np.asarray(order[np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])])
