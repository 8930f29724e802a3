"""L2-boosting on a Gram matrix (the paper's Algorithm 2)."""

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.jit import kernel

_PLACE = 2**20 - 1


@kernel
def boost(
    gram: Floats,
    known: Bools,
    correlations: Floats,
    priorities: Floats,
    step: float,
    max_atoms: int,
    picks: Ints,
    amounts: Floats,
    done: int,
) -> tuple[int, int]:
    """Take steps from number `done` on, recording each in picks and amounts (steps,).

    `correlations` (k,) of the unit-norm atoms with the residual are updated in place. Each step
    takes the atom with the largest `priorities * |correlation|`. Returns the steps done, and the
    Gram row that is needed to go on, or −1 at the end.
    """
    used, count = np.zeros(len(priorities), np.bool_), 0
    scores = np.empty(len(priorities))
    bits = scores.view(np.int64)
    for s in range(done):
        count += not used[picks[s]]
        used[picks[s]] = True
    for s in range(done, len(picks)):
        for j in range(len(priorities)):
            scores[j] = abs(correlations[j]) * priorities[j]
        # Positive floats rank as their bits do, and only a maximum of integers vectorises. The
        # last few bits carry the place, so the first of near equals wins.
        largest = 0
        for j in range(len(priorities)):
            largest = max(largest, (bits[j] | _PLACE) - j)
        best = _PLACE - (largest & _PLACE)
        if scores[best] < 1e-14 or (count >= max_atoms and not used[best]):
            return s, -1
        if not known[best]:
            return s, best
        count += not used[best]
        used[best] = True
        amount, row = step * correlations[best], gram[best]
        picks[s], amounts[s] = best, amount
        for j in range(len(priorities)):
            correlations[j] -= amount * row[j]
    return len(picks), -1
