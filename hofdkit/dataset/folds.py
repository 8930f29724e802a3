"""Which rows train and which are held out. Nothing here depends on y."""

from math import log

import numpy as np

from hofdkit.arrays import Floats, Ints

FOLDS = 5
# With this many runs for each combination of levels, a new run is seldom a new combination.
_COVERINGS = 3


def repeat_groups(columns: Floats) -> Ints:
    """Number the distinct rows of columns (p, n) by first appearance, as an array (n,).

    Where the inputs have so few levels that the runs cover each combination several times, a new
    run would repeat an old one too. Each row is then a group of its own. The same holds for a
    branch of the rows, in which the other inputs are blank.
    """
    n = columns.shape[1]
    groups = np.zeros(n, np.int64)
    for column in columns:
        if (np.diff(np.sort(column)) > 0).all():
            return np.arange(n)
        levels, numbers = np.unique(column, return_inverse=True)
        groups = np.unique(groups * len(levels) + numbers, return_inverse=True)[1]
        if groups.max() + 1 == n:
            return np.arange(n)
    if groups.max() + 1 < FOLDS or _is_covered(columns):
        return np.arange(n)
    if (blanks := np.isnan(columns)).any():
        branches = np.unique(blanks, axis=1, return_inverse=True)[1].ravel()
        for branch in np.flatnonzero(np.bincount(branches) >= _COVERINGS):
            if _is_covered(columns[:, rows := np.flatnonzero(branches == branch)]):
                groups[rows] = n + rows
    _, first, groups = np.unique(groups, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first))[groups])


def _is_covered(columns: Floats) -> bool:
    return sum(log(len(np.unique(x))) for x in columns) <= log(columns.shape[1] / _COVERINGS)


def level_codes(columns: Floats) -> Ints:
    """Return each value's place (n, p) among the distinct values of its column (p, n)."""
    return np.column_stack([np.unique(x, return_inverse=True)[1] for x in columns])


def ranks_of(x: Floats) -> Floats:
    """Return how many values (n,) are below each."""
    order, ranks = x.argsort(), np.empty(len(x))
    ranks[order] = (ordered := x[order]).searchsorted(ordered)
    return ranks


def copy_groups(groups: Ints, y: Floats) -> Ints:
    """Number the rows (n,) so that copies, with the same inputs and output, share a number."""
    if np.bincount(groups).max() == 1:
        return groups
    levels, numbers = np.unique(y, return_inverse=True)
    return np.asarray(np.unique(groups * len(levels) + numbers, return_inverse=True)[1])


def effective_rows(weights: Floats, groups: Ints) -> float:
    """Return Kish's effective sample size, counting each group once."""
    totals = np.bincount(groups, weights)
    return float(totals.sum() ** 2 / (totals @ totals))


def shuffled(groups: Ints, rng: np.random.Generator) -> Ints:
    """Return each row's place (n,) in a random order of the groups."""
    return np.asarray(np.argsort(rng.permutation(groups.max() + 1))[groups])
