"""Finding the inputs that failed runs go with. The runs that succeed are then no sample of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import scipy

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.blocks import repeating_inputs
from hofdkit.dataset.columns import Column
from hofdkit.dataset.folds import ranks_of, repeat_groups
from hofdkit.kernels.codes import number_rows

# A false finding only costs a law's model, and a missed one fills in a region that has no runs.
_LEVEL, _SHUFFLES = 0.02, 499
# An input is named at this level, so that an idle one seldom is.
_NAMING_LEVEL = 0.01
# Where only all inputs together show it, those with a squared score above this are named.
_CONTRIBUTES = 2.0
# Three degrees follow an edge or a band. Products of two follow a corner, a diagonal or a hole.
_DEGREES, _PAIRED_DEGREES, _MOST_PAIRED = 3, 2, 20
_MOST_OF_A_KIND, _MOST_LEVELS = 1000, 30


def failing_inputs(
    failed: Bools, columns: list[Column], labels: Column | None, tried: Bools, keeps_blanks: bool
) -> tuple[int, ...]:
    """Return the inputs that go with failure (n,), among the rows (n,) that were `tried`."""
    if not failed[tried].any():
        return ()
    columns = [own.take(tried) if keeps_blanks else _filled(own.take(tried)) for own in columns]
    codes = np.array([column.level_numbers() for column in columns], float)
    numeric = np.array([column.is_numeric for column in columns])
    found = [own.numbers for own in repeating_inputs(codes, numeric)]
    found += [] if labels is None else [labels.take(tried).level_numbers()]
    return inputs_behind(failed[tried], columns, min([repeat_groups(codes), *found], key=np.max))


def _filled(column: Column) -> Column:
    """A blank that makes its row fail is no cause of failure, so a value at random stands in."""
    if not (blank := column.missing).any() or blank.all():
        return column
    stand_ins = np.random.default_rng(0).choice(column.values[~blank], len(blank))
    return replace(column, values=np.where(blank, stand_ins, column.values))


def inputs_behind(failed: Bools, columns: Sequence[Column], groups: Ints) -> tuple[int, ...]:
    """Return the inputs that tell the `failed` rows (n,) from the others, if any do.

    Each input, each pair and all together have a chi-squared score. The best of those is judged
    against shuffles, because a few failures are far from normal. Rows of one of the `groups` (n,)
    fail together, and so count once.
    """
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
    if not (varying := tuple(i for i, own in enumerate(scores) if len(own))):
        return ()
    squares: list[tuple[tuple[int, ...], Floats]] = [((i,), scores[i]) for i in varying]
    for i, j in combinations(varying if len(varying) <= _MOST_PAIRED else (), 2):
        product = contrasts[i][0] * contrasts[j][0]
        joint = (product @ marks / (product.std() or 1.0))[None] ** 2
        mains = scores[i][:_PAIRED_DEGREES], scores[j][:_PAIRED_DEGREES]
        squares += [((i, j), joint), ((i, j), np.vstack([*mains, joint]))]
    squares.append((varying, np.array([scores[i][0] for i in varying])))
    levels = np.array([scipy.special.chdtrc(len(own), own.sum(axis=0)) for _, own in squares])
    if np.mean(levels.min(axis=0) <= levels[:, 0].min()) > _LEVEL:
        return ()
    alone = np.compress(levels[: len(varying), 0] < _NAMING_LEVEL / np.sqrt(len(varying)), varying)
    best = squares[int(np.argmin(levels[:, 0]))][0]
    if best is varying:
        best = tuple(i for i in varying if scores[i][0, 0] > _CONTRIBUTES) or varying
    return tuple(sorted({*alone.tolist(), *best}))


def _contrasts(column: Column, rows: Ints) -> Floats:
    """Return functions (k, m) of an input on m rows, uncorrelated and with a variance of 1."""
    values, missing = column.values[rows], column.missing[rows]
    if column.is_numeric:
        ranks = ranks_of(values) / len(values) - 0.5
        raw = [ranks**degree for degree in range(1, _DEGREES + 1)]
    else:
        raw = [values == label for label, _ in Counter(values.tolist()).most_common(_MOST_LEVELS)]
    kept = [np.ones(len(rows))]
    for function in (*raw, missing):
        rest = function - np.dot(kept, function) @ kept / len(rows)
        if rest.std() > 1e-6:
            kept.append(rest / rest.std())
    return np.array(kept)[1:]
