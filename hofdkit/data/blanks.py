"""Blanks that mean "does not apply": finding the input that says where they are."""

from collections.abc import Sequence
from math import lgamma, log

from hofdkit import thresholds
from hofdkit.arrays import Bools
from hofdkit.data.columns import Column


def determiners(columns: Sequence[Column]) -> dict[int, int | None]:
    """For each column with blanks, return another whose values say where they are, or None."""
    blanks = {i: own for i, own in enumerate(c.missing for c in columns) if own.any()}
    found: dict[int, int | None] = {}
    # A column with fewer blanks comes first, so that no two can be each other's cause.
    for i in sorted(blanks, key=lambda i: blanks[i].sum()):
        causes = [j for j in range(len(columns)) if j not in blanks] + list(found)
        found[i] = next(
            (j for j in causes if _separates(columns[j], blanks[i], len(columns))), None
        )
    return found


def _separates(column: Column, blank: Bools, tried: int) -> bool:
    """Whether some levels of a column, or its values beyond a threshold, mark just these rows."""
    n, count, known = len(blank), int(blank.sum()), ~column.missing
    if count == n or not blank[~known].all():
        return False
    inside, outside = column.values[blank & known], column.values[~blank]
    is_threshold = column.is_numeric and (
        not len(inside) or inside.max() < outside.min() or inside.min() > outside.max()
    )
    levels = 1
    if not is_threshold:
        first = set(inside.tolist())
        if any(value in first for value in outside):
            return False
        levels = len(first) + len(set(outside.tolist()))
    patterns = lgamma(n + 1) - lgamma(count + 1) - lgamma(n - count + 1)
    return log(tried) + levels * log(2) - patterns < log(thresholds.BLANKS_BY_CHANCE)
