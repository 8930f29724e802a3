"""Laying out a pass over many products, and keeping the best entries of each tile."""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.jit import kernel

_STRETCH = 64


@kernel
def gather(table: Floats, functions: Ints, rows: Ints, out: Floats) -> None:
    """Fill out (k, m) with k functions of a table (c, n), on m of its rows."""
    for k in range(len(functions)):
        row, given = out[k], table[functions[k]]
        for r in range(len(rows)):
            row[r] = given[np.uint64(rows[r])]


@kernel
def keep_best(
    products: Floats,
    parents: Ints,
    parent_penalties: Floats,
    columns: Ints,
    column_penalties: Floats,
    scores: Floats,
    places: Ints,
) -> None:
    """Offer each entry of products (s, c), squared and over its penalty, to a heap of the best.

    A row of `parents` (s, 3 + order) is a parent's number, the first column number and the highest
    degree that it may meet, and then its inputs. A row of `columns` (c, 3) is a column's number,
    degree and input. `scores` (h,) is a min-heap, and `places` (h, 2) holds its two numbers.
    """
    for s in range(len(parents)):
        row, penalty = products[s], parent_penalties[s]
        for start in range(max(parents[s, 1] - columns[0, 0], 0), len(columns), _STRETCH):
            stop = min(start + _STRETCH, len(columns))
            # Nearly every stretch has nothing to offer, which a loop without branches shows.
            floor, above = scores[0], 0
            for at in range(np.uint64(start), np.uint64(stop)):
                above += row[at] * row[at] > floor * (penalty + column_penalties[at])
            if not above:
                continue
            for c in range(start, stop):
                square = row[c] * row[c]
                if square <= scores[0] * (penalty + column_penalties[c]):
                    continue
                allowed = columns[c, 1] <= parents[s, 2]
                for j in range(3, parents.shape[1]):
                    allowed &= parents[s, j] != columns[c, 2]
                if allowed:
                    score = square / (penalty + column_penalties[c])
                    _replace_least(scores, places, score, parents[s, 0], columns[c, 0])


@kernel
def _replace_least(scores: Floats, places: Ints, score: float, parent: int, column: int) -> None:
    at = 0
    while 2 * at + 1 < len(scores):
        child = 2 * at + 1
        if child + 1 < len(scores) and scores[child + 1] < scores[child]:
            child += 1
        if scores[child] >= score:
            break
        scores[at], places[at, 0], places[at, 1] = scores[child], places[child, 0], places[child, 1]
        at = child
    scores[at], places[at, 0], places[at, 1] = score, parent, column
