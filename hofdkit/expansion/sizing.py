"""How rich a basis the rows can support, and which requests cannot be met."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import prod, sqrt

import numpy as np

from hofdkit.errors import InputError
from hofdkit.options.checked import Options
from hofdkit.remarks.remark import phrase
from hofdkit.runtime.memory import require_memory

# With fewer rows for each subset of a term's inputs, chance decides how the term is split.
ROWS_A_SUBSET = 25
# About how many of many inputs get a close look.
CLOSE_INPUTS = 24
# Each order doubles the work of orthogonalising a term, which on rows is far greater.
_HIGHEST_EXACT, _HIGHEST_SAMPLED = 6, 4
_MOST_AUTOMATIC = 32
_MOST_ORTHOGONAL = 14
# Multiply-adds to project one term, which a search does hundreds of times.
_AUTOMATIC_WORK, _REQUESTED_WORK = 1e10, 1e11
# About how many orthogonalised atoms a working set holds on all rows, copies included.
_HELD_ATOMS = 450


def automatic_size(effective: float) -> int:
    """Return the number of functions to offer for one input, on so many effective rows."""
    return max(2, min(round(1.2 * sqrt(effective)), int(effective / 4), _MOST_AUTOMATIC))


def supported_order(sets: Iterable[tuple[int, float]]) -> int:
    """Return the highest order for sets of dependent inputs, by their sizes and effective rows."""
    highest = _HIGHEST_EXACT
    for size, rows in sets:
        # A term is projected on each subset of its inputs, and each needs rows of its own.
        order = int(np.clip(np.log2(rows / ROWS_A_SUBSET), 2, _HIGHEST_SAMPLED))
        # Between sets the projection is exact, so one that fits in a term limits nothing.
        highest = min(highest, order) if size > order else highest
    return highest


def require_room(sizes: Sequence[int], order: int, n: int) -> None:
    """Refuse at once a fit on n rows that cannot be held, where the inputs have these sizes."""
    # The inputs in float64, all functions in float32, those of a close look again, and recipes.
    close = sum(sorted(sizes)[-CLOSE_INPUTS:])
    require_memory(
        n * (8.0 * len(sizes) + 4.0 * sum(sizes) + 4.0 * close) + 8.0 * np.dot(sizes, sizes),
        f"A table of {sum(sizes):,} basis functions on {n:,} rows",
        "Lower {@degree}, or use fewer rows or inputs.",
    )
    # Each subset of k inputs has a Gram matrix of 4^k entries, and these add up to 5^order.
    require_memory(
        8.0 * 5.0 ** min(order, 400),
        phrase("Orthogonalising one term of {@order=}", order=order),
        "Lower {@order}: terms of more than three inputs can seldom be told from runs.",
    )


def orthogonal_limits(
    contrasts: Mapping[int, int | None], options: Options, order: int, effective: float, n: int
) -> tuple[int, int | None]:
    """Return the automatic size and the cap on degrees for an orthogonalised dictionary.

    Projecting a product on as many lower-order atoms as there are `effective` rows, of n in all,
    would erase it. What is automatic is lowered until they are a quarter of the rows, and what is
    explicit is refused where they are more than nine tenths. `contrasts` is None for a numeric
    input.
    """
    caps: list[int | None] = [options.cap]
    if options.interaction_degree == "auto":
        caps = list(range(max(_MOST_ORTHOGONAL, order), order - 1, -1))
    largest = min(automatic_size(effective), _MOST_ORTHOGONAL)
    counts = {}
    # Lower the size and the cap together.
    for step in range(max(largest, len(caps))):
        size, cap = max(largest - step, 1), caps[min(step, len(caps) - 1)]
        shapes = [(k or options.degrees[i] or size, k is not None) for i, k in contrasts.items()]
        counts[size, cap] = _lower_order_atoms(sorted(shapes)[-order:], cap)
        if counts[size, cap] <= min(effective / 4, sqrt(_AUTOMATIC_WORK / n)):
            break
    limits = min(counts, key=counts.__getitem__)
    _require_projection(counts[limits], order, effective, n)
    return limits


def _require_projection(count: int, order: int, effective: float, n: int) -> None:
    fact = (
        "With {@dictionary='orthogonal'}, a term of {@order=} is projected on {count:,} "
        "lower-order atoms"
    )
    remedy = "Lower {@degree}, {@interaction_degree} or {@order}, or use {@dictionary='product'}."
    fields = {"order": order, "count": count, "effective": effective, "n": n, "work": n * count**2}
    if count > 0.9 * effective:
        cause = ", which {effective:,.0f} rows cannot support: nothing would be left of it. "
        raise InputError(phrase(fact + cause + remedy, **fields))
    what = phrase(fact + ". On {n:,} rows that", **fields)
    require_memory(8.0 * n * (count + _HELD_ATOMS), what, remedy)
    if n * count**2 > _REQUESTED_WORK:
        cause = " takes about {work:.0e} operations for each of hundreds of terms, and so hours. "
        raise InputError(phrase(what.template + cause + remedy, **fields))


def _lower_order_atoms(shapes: list[tuple[int, bool]], cap: int | None) -> int:
    """Count the atoms of fewer than all these inputs, each given by its size and its flatness."""
    count = 1
    for order in range(1, len(shapes)):
        for subset in combinations(shapes, order):
            if cap is None or order == 1:
                count += prod(size for size, _ in subset)
                continue
            by_degree = np.ones(1)
            for size, is_flat in subset:
                by_degree = np.convolve(by_degree, [0, size] if is_flat else [0] + [1] * size)
            count += int(by_degree[: cap + 1].sum())
    return count
