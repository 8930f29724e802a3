"""How rich a basis the rows can support."""

from collections.abc import Mapping
from itertools import combinations
from math import prod, sqrt

from hofdkit.errors import InputError
from hofdkit.fitting.atoms import rank_grid
from hofdkit.fitting.options import Options

_MOST_AUTOMATIC = 32
_MOST_ORTHOGONAL = 14


def automatic_size(rows: float) -> int:
    """Return the number of functions to offer for one input."""
    return max(2, min(round(1.2 * sqrt(rows)), int(rows / 4), _MOST_AUTOMATIC))


def orthogonal_limits(
    contrasts: Mapping[int, int | None], options: Options, order: int, rows: float
) -> tuple[int, int | None]:
    """Return the automatic size and the cap on degrees for an orthogonalised dictionary.

    Projecting a product on as many lower-order atoms as there are rows would erase it. What is
    automatic is lowered until they are a quarter of the rows, and what is explicit is refused
    where they are more than nine tenths. `contrasts` is None for a numeric input.
    """
    caps: list[int | None] = [options.cap]
    if options.interaction_degree == "auto":
        caps = list(range(max(_MOST_ORTHOGONAL, order), order - 1, -1))
    largest = min(automatic_size(rows), _MOST_ORTHOGONAL)
    # Lower the size and the cap together.
    attempts = [
        (max(largest - step, 1), caps[min(step, len(caps) - 1)])
        for step in range(max(largest, len(caps)))
    ]
    counts = []
    for size, cap in attempts:
        shapes = [(k or options.degrees[i] or size, k is not None) for i, k in contrasts.items()]
        counts.append(_lower_order_atoms(sorted(shapes)[-order:], cap))
        if counts[-1] <= rows / 4:
            return size, cap
    if counts[-1] > 0.9 * rows:
        raise InputError(
            f"With dictionary='orthogonal', a term of order={order} is projected on {counts[-1]} "
            f"lower-order atoms, which {rows:.0f} rows cannot support: nothing would be left of "
            "it. Lower `degree`, `interaction_degree` or `order`, or use dictionary='product'."
        )
    return attempts[counts.index(counts[-1])]


def _lower_order_atoms(shapes: list[tuple[int, bool]], cap: int | None) -> int:
    count = 1
    for size in range(1, len(shapes)):
        for subset in combinations(shapes, size):
            sizes, flat = zip(*subset, strict=True)
            count += prod(sizes) if cap is None or size == 1 else len(rank_grid(sizes, flat, cap))
    return count
