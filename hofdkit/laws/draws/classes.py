"""Fitting latent classes to rows, by EM: as many as held-out likelihood bears out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.folds import FOLDS, shuffled
from hofdkit.laws.draws.latent import Latent, LatentClasses
from hofdkit.laws.inference.correlation import simplest_correlation

_MOST_CLASSES, _GROUPS_A_CLASS, _MOST_ROWS = 64, 5, 6000
# Multiply-adds of one step of EM.
_MOST_WORK = 5e7
# Folds are held out in turn until they have shown this many groups.
_HELD_GROUPS = 300
# A row beyond all the classes has almost no density, and must not decide alone.
_MOST_GAIN = 5.0
_STEPS, _TOLERANCE = 50, 3e-4
# A ring or a chequered pattern gains nothing from two classes, and much from four.
_PATIENCE = 2
# Each class is pulled towards the common covariance, as if by this many rows for each score.
_PRIOR_ROWS = 0.03
# And towards the common probabilities, as if by this many rows.
_PRIOR_LABELS = 0.2
# Keeps the covariance of an input and its copy invertible.
_LEAST_VARIANCE = 1e-6
# With fewer rows an input, chance correlations would together hide much of its unique effect.
ROWS_AN_INPUT = 16


@dataclass(frozen=True)
class LatentRows:
    """n weighted rows, which tell as much as `size` independent ones, and their labels' levels."""

    rows: Latent
    levels: Sequence[int]
    weights: Floats
    size: float

    def take(self, rows: Ints) -> "LatentRows":
        size = self.size * self.weights[rows].sum() / self.weights.sum()
        return LatentRows(self.rows.take(rows), self.levels, self.weights[rows], size)

    def responsibilities(self, classes: LatentClasses) -> Floats:
        """Return the probability (k, n) that each row is of each class."""
        logs = classes.log_densities(self.rows)
        probabilities = np.exp(logs - logs.max(axis=0))
        return np.asarray(probabilities / probabilities.sum(axis=0))

    def m_step(self, responsibilities: Floats) -> LatentClasses:
        """Return the likeliest classes, given the rows' responsibilities (k, n)."""
        scores, size = self.rows.scores, self.size
        masses = responsibilities * (self.weights * size / self.weights.sum())
        masses = masses[masses.sum(axis=1) > 1e-3]
        counts, prior = masses.sum(axis=1), _PRIOR_ROWS * scores.shape[1] + 1e-9
        means = masses @ scores / counts[:, None]
        centred = scores - means[:, None]
        sums = (centred * masses[:, :, None]).mT @ centred
        covariances = (sums + sums.sum(axis=0) * prior / size) / (counts + prior)[:, None, None]
        covariances += _LEAST_VARIANCE * np.eye(scores.shape[1])
        probabilities = []
        for labels, count in zip(self.rows.labels.T, self.levels, strict=True):
            table = np.array([np.bincount(labels, own, count) for own in masses]) + 1e-12
            table += table.sum(axis=0) * _PRIOR_LABELS / size
            probabilities.append(table / table.sum(axis=1, keepdims=True))
        return LatentClasses(counts / counts.sum(), means, covariances, tuple(probabilities))

    def run_em(self, responsibilities: Floats) -> LatentClasses:
        """Run EM from these responsibilities (k, n)."""
        before = -np.inf
        for _ in range(_STEPS):
            logs = (classes := self.m_step(responsibilities)).log_densities(self.rows)
            probabilities = np.exp(logs - (largest := logs.max(axis=0)))
            responsibilities = probabilities / (totals := probabilities.sum(axis=0))
            likelihood = np.average(largest + np.log(totals), weights=self.weights)
            if likelihood < before + _TOLERANCE:
                break
            before = likelihood
        return classes

    def by_level(self, label: int) -> LatentClasses:
        """Return a class for each level of one label, which differ in their means alone.

        Chance sets the means apart too, so they are drawn in until they spread as they truly do.
        """
        classes = self.m_step(_indicators(self.rows.labels[:, label], self.levels[label]).T)
        shares, size = classes.shares, self.size
        within = np.tensordot(shares, classes.covariances, 1) * size / max(size - len(shares), 1)
        apart = classes.means - (centre := shares @ classes.means)
        by_chance = within.diagonal() * (len(shares) - 1) / size
        kept = np.sqrt(1 - np.minimum(by_chance / (shares @ apart**2 + 1e-300), 1))
        covariances = np.broadcast_to(within, classes.covariances.shape)
        return replace(classes, means=centre + apart * kept, covariances=covariances)

    def split(self, classes: LatentClasses) -> LatentClasses:
        """Split each class across its longest axis, and run EM from there."""
        labels = map(_indicators, self.rows.labels.T, self.levels)
        points, halves = np.column_stack([self.rows.scores, *(2.0 * own for own in labels)]), []
        for own in self.responsibilities(classes):
            centred = points - (masses := own * self.weights) @ points / (masses.sum() + 1e-300)
            side = centred @ np.linalg.eigh((centred.T * masses) @ centred)[1][:, -1] > 0
            halves += [own * side, own * ~side]
        return self.run_em(np.array(halves))


