"""Slow, obvious FoBa and Lasso paths on a dense design, which solve afresh at every step."""

import numpy as np


def least_squares(X, y, active):
    b = np.zeros(X.shape[1])
    b[active] = np.linalg.lstsq(X[:, active], y)[0]
    return b


def foba(X, y, penalty, epsilon, delta, steps):
    """Return the coefficients after each forward step and its backward steps."""

    def risk(b):
        return np.mean((y - X @ b) ** 2)

    b, active, gains, path = np.zeros(X.shape[1]), [], [], []
    while len(path) < steps and len(active) < X.shape[1]:
        scores = np.abs(X.T @ (y - X @ b)) / penalty
        scores[active] = -1
        active = [*active, int(np.argmax(scores))]
        before, b = risk(b), least_squares(X, y, active)
        gains.append((before - risk(b), penalty[active[-1]]))
        if before - risk(b) < epsilon:
            break
        while len(active) > 1:
            costs = {j: risk(b * (np.arange(len(b)) != j)) - risk(b) for j in active}
            gain, weight = gains[-1]
            cheap = [
                j for j in active if costs[j] < delta * gain * min(1, penalty[j] / weight) ** 2
            ]
            if not cheap:
                break
            active.remove(min(cheap, key=lambda j: costs[j] / penalty[j] ** 2))
            gains.pop()
            b = least_squares(X, y, active)
        path.append(b)
    return np.reshape(path, (-1, X.shape[1]))


def lasso(X, y, penalty, steps):
    """Return the coefficients and λ at each knot. Between knots, b = start − λ slope."""
    gram, xty = X.T @ X / len(y), X.T @ y / len(y)
    first = int(np.argmax(np.abs(xty) / penalty))
    level, signs = abs(xty[first]) / penalty[first], {first: np.sign(xty[first])}
    path, levels = [], []
    while len(path) < steps and level > 0:
        active = list(signs)
        start, slope = least_squares(X, y, active), np.zeros(len(xty))
        pull = penalty[active] * list(signs.values())
        slope[active] = np.linalg.solve(gram[np.ix_(active, active)], pull)
        events = [(start[j] / slope[j], j, 0) for j in active]
        events += [
            ((xty[j] - gram[j] @ start) / (sign * penalty[j] - gram[j] @ slope), j, sign)
            for j in range(len(xty))
            for sign in (-1, 1)
            if j not in signs
        ]
        ahead = [event for event in events if 1e-11 < event[0] < level * (1 - 1e-9)]
        level, atom, sign = max(ahead, default=(0.0, None, 0))
        path.append(start - level * slope)
        levels.append(level)
        if sign:
            signs[atom] = sign
        else:
            signs.pop(atom, None)
    return np.array(path), np.array(levels)
