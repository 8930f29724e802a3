"""Blanks that mean "does not apply": finding the input that says where they are."""

from collections.abc import Sequence
from math import lgamma, log

import numpy as np

from hofdkit.arrays import Bools, Ints
from hofdkit.dataset.columns import Column

# A column determines blanks only if chance would separate them so cleanly less often than this.
BLANKS_BY_CHANCE = 1e-3
# A few failed runs must not hide that, so this share of the blank or filled rows may differ.
BLANK_EXCEPTIONS = 0.05
# A number with more values cannot stand for a set of them, as a category can: it names a block.
MOST_BRANCHES = 10


def determiners(columns: Sequence[Column]) -> dict[int, int | None]:
    """For each column with blanks, return another whose values say where they are, or None."""
    missing = [column.missing for column in columns]
    order = sorted(range(len(columns)), key=lambda i: missing[i].sum())
    if not missing[order[-1]].any():
        return {}
    levels = [
        column.take(~own).level_numbers() for column, own in zip(columns, missing, strict=True)
    ]
    needed = log(len(columns) / BLANKS_BY_CHANCE)
    found: dict[int, int | None] = {}
    for place, i in enumerate(order):
        if missing[i].any():
            # Only a column with fewer blanks can be the cause, so no two are each other's.
            evidence = {
                j: _evidence(missing[i], missing[j], levels[j], columns[j].is_numeric, needed)
                for j in order[:place]
            }
            best = max(evidence, key=evidence.__getitem__, default=None)
            found[i] = best if best is not None and evidence[best] > needed else None
    return found


def _evidence(blank: Bools, unknown: Bools, levels: Ints, is_ordered: bool, needed: float) -> float:
    """Return the log odds against chance that a column marks the `blank` rows (n,) so well.

    It may do so by some of its `levels`, by a threshold, or by being `unknown` itself.
    """
    if not len(known := blank[~unknown]):
        return 0.0
    has_branches = not is_ordered or levels.max() < MOST_BRANCHES
    if is_ordered and levels.max() >= 2 * MOST_BRANCHES:
        # Rows that share one of so many values are a block, and one piece of evidence.
        levels, known = np.divmod(np.unique(2 * levels + known), 2)
        known, unknown, blank = known > 0, unknown[unknown], blank[unknown]
        blank, unknown = np.append(blank, known), np.append(unknown, np.zeros(len(known), bool))
    n, count = len(blank), int(blank.sum())
    blanks, filled = np.bincount(levels, known), np.bincount(levels, ~known)
    # Each rule has its exceptions, and the logarithm of the number of such rules.
    rules = [(np.minimum(blanks, filled).sum(), len(blanks) * log(2))] * bool(has_branches)
    if is_ordered:
        misses = np.append(0, (filled - blanks).cumsum()) + blanks.sum()
        rules.append((min(misses.min(), len(known) - misses.max()), log(2 * len(misses))))
    unmarked = min(blank[unknown].sum(), (~blank[unknown]).sum())
    most = BLANK_EXCEPTIONS * min(count, n - count)
    best = 0.0
    for wrong, cost in rules:
        # Sharing its own blanks is no sign that its values explain the others.
        by_values = _patterns(len(known), int(known.sum())) - _patterns(len(known), wrong) - cost
        if wrong + unmarked <= most and by_values > needed:
            best = max(best, _patterns(n, count) - _patterns(n, wrong + unmarked) - cost)
    # A twin with the same blanks is the cause only for want of a better one.
    if not best and (wrong := (blank != unknown).sum()) <= most:
        best = min(_patterns(n, count) - _patterns(n, wrong), needed + 1e-6)
    return best


def _patterns(n: float, count: float) -> float:
    return lgamma(n + 1) - lgamma(count + 1) - lgamma(n - count + 1)
