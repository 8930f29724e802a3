"""Spotting an input that is a function of another."""

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.jit import kernel


@kernel
def functions_of(columns: Floats, orders: Ints, variety: Floats) -> Bools:
    """Return whether column j is a function of column i, as a matrix (p, p) indexed [i, j].

    In the order `orders[i]` of column i, it then never differs between ties, and it turns between
    rising and falling far less often than by chance. `variety` (p,) is the chance that two rows of
    a column differ.
    """
    p, n = columns.shape
    found = np.zeros((p, p), np.bool_)
    for i in range(p):
        for j in range(p):
            ties = turns = 0
            direction, is_possible = 0.0, i != j
            for step in range(1, n):
                row, before = orders[i, step], orders[i, step - 1]
                change = columns[j, row] - columns[j, before]
                if columns[i, row] == columns[i, before]:
                    ties += 1
                    is_possible &= change == 0.0
                elif change != 0.0:
                    turns += change * direction < 0.0
                    direction = 1.0 if change > 0.0 else -1.0
                if not is_possible or (ties == 0 and turns > 8 + n // 20):
                    is_possible = False
                    break
            by_chance = (n - ties) * variety[j]
            is_smooth = by_chance >= 12 and turns <= 0.06 * by_chance
            found[i, j] = is_possible and (is_smooth or (2 * ties >= n and ties * variety[j] >= 12))
    return found