@dataclass(frozen=True)
class ClassChoice:
    """Classes, and how they came: from the levels of a `label` or from one, then so many splits.

    `information` is the mutual information that they show on the rows that were held out.
    """

    classes: LatentClasses
    label: int | None = None
    splits: int = 0
    information: float = 0.0

    def refitted(self, table: LatentRows) -> LatentClasses:
        """Return the same classes, as these rows show them."""
        if self.splits:
            return table.m_step(table.responsibilities(self.classes))
        return _start(table, self.label)


def choose_classes(
    table: LatentRows, groups: Ints, may_split: bool, check: Callable[[], None]
) -> ClassChoice:
    """Take the start and the number of splits that held-out `groups` (n,) clearly favour."""
    rng = np.random.default_rng(0)
    some = table.take(chosen := rng.permutation(len(groups))[:_MOST_ROWS])
    variables = table.rows.scores.shape[1] + len(table.levels)
    most = min(
        _MOST_CLASSES, some.size / _GROUPS_A_CLASS, _MOST_WORK / len(some.weights) / variables**2
    )
    if len(np.unique(groups[chosen])) < 2 * FOLDS:
        return ClassChoice(_start(table, None))
    groups = np.unique(groups[chosen], return_inverse=True)[1]
    folds = shuffled(groups, rng) % FOLDS
    count = min(-(-FOLDS * _HELD_GROUPS // (groups.max() + 1)), FOLDS)
    seen = [some.take(np.flatnonzero(folds != fold)) for fold in range(count)]
    held = [np.flatnonzero(folds == fold) for fold in range(count)]

    def likelihoods(fits: list[LatentClasses]) -> Floats:
        logs = np.zeros(len(groups))
        for own, rows in zip(fits, held, strict=True):
            logs[rows] = np.logaddexp.reduce(own.log_densities(some.rows.take(rows)), axis=0)
        return logs

    least = likelihoods(single := [_start(own, None) for own in seen])
    best, chosen_fits = ClassChoice(single[0]), single
    # Splitting seldom finds the classes of a label with many levels, so start from those too.
    for label in [None, int(np.argmax(table.levels))] if table.levels else [None]:
        fits, failures = single if label is None else [own.by_level(label) for own in seen], -1
        for splits in range(_MOST_CLASSES):
            differences = ((logs := likelihoods(fits)) - least).clip(-_MOST_GAIN, _MOST_GAIN)
            gains, failures = np.bincount(groups, some.weights * differences), failures + 1
            if gains.sum() > np.sqrt(gains @ gains):
                best, chosen_fits = ClassChoice(fits[0], label, splits), fits
                least, failures = logs, 0
            if failures >= _PATIENCE * may_split or max(2 * len(fits[0].shares), 2**splits) > most:
                break
            check()
            fits = list(map(LatentRows.split, seen, fits))
    shown = [
        own.log_dependence(some.rows.take(k)) for own, k in zip(chosen_fits, held, strict=True)
    ]
    weights = some.weights[np.concatenate(held)]
    information = np.average(np.concatenate(shown).clip(-_MOST_GAIN), weights=weights)
    best = replace(best, information=float(information))
    if best.splits:
        return replace(best, classes=some.run_em(some.responsibilities(best.classes)))
    return replace(best, classes=_start(table, best.label))


def _start(table: LatentRows, label: int | None) -> LatentClasses:
    """One class of many scores and few rows gets the simplest correlations that fit them."""
    if label is not None:
        return table.by_level(label)
    classes, d = table.m_step(np.ones((1, len(table.weights)))), table.rows.scores.shape[1]
    if (size := table.size) >= ROWS_AN_INPUT * d:
        return classes
    scales = np.sqrt(np.outer(*[classes.covariances[0].diagonal()] * 2))
    sample = classes.covariances[0] / scales
    if (correlation := simplest_correlation(sample, size)) is None:
        # None fits, and the sample's own is largely noise.
        correlation = sample + min(d / size, 0.5) * (np.eye(d) - sample)
    return replace(classes, covariances=(scales * correlation + _LEAST_VARIANCE * np.eye(d))[None])


def _indicators(labels: Ints, count: int) -> Floats:
    return np.asarray(labels[:, None] == np.arange(count), float)
