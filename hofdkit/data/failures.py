"""Finding the inputs that failed runs go with. The runs that succeed are then no sample of them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.data.columns import Column
from hofdkit.kernels.codes import number_rows

# A false finding only costs a law's model, and a missed one fills in a region that has no runs.
_LEVEL, _SHUFFLES = 0.02, 499
# An input is named at this level, so that an idle one seldom is.
_NAMING_LEVEL = 0.01
# Three degrees follow an edge or a band. Products of two follow a corner, a diagonal or a hole.
_DEGREES, _PAIRED_DEGREES, _MOST_PAIRED = 3, 2, 20
_MOST_OF_A_KIND, _MOST_LEVELS = 1000, 30


def inputs_behind(failed: Bools, columns: Sequence[Column], groups: Ints) -> tuple[int, ...]:
    """Return the inputs that tell the `failed` rows (n,) from the others, if any do.

    Each input, each pair and all together have a chi-squared score. The best of those is judged
    against shuffles, because a few failures are far from normal. Rows of one of the `groups` (n,)
    fail together, and so count once.
    """
    from scipy.special import chdtrc

    rng = np.random.default_rng(0)
    rows = rng.permutation(len(failed))
    rows = rows[number_rows(np.column_stack([groups[rows], failed[rows]]))[0]]
    rows = np.concatenate([rows[failed[rows] == kind][:_MOST_OF_A_KIND] for kind in (True, False)])
    if not failed[rows].any() or failed[rows].all():
        return ()
    marks = (failed[rows] - failed[rows].mean()) / failed[rows].std() / np.sqrt(len(rows))
    marks = np.column_stack([marks, *(rng.permutation(marks) for _ in range(_SHUFFLES))])

    contrasts = [_contrasts(column, rows) for column in columns]
    scores = [(own @ marks) ** 2 for own in contrasts]
    squares: dict[tuple[int, ...], Floats] = {(i,): s for i, s in enumerate(scores) if len(s)}
    varying = tuple(i for (i,) in squares)
    if not varying:
        return ()
    paired = varying if len(varying) <= _MOST_PAIRED else ()
    for i, j in ((i, j) for i in paired for j in paired if i < j):
        product = (contrasts[i][0] * contrasts[j][0]) @ marks
        product /= np.std(contrasts[i][0] * contrasts[j][0]) or 1.0
        mains = scores[i][:_PAIRED_DEGREES], scores[j][:_PAIRED_DEGREES]
        squares[i, j] = np.vstack([*mains, product**2])
    if len(varying) > 2:
        squares[varying] = np.array([scores[i][0] for i in varying])
    levels = {key: chdtrc(len(own), own.sum(axis=0)) for key, own in squares.items()}
    least = np.min(list(levels.values()), axis=0)
    if np.mean(least <= least[0]) > _LEVEL:
        return ()
    named = {i for i in varying if levels[i,][0] < _NAMING_LEVEL / np.sqrt(len(varying))}
    return tuple(sorted(named.union(min(levels, key=lambda key: levels[key][0]))))


def _contrasts(column: Column, rows: Ints) -> Floats:
    """Return functions (k, m) of an input on m rows, uncorrelated and with a variance of 1."""
    values, missing = column.values[rows], column.missing[rows]
    if column.is_numeric:
        ranks = np.searchsorted(np.sort(values), values) / len(values) - 0.5
        raw = [ranks**degree for degree in range(1, _DEGREES + 1)]
    else:
        raw = [values == label for label, _ in Counter(values.tolist()).most_common(_MOST_LEVELS)]
    kept = [np.ones(len(rows))]
    for function in (*raw, missing):
        rest = function - np.dot(kept, function) @ kept / len(rows)
        if rest.std() > 1e-6:
            kept.append(rest / rest.std())
    return np.array(kept)[1:]
