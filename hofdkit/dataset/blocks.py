"""Rows that belong together, and so are held out together and count as one piece of evidence."""

from collections.abc import Iterator
from math import exp, sqrt
from typing import Any, NamedTuple

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.arguments import read_labels
from hofdkit.dataset.columns import Column
from hofdkit.dataset.designs import chains
from hofdkit.dataset.folds import FOLDS, effective_rows
from hofdkit.dataset.serial import Series, find_series
from hofdkit.errors import InputError, require_names
from hofdkit.kernels.codes import number_rows
from hofdkit.remarks.remark import Remarks, phrase
from hofdkit.remarks.wording import remark

# Two inputs with this many values each do not repeat together by chance; nor three with the fewer.
BLOCK_VALUES, BLOCK_VALUES_OF_THREE = 10, 5
# Rounding lets blocks share a value, so an input marks blocks if it has a value for this many.
BLOCKS_A_VALUE, PAIR_BLOCKS_A_VALUE = 3, 2
# With more blocks than this share of the rows, repeats are chance copies and not a design.
MOST_BLOCKS = 0.75
# Blocks are of like sizes, so that they count as at least this share of their number.
EVEN_BLOCKS = 0.3
# A series that is worth fewer independent rows than this cannot show how slowly it moves.
SHORT_SERIES = 20
_MOST_TRIED = 20


class Repeats(NamedTuple):
    """Inputs that repeat together, and the number (n,) of their combination in each row."""

    inputs: list[int]
    numbers: Ints


def split_blocks(
    blocks: Any, X: Any, columns: list[Column], names: list[str]
) -> tuple[list[Column], list[str], Column | None]:
    """Check the `blocks` argument. Returns the inputs, their names, and any labels of blocks."""
    if blocks is None or (isinstance(blocks, str) and blocks == "auto"):
        return columns, names, None
    if not isinstance(blocks, str):
        return columns, names, read_labels(blocks, X, len(columns[0].values), "blocks")
    require_names([blocks], names, "blocks")
    if len(names) == 1:
        raise InputError(f"X has only the column {blocks!r}, which names the blocks. Add inputs.")
    at = names.index(blocks)
    return columns[:at] + columns[at + 1 :], names[:at] + names[at + 1 :], columns[at]


def choose_blocks(
    labels: Column | None, columns: Floats, numeric: Bools, names: list[str], may_be_serial: bool
) -> tuple[Ints | None, Remarks]:
    """Number the blocks (n,) from their labels, or else from the inputs (p, n)."""
    n = columns.shape[1]
    for most in (1, 2) if labels is None else ():
        if (linked := chains(columns, most)) is not None and linked[-1] + 1 >= FOLDS:
            return linked, Remarks((remark("chained_blocks", count=linked[-1] + 1, n=n),))
    found = list(repeating_inputs(columns, numeric))
    # Of nested blocks take the outer ones: replicates of one another must not train each other.
    found = [a for a in found if not any(_is_coarser(b.numbers, a.numbers) for b in found)]
    given = None if labels is None else _numbered_labels(labels)
    if given is None and may_be_serial and (series := find_series(columns)) is not None:
        finest = max((own.numbers for own in found), key=np.max, default=np.arange(n))
        if finest.max() > series.stretches.max():
            return _in_stretches(series, finest, names)
    open_to = [own for own in found if given is None or _is_coarser(own.numbers, given)]
    if open_to:
        inputs, blocks = max(open_to, key=lambda own: int(own.numbers.max()))
        note = remark(
            "found_blocks", inputs=[names[i] for i in inputs], count=blocks.max() + 1, n=n
        )
    elif given is not None:
        blocks, note = given, remark("given_blocks", count=given.max() + 1, n=n)
    else:
        return None, Remarks()
    crossed = (
        remark("crossed_blocks", inputs=[names[i] for i in inputs], count=numbers.max() + 1)
        for inputs, numbers in found
        if len(number_rows(np.column_stack([blocks, numbers]))[0]) > numbers.max() + 1
    )
    return blocks, Remarks((note,), tuple(crossed))


def _in_stretches(series: Series, blocks: Ints, names: list[str]) -> tuple[Ints, Remarks]:
    """Return the stretches (n,) of a series as its blocks, without parting shorter `blocks`."""
    leaders, n = np.unique(blocks, return_index=True)[1], len(blocks)
    stretches = _numbered(series.stretches[leaders[blocks]])
    inputs, worth = [names[i] for i in series.inputs], n / series.time
    note = remark("serial_rows", inputs=inputs, n=n, worth=worth, count=stretches.max() + 1)
    is_short = worth < SHORT_SERIES
    return stretches, Remarks((note,), (remark("short_series", worth=worth),) * is_short)


