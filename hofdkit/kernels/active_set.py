"""FoBa and the Lasso path, which both keep a Cholesky factor of the active atoms' Gram matrix.

They share a file because a kernel may call only kernels of its own. Each runs until it needs a
Gram row that is not known, or room for more steps, and resumes from its `ActiveSet`.
"""

from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.jit import kernel

# What a solver returns, unless it is the position of the Gram row that it needs.
FINISHED, FULL = -1, -2

# An atom is blocked while it lies in the span of the active ones.
_FREE, _ACTIVE, _BLOCKED = 0, 1, 2
# A variance outside that span, a correlation and a relative gap below these are rounding error.
_LEAST_VARIANCE = 1e-10
_LEAST_CORRELATION = 1e-12
_TIE = 1e-10


class ActiveSet(NamedTuple):
    """The state of a solver with k atoms, of which at most m may be active."""

    size: Ints  # (1,) how many are active
    atoms: Ints  # (m,) which, in the order of the factor
    factor: Floats  # (m + 1, m + 1) lower triangle; the spare row is for trying an atom
    direction: Floats  # (m,) from the coefficients to the least-squares fit
    status: Ints  # (k,)
    coefficients: Floats  # (k,)
    correlations: Floats  # (k,) with the residual
    slopes: Floats  # (k,) the fall in the correlations along the whole direction


class Steps(NamedTuple):
    """Room for s steps of a path."""

    filled: Ints  # (1,) how many are taken
    coefficients: Floats  # (s, k)
    levels: Floats  # (s,) λ, for the Lasso


def empty_set(xty: Floats, capacity: int) -> ActiveSet:
    """Start from the empty fit, with room for `capacity` atoms."""
    return ActiveSet(
        size=np.zeros(1, np.int64),
        atoms=np.empty(capacity, np.int64),
        factor=np.empty((capacity + 1, capacity + 1)),
        direction=np.empty(capacity),
        status=np.full(len(xty), _FREE, np.int8),
        coefficients=np.zeros(len(xty)),
        correlations=np.array(xty, np.float64),
        slopes=np.empty(len(xty)),
    )


@kernel
def _substitute(factor: Floats, vector: Floats, size: int) -> float:
    """Solve L x = vector in place, and return the squared norm of x."""
    squares = 0.0
    for i in range(size):
        rest = vector[i]
        for j in range(i):
            rest -= factor[i, j] * vector[j]
        vector[i] = rest / factor[i, i]
        squares += vector[i] * vector[i]
    return squares


@kernel
def _try(state: ActiveSet, gram: Floats, atom: int) -> float:
    """Write the factor's next row, and return the atom's variance outside the active span."""
    size = state.size[0]
    row = state.factor[size]
    for i in range(size):
        row[i] = gram[state.atoms[i], atom]
    variance = 1.0 - _substitute(state.factor, row, size)
    if variance < _LEAST_VARIANCE:
        state.status[atom] = _BLOCKED
        return 0.0
    row[size] = np.sqrt(variance)
    return variance


@kernel
def _add(state: ActiveSet, atom: int) -> None:
    """Activate the atom that was last tried."""
    state.atoms[state.size[0]] = atom
    state.status[atom] = _ACTIVE
    state.size[0] += 1


@kernel
def _remove(state: ActiveSet, gram: Floats, place: int) -> None:
    """Zero the atom at `place`, and mend the factor by Givens rotations."""
    factor, atom, size = state.factor, state.atoms[place], state.size[0] - 1
    for j in range(len(state.status)):
        state.correlations[j] += state.coefficients[atom] * gram[atom, j]
        if j == atom or state.status[j] == _BLOCKED:
            state.status[j] = _FREE
    state.coefficients[atom] = 0.0
    state.size[0] = size
    for i in range(place, size):
        state.atoms[i] = state.atoms[i + 1]
        for j in range(i + 2):
            factor[i, j] = factor[i + 1, j]
    for j in range(place, size):
        radius = np.sqrt(factor[j, j] * factor[j, j] + factor[j, j + 1] * factor[j, j + 1])
        cosine, sine = factor[j, j] / radius, factor[j, j + 1] / radius
        for i in range(j, size):
            left, right = factor[i, j], factor[i, j + 1]
            factor[i, j] = cosine * left + sine * right
            factor[i, j + 1] = cosine * right - sine * left


@kernel
def _aim(state: ActiveSet, gram: Floats) -> None:
    """Find the direction to the least-squares fit on the active atoms, and its slopes."""
    factor, direction, slopes, size = state.factor, state.direction, state.slopes, state.size[0]
    for i in range(size):
        direction[i] = state.correlations[state.atoms[i]]
    _substitute(factor, direction, size)
    for j in range(len(slopes)):
        slopes[j] = 0.0
    for i in range(size - 1, -1, -1):
        atom, change = state.atoms[i], direction[i] / factor[i, i]
        direction[i] = change
        for j in range(i):
            direction[j] -= change * factor[i, j]
        for j in range(len(slopes)):
            slopes[j] += change * gram[atom, j]


