"""Drive an active-set kernel: fetch the Gram rows that it asks for, and gather its steps."""

from collections.abc import Callable

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.errors import InputError, is_count
from hofdkit.kernels.active_set import FULL, Steps, empty_set
from hofdkit.selectors.protocol import Problem

# Paths usually end long before their limit, so room is made a block at a time.
_BLOCK = 64


def check_steps(selector: str, steps: object) -> None:
    """Refuse a limit on the steps that is neither None nor a positive integer."""
    if steps is not None and not is_count(steps):
        raise InputError(
            f"The {selector} option steps must be a positive integer or None, not {steps!r}."
        )


def follow(
    solver: Callable[..., int], problem: Problem, steps: int | None, *extras: object
) -> tuple[Floats, Ints, Floats]:
    """Run `solver`, which is also given `extras`, for `steps` or else the problem's limit.

    Returns
    -------
    coefficients : ndarray of shape (s, m)
    atoms : ndarray of shape (m,)
    levels : ndarray of shape (s,)
    """
    gram, size = problem.gram, len(problem.xty)
    left = int(steps or problem.max_steps)
    state = empty_set(problem.xty, min(size, problem.max_atoms))
    penalty = np.array(problem.penalty, np.float64)
    rows, levels = [], []
    outcome = FULL
    while outcome == FULL and left:
        room = min(left, _BLOCK)
        block = Steps(np.zeros(1, np.int64), np.zeros((room, size)), np.empty(room))
        while (outcome := solver(state, block, gram.values, gram.known, penalty, *extras)) >= 0:
            gram.column(outcome)
        rows.append(block.coefficients[: block.filled[0]])
        levels.append(block.levels[: block.filled[0]])
        left -= room
    coefficients = np.concatenate(rows)
    atoms = np.flatnonzero(coefficients.any(axis=0))
    return coefficients.take(atoms, axis=1), atoms, np.concatenate(levels)
