"""Spotting an input that is a function of another."""

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.jit import kernel


@kernel
def functions_of(columns: Floats, orders: Ints, variety: Floats, is_rounded: Bools) -> Bools:
    """Return whether column j is a function of column i, as a matrix (p, p) indexed [i, j].

    In the order `orders[i]` of column i, it then never differs between ties, and it turns between
    rising and falling far less often than by chance. `variety` (p,) is the chance that two rows of
    a column differ. The ties of a column that `is_rounded` (p,) may hide different values, so there
    the turns alone can decide.
    """
    p, n = columns.shape
    found, rows = np.zeros((p, p), np.bool_), np.empty((n, p))
    for j in range(p):
        for r in range(n):
            rows[r, j] = columns[j, r]
    # All the columns j move together, so that the inner loops vectorise.
    for i in range(p):
        ties, turns, directions, possible = 0, np.zeros(p), np.zeros(p), np.ones(p)
        possible[i], agrees = 0.0, np.ones(p)
        before = rows[orders[i, 0]]
        for step in range(1, n):
            row, left = rows[orders[i, step]], 0.0
            ties += row[i] == before[i]
            most = 8.0 + n // 16
            if row[i] == before[i]:
                for j in range(p):
                    agrees[j] *= row[j] == before[j]
                    possible[j] *= max(agrees[j], 1.0 * is_rounded[i])
                    left += possible[j]
            else:
                for j in range(p):
                    sign = 1.0 * (row[j] > before[j]) - 1.0 * (row[j] < before[j])
                    turns[j] += sign * directions[j] < 0.0
                    directions[j] = sign + (1.0 - sign * sign) * directions[j]
                    possible[j] *= max(1.0 * (turns[j] <= most), agrees[j] * (ties > 0))
                    left += possible[j]
                before = row
            if not left:
                break
        for j in range(p):
            by_chance = (n - ties) * variety[j]
            is_smooth = by_chance >= 12 and turns[j] <= 0.06 * by_chance
            is_tabulated = agrees[j] > 0 and 2 * ties >= n and ties * variety[j] >= 12
            found[i, j] = possible[j] > 0 and (is_smooth or is_tabulated)
    return found
