"""Splitting the inputs into sets that are independent of each other."""

from math import comb

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.laws.inference import moments, support
from hofdkit.laws.inference.ranks import RankedRuns
from hofdkit.laws.partition import joined, linked, members

# Pairs are tested at twice this level, all pairs together at this one, and the rest at half.
INDEPENDENCE_LEVEL = 0.02
# Where dependence is known to be there, less evidence will do for more of it.
SUSPECTED_LEVEL = 0.2
_MOST_ROUNDS = 8


def independent_sets(runs: RankedRuns, labels: Ints, sharpness: float = 1.0) -> tuple[Ints, Bools]:
    """Join sets (p,) until the product of their rows passes every test.

    Also returns which inputs (p,) were joined by more than pairs show, and so suit no copula.
    """
    p_values = moments.pair_p_values(runs, sharpness) * comb(runs.p, 2)
    labels = linked(labels, np.argwhere(p_values < 2 * INDEPENDENCE_LEVEL))
    is_irregular = np.zeros(runs.p, bool)
    for _ in range(_MOST_ROUNDS):
        labels = _join_faint(runs, labels, p_values, sharpness)
        if (labels == labels[0]).all() or not (groups := _irregular(runs, labels, p_values)):
            return labels, is_irregular
        before = labels
        for group in sorted(groups, key=len):
            # What a smaller group has just joined may be all that a larger one showed.
            if len({*labels[group]}) == len({*before[group]}):
                labels, is_irregular[group] = joined(labels, group), True
    return np.zeros(runs.p, np.int64), np.ones(runs.p, bool)


def _join_faint(runs: RankedRuns, labels: Ints, p_values: Floats, sharpness: float) -> Ints:
    """Join the inputs that share in a faint dependence, and then pairs from the strongest down."""
    if moments.pooled_p_value(runs, labels, sharpness) >= INDEPENDENCE_LEVEL:
        return labels
    is_involved = moments.input_p_values(runs, labels, sharpness) < SUSPECTED_LEVEL / 2
    labels, cutoff = joined(labels, np.flatnonzero(is_involved)), 1.0
    while moments.pooled_p_value(runs, labels, sharpness) < SUSPECTED_LEVEL:
        labels, cutoff = linked(labels, np.argwhere(p_values < cutoff)), 2 * cutoff
    return labels


def _irregular(runs: RankedRuns, labels: Ints, p_values: Floats) -> list[Ints]:
    """Return groups of inputs, across sets, whose rows the product of the sets does not explain."""
    level, pairs = INDEPENDENCE_LEVEL / 2, support.closest_pairs(p_values, labels)
    rng, size = np.random.default_rng(0), support.model_rows(*runs.ranks.shape)
    pool = np.searchsorted(np.cumsum(runs.weights[:-1]), (np.arange(size) + 0.5) / size)
    # The product is drawn by shuffling the rows of each set apart.
    rows, ranks = np.empty((runs.p, size), np.int32), runs.ranks.astype(np.float32)
    for own in members(labels):
        rows[own] = rng.permutation(pool)
    has_size = ~runs.is_factor & ~np.isnan(runs.columns).any(axis=1)
    values = np.where(has_size[:, None], runs.columns, ranks)
    groups = [
        *moments.dependent_triples(runs, labels, level),
        *support.empty_boxes(runs, pairs, level),
        *support.bounded_sums(ranks, np.take_along_axis(ranks, rows, 1), runs.size, pairs, level),
        *support.narrow_sums(values, runs.weights, np.take_along_axis(values, rows, 1), level),
    ]
    return [group for group in groups if np.ptp(labels[group])]
