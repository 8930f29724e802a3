"""Splitting the inputs into sets that are independent of each other."""

from math import comb

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.laws.inference import moments, surprise, voids
from hofdkit.laws.inference.evidence import Evidence
from hofdkit.laws.partition import joined, linked, members

# The levels for any one dependent pair, and for each kind of dependence beyond pairs.
PAIR_LEVEL, JOINT_LEVEL = 0.04, 0.02
# Among inputs that are known to depend on each other, a further link needs less evidence.
SUSPECTED_LEVEL = 0.2
_MOST_ROUNDS = 8


def independent_sets(evidence: Evidence, labels: Ints, sharpness: float) -> tuple[Ints, Bools]:
    """Join sets (p,) until the product of their rows passes every test.

    Also returns which inputs (p,) were joined by more than pairs show, and so suit no copula.
    """
    p, is_odd = evidence.p, np.zeros(evidence.p, bool)
    surprises = moments.pair_surprises(evidence, sharpness)
    least = surprise.limit(PAIR_LEVEL, comb(p, 2))
    labels = linked(labels, np.argwhere(surprises > least))
    for _ in range(_MOST_ROUNDS):
        labels = _without_diffuse(evidence, labels, surprises, sharpness)
        if (labels == labels[0]).all() or not (found := _oddities(evidence, labels, surprises)):
            return labels, is_odd
        before = labels
        for group in sorted(found, key=len):
            # What a smaller group has just joined may be all that a larger one showed.
            if len({*labels[group]}) == len({*before[group]}):
                labels, is_odd[group] = joined(labels, [group]), True
    return np.zeros(p, np.int64), np.ones(p, bool)


def _without_diffuse(evidence: Evidence, labels: Ints, surprises: Floats, sharpness: float) -> Ints:
    """Join the inputs that share in a faint dependence, and then ever less surprising pairs."""

    def is_left(labels: Ints, level: float) -> bool:
        return moments.diffuse_surprise(evidence, labels, sharpness) > surprise.limit(level)

    if not is_left(labels, JOINT_LEVEL):
        return labels
    # Once it is known to be there, less evidence will do.
    level, least = SUSPECTED_LEVEL, surprise.limit(1, comb(evidence.p, 2))
    involved = moments.diffuse_parts(evidence, labels, sharpness) > surprise.limit(level / 2)
    labels = joined(labels, [np.flatnonzero(involved)])
    while is_left(labels, level):
        labels, least = linked(labels, np.argwhere(surprises > least)), least - max(least / 4, 0.5)
    return labels


def _oddities(evidence: Evidence, labels: Ints, surprises: Floats) -> list[Ints]:
    """Return groups of inputs, across sets, whose rows the product of the sets does not explain."""
    level, pairs = JOINT_LEVEL / 2, voids.suspects(surprises, labels)
    values = standard_values(evidence, evidence.columns)
    runs = voids.Cloud(evidence.ranks.astype(np.float32), values)
    model = _shuffled(runs, evidence, labels)
    found = [
        *moments.dependent_triples(evidence, labels, level),
        *voids.empty_boxes(evidence, pairs, level),
        *voids.empty_sides(runs, model, evidence.size, pairs, level),
        *voids.wrong_spreads(runs, model, evidence.weights, level),
    ]
    return [group for group in found if np.ptp(labels[group])]


def standard_values(evidence: Evidence, columns: Floats) -> Floats:
    """Return columns (p, m) in the runs' standard units, and 0 for inputs that have labels."""
    standard = np.zeros(columns.shape, np.float32)
    for i in np.flatnonzero(~evidence.is_label).tolist():
        values, shares = evidence.marginals[i]
        centre, span = shares @ values, values[-1] - values[0]
        spread = span * np.sqrt(shares @ ((values - centre) / span) ** 2)
        standard[i] = np.clip((columns[i] - centre) / spread, -1e6, 1e6)
    return standard


def _shuffled(runs: voids.Cloud, evidence: Evidence, labels: Ints) -> voids.Cloud:
    """Draw from the product of the sets' own rows."""
    rng, size = np.random.default_rng(0), voids.model_rows(evidence)
    pool = np.searchsorted(np.cumsum(evidence.weights[:-1]), (np.arange(size) + 0.5) / size)
    ranks, values = np.empty((2, evidence.p, size), np.float32)
    for own in members(labels):
        rows = rng.permutation(pool)
        ranks[own], values[own] = runs.ranks[own].take(rows, 1), runs.values[own].take(rows, 1)
    return voids.Cloud(ranks, values)
