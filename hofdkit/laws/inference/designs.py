"""Recognising designs that are more even than chance, and so must be modelled more closely."""

import numpy as np

from hofdkit.expansion.functions import Points
from hofdkit.kernels.codes import number_rows
from hofdkit.laws.inference.ranks import RankedRuns

# Neighbouring stretches differ by about 0.6 in their logarithm at random, and 0.2 in strata.
EVEN_STRETCHES = 0.3
# The median mixed moment is 0.67 of a standard error at random, and far less in a sequence.
EVEN_MOMENTS = 0.25
_STRIDE = 4
_FEWEST_MOMENTS = 10
_MOST_INPUTS = 50


def is_stratified(marginal: Points) -> bool:
    """Whether an input has about one value in each of n equally likely strata, whatever its law.

    Neighbouring stretches of a few values are then nearly equal in length.
    """
    values, shares = marginal
    if len(values) < 4 * _STRIDE or np.isnan(values[-1]) or shares.max() > 2.5 * shares.min():
        return False
    stretches = np.log(values[_STRIDE:] - values[:-_STRIDE])
    changes = np.abs(stretches[_STRIDE:] - stretches[:-_STRIDE])
    return bool(changes.mean() < EVEN_STRETCHES)


def is_low_discrepancy(runs: RankedRuns) -> bool:
    """Whether the pairs of inputs, too, are far more even than chance would make them."""
    fine = np.flatnonzero(runs.levels > runs.size / 2)[:_MOST_INPUTS]
    first, second = (fine[own] for own in np.triu_indices(len(fine), 1))
    moments = runs.moments[:3, first, :3, second]
    # The plain correlations are left out: Latin hypercubes are often chosen to have none.
    sizes = np.abs(moments.reshape(len(first), moments.shape[1] ** 2)[:, 1:])
    return sizes.size >= _FEWEST_MOMENTS and bool(np.median(sizes) < EVEN_MOMENTS)


def is_full_grid(runs: RankedRuns) -> bool:
    """Whether every combination of the inputs' values has the same weight."""
    if runs.p < 2 or np.log(runs.levels).sum() > np.log(len(runs.weights) + 0.5):
        return False
    cells = number_rows(np.ascontiguousarray(runs.numbers.T, np.int64))[1]
    return bool(np.abs(np.bincount(cells, runs.weights) * runs.levels.prod() - 1).max() < 1e-9)


def design_of(runs: RankedRuns) -> str | None:
    """Name the design, if it is one that is known."""
    if is_full_grid(runs):
        return "full grid"
    fine = [own for own in runs.marginals if len(own[0]) > runs.size / 2][:_MOST_INPUTS]
    if 2 * sum(map(is_stratified, fine)) <= len(fine):
        return None
    return "low-discrepancy sequence" if is_low_discrepancy(runs) else "Latin hypercube"