def _numbered_labels(labels: Column) -> Ints:
    numbers = Column(labels.values.astype(object)).level_numbers()
    if (count := int(numbers.max()) + 1) < FOLDS:
        cause = (
            "{@blocks} has only {count} labels, and holding blocks out needs {fewest}. Leave it "
            "out, and give the column as a categorical input."
        )
        raise InputError(phrase(cause, count=count, fewest=FOLDS))
    return numbers


def constant_within(columns: Floats, blocks: Ints) -> Bools:
    """Return which inputs (p,) have one value in each block."""
    leaders = np.unique(blocks, return_index=True)[1][blocks]
    return np.array([np.array_equal(x, x[leaders], equal_nan=True) for x in columns])


def repeating_inputs(columns: Floats, numeric: Bools) -> Iterator[Repeats]:
    """Find sets of many-valued inputs (p, n) that have few combinations between them.

    The inputs of a grid repeat too, but in every combination. Factors alone are no sign of blocks,
    since a town and its county may be just what is asked about.
    """
    n, rng = columns.shape[1], np.random.default_rng(0)
    # Blocks of two leave dozens of ties among so many rows, and most tables have none.
    some = np.sort(columns[:, rng.choice(n, min(n, int(8 * sqrt(n))), replace=False)], axis=1)
    ties = np.count_nonzero(some[:, 1:] == some[:, :-1], axis=1)
    is_varied = some.shape[1] - ties >= BLOCK_VALUES_OF_THREE
    tied = np.flatnonzero(is_varied & (ties > 0)).tolist()
    codes = {i: _numbered(columns[i]) for i in tied}
    counts = {i: int(own.max()) + 1 for i, own in codes.items()}
    left = sorted((i for i in counts if counts[i] <= MOST_BLOCKS * n), key=counts.__getitem__)
    for _ in range(_MOST_TRIED):
        if len(left) < 2:
            return
        first = left.pop()
        inputs, numbers = [first], codes[first]
        for i in reversed(left):
            if (joint := _together(numbers, codes[i], counts[i])) is not None:
                inputs, numbers = [*inputs, i], joint
        left = [i for i in left if i not in inputs]
        # Inputs that are mostly zero, or blank, make one large group among single rows.
        is_even = effective_rows(np.ones(n), numbers) > EVEN_BLOCKS * (numbers.max() + 1)
        # Two rounded measurements of one thing have few combinations too, so two must match well.
        is_close = len(inputs) > 2 or numbers.max() < PAIR_BLOCKS_A_VALUE * counts[first]
        if is_even and is_close and numeric[inputs].any() and _are_several(columns, inputs, counts):
            yield Repeats(sorted(inputs), numbers)


def _together(numbers: Ints, codes: Ints, count: int) -> Ints | None:
    """Return the combinations with one more input, if they are far fewer than chance makes."""
    n, so_far = len(numbers), int(numbers.max()) + 1
    if so_far > BLOCKS_A_VALUE * count:
        return None
    first, joint = number_rows(np.column_stack([numbers, codes]))
    by_chance = so_far * count * (1 - exp(-n / (so_far * count)))
    most = min(MOST_BLOCKS * by_chance, BLOCKS_A_VALUE * count)
    return joint if len(first) <= most else None


def _are_several(columns: Floats, inputs: list[int], counts: dict[int, int]) -> bool:
    """A radius and its area repeat together in any grid, so monotone copies count once."""
    distinct: list[int] = []
    for i in inputs:
        steps = (np.diff(columns[i][np.lexsort([columns[i], columns[j]])]) for j in distinct)
        turned = (np.diff(columns[i][np.lexsort([-columns[i], columns[j]])]) for j in distinct)
        if not any((a >= 0).all() or (b <= 0).all() for a, b in zip(steps, turned, strict=True)):
            distinct.append(i)
            if len(distinct) >= (2 if counts[i] >= BLOCK_VALUES else 3):
                return True
    return False


def _numbered(x: Floats | Ints) -> Ints:
    return np.unique(x, return_inverse=True)[1]


def _is_coarser(outer: Ints, inner: Ints) -> bool:
    pairs = len(number_rows(np.column_stack([outer, inner]))[0])
    return bool(outer.max() < inner.max() and pairs == inner.max() + 1)
