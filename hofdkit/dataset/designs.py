"""Recognising designs that need their own analysis, or that cannot answer the question."""

from itertools import combinations

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.columns import Column
from hofdkit.dataset.folds import level_codes
from hofdkit.kernels.codes import number_rows
from hofdkit.remarks.remark import Remark
from hofdkit.remarks.wording import remark

# Up to this many runs, an array whose main effects use half of them leaves a search nothing.
SMALL_ARRAY = 36
# A design shows in its first rows, and a few failed or added runs must not hide it.
_INSPECTED_ROWS, _INSPECTED_CELLS = 5000, 2_000_000
_INSPECTED_INPUTS, _MOST_ROWS = 50, 0.9
# Each trajectory ends in a jump, so fewer of its steps can be short.
_MOST_STEPS = 0.6


def design_warning(columns: Floats) -> Remark | None:
    """Say what the design of these varying inputs (p, n) cannot show, if anything."""
    p, n = columns.shape
    if p < 2:
        return None
    if _is_one_at_a_time(columns[:, :: -(-n // _inspected_rows(p))]):
        return remark("one_at_a_time")
    first = columns[:, : _inspected_rows(p)]
    if (linked := chains(first, most=1)) is not None:
        return remark("trajectories", length=round(len(linked) / (linked[-1] + 1)))
    p = len(first := first[:: -(-p // _INSPECTED_INPUTS)])
    # Squares overflow or vanish in extreme units. A power of two rescales without rounding.
    first = np.ldexp(first, -np.frexp(np.fmax.reduce(np.abs(first), axis=1))[1][:, None])
    steps = np.diff(first, axis=1)
    # On a curve each step is much like the last. Between random rows it is not.
    is_gentle = np.abs(np.diff(steps, axis=1)) < 0.1 * first.std(axis=1, keepdims=True)
    is_smooth = is_gentle.mean(axis=1) > 0.5
    is_smooth &= np.mean(steps != 0, axis=1) > _MOST_ROWS
    return remark("curves") if is_smooth.sum() >= max(2, 2 * p / 3) else None


def _is_one_at_a_time(columns: Floats) -> bool:
    # Two such rows differ in two inputs at most, which is far quicker to rule out.
    some = columns[:, :: -(-columns.shape[1] // 100)]
    if np.mean((~_same(some[:, 1:], some[:, :-1])).sum(axis=0) <= 2) < 0.5:
        return False
    moved = (~_same(columns, _commonest(columns))).sum(axis=0)
    return bool(
        moved.max() <= 1 or (np.mean(moved <= 1) > _MOST_ROWS and np.mean(moved == 0) < 0.5)
    )


def chains(columns: Floats, most: int = 2) -> Ints | None:
    """Number the runs (n,) of rows that differ from the last in `most` inputs or fewer.

    Morris's trajectories move one input a step, and Saltelli's design two. A grid in order does
    too, but one of its inputs moves at every step, and it has every combination.
    """
    p = len(columns)
    most, first = min(most, p // 2), columns[:, : _inspected_rows(p)]
    moves = ~_same(first[:, 1:], first[:, :-1])
    is_short = (moves.sum(axis=0) >= 1) & (moves.sum(axis=0) <= most)
    if is_short.mean() < _MOST_STEPS or moves.mean(axis=1).max() > 0.75:
        return None
    numbers = level_codes(first)
    if np.log(numbers.max(axis=0) + 1).sum() <= np.log(1.25 * len(number_rows(numbers)[0])):
        return None
    jumps = (~_same(columns[:, 1:], columns[:, :-1])).sum(axis=0) > most
    return np.append(0, np.cumsum(jumps))


def is_small_orthogonal_array(columns: list[Column], fewest: int) -> bool:
    """Whether every pair of inputs is balanced, on too few rows for a search.

    That is fewer than `fewest`, or so few that the main effects use half of them.
    """
    n = len(columns[0].values)
    if n > SMALL_ARRAY or any(column.missing.any() for column in columns):
        return False
    codes = [own for own in map(Column.level_numbers, columns) if own.any()]
    dof = sum(int(own.max()) for own in codes)
    if len(codes) < 2 or dof >= n or (n >= fewest and (len(codes) < 3 or 2 * dof < n - 1)):
        return False
    for a, b in combinations(codes, 2):
        table = np.zeros((a.max() + 1, b.max() + 1), int)
        np.add.at(table, (a, b), 1)
        if (n * table != np.outer(table.sum(axis=1), table.sum(axis=0))).any():
            return False
    return True


def _inspected_rows(p: int) -> int:
    return max(min(_INSPECTED_ROWS, _INSPECTED_CELLS // p), 100)


def _same(a: Floats, b: Floats) -> Bools:
    return np.asarray((a == b) | (np.isnan(a) & np.isnan(b)))


def _commonest(columns: Floats) -> Floats:
    """Return each input's value (p, 1) in most rows. Where it has none, any value will do."""
    ordered = np.sort(columns, axis=1)
    # One input takes the base value in at least a third of the rows, as long as two are swept.
    third = max(ordered.shape[1] // 3 - 1, 1)
    starts = (ordered[:, third:] == ordered[:, :-third]).argmax(axis=1)
    return np.take_along_axis(ordered, starts[:, None], axis=1)