@kernel
def _move(state: ActiveSet, fraction: float) -> None:
    for i in range(state.size[0]):
        state.coefficients[state.atoms[i]] += fraction * state.direction[i]
    for j in range(len(state.slopes)):
        state.correlations[j] -= fraction * state.slopes[j]


@kernel
def _record(state: ActiveSet, steps: Steps, level: float) -> None:
    step = steps.filled[0]
    for i in range(state.size[0]):
        atom = state.atoms[i]
        if abs(state.coefficients[atom]) > _LEAST_CORRELATION:
            steps.coefficients[step, atom] = state.coefficients[atom]
    steps.levels[step] = level
    steps.filled[0] += 1


@kernel
def foba(
    state: ActiveSet,
    steps: Steps,
    gram: Floats,
    known: Bools,
    penalty: Floats,
    gains: Floats,
    epsilon: float,
    delta: float,
) -> int:
    """Run FoBa. Row i of `gains` (m, 2) is the last gain to i + 1 atoms: plain, and penalised."""
    while steps.filled[0] < len(steps.levels):
        best, best_score = -1, _LEAST_CORRELATION
        for j in range(len(penalty)):
            if state.status[j] == _FREE and abs(state.correlations[j]) > best_score * penalty[j]:
                # The margin gives a tie to the first atom, whatever the rounding.
                best, best_score = j, abs(state.correlations[j]) / penalty[j] * (1 + _TIE)
        if best < 0 or state.size[0] == len(state.atoms):
            return FINISHED
        variance = _try(state, gram, best)
        if variance == 0.0:
            continue
        gain = state.correlations[best] * state.correlations[best] / variance
        if gain < epsilon:
            return FINISHED
        if not known[best]:
            return best
        gains[state.size[0], 0] = gain
        gains[state.size[0], 1] = gain / (penalty[best] * penalty[best])
        _add(state, best)
        while True:
            _aim(state, gram)
            _move(state, 1.0)
            # The margin keeps delta = 1 from undoing the step just taken.
            allowance = delta * gains[state.size[0] - 1, 0] * (1 - _TIE)
            worst, worst_score = -1, delta * gains[state.size[0] - 1, 1]
            for i in range(state.size[0]):
                atom = state.atoms[i]
                cost = state.coefficients[atom] * state.coefficients[atom]
                score = cost / (penalty[atom] * penalty[atom])
                if cost < allowance and score < worst_score:
                    worst, worst_score = i, score
            if worst < 0 or state.size[0] == 1:
                break
            _remove(state, gram, worst)
        _record(state, steps, 0.0)
    return FULL


@kernel
def _first_to_enter(state: ActiveSet, penalty: Floats, level: float) -> tuple[int, float]:
    """Return the atom whose correlation first meets its bound, and how far along that is."""
    first, fraction = -1, 1.0
    for j in range(len(penalty)):
        if state.status[j] == _FREE:
            bound, now = level * penalty[j], state.correlations[j]
            # The bound falls to 0, so it is met on the side where the correlation ends.
            end = now - state.slopes[j]
            gap = max(bound - now if end > 0 else bound + now, 0.0)
            if abs(end) > _LEAST_CORRELATION and gap < (fraction - _TIE) * (gap + abs(end)):
                first, fraction = j, gap / (gap + abs(end))
    return first, fraction


@kernel
def lasso(
    state: ActiveSet, steps: Steps, gram: Floats, known: Bools, penalty: Floats, level: Floats
) -> int:
    """Follow the Lasso path from knot to knot. `level`, of shape (1,), keeps the current λ."""
    stalls = 0
    while steps.filled[0] < len(steps.levels):
        size = state.size[0]
        if size and not known[state.atoms[size - 1]]:
            return int(state.atoms[size - 1])
        _aim(state, gram)
        entering, fraction = _first_to_enter(state, penalty, level[0])
        while entering >= 0 and _try(state, gram, entering) == 0.0:
            entering, fraction = _first_to_enter(state, penalty, level[0])
        leaving = -1
        for i in range(size):
            atom, change = state.atoms[i], state.direction[i]
            if change * state.correlations[atom] < 0:
                crossing = abs(state.coefficients[atom] / change)
                if crossing < fraction - _TIE:
                    leaving, fraction = i, crossing
        _move(state, fraction)
        level[0] *= 1 - fraction
        if leaving >= 0:
            _remove(state, gram, leaving)
        # Tied atoms enter and leave one at a time, by moves of no length, which are not steps.
        stalls = 0 if fraction > _TIE else stalls + 1
        if size and not stalls:
            _record(state, steps, max(level[0], _LEAST_CORRELATION))
        if level[0] <= _LEAST_CORRELATION or stalls > 4 * len(penalty):
            return FINISHED
        if leaving < 0:
            if size == len(state.atoms):
                return FINISHED
            _add(state, entering)
    return FULL
