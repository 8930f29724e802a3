"""Slow and obvious versions of the kernels. An atom is a row of indices into a table."""

from functools import partial

import numpy as np

# More than two blocks of rows, and no multiple of any vector's width.
N = 1101
assert_close = partial(np.testing.assert_allclose, rtol=1e-8, atol=1e-8)


def atom_values(table, atoms):
    return table.astype(float)[atoms].prod(axis=1)


def projection(lower, values, weights):
    """The least-norm coefficients (k, m) of values (k, n) on lower (m, n)."""
    roots = np.sqrt(weights)
    return np.linalg.lstsq((lower * roots).T, (values * roots).T, rcond=1e-9)[0].T


def orthonormal(raw, weights):
    """Orthonormalise the constant and raw (k, n) on the first len(weights) points, by QR."""
    columns = np.vstack([np.ones(raw.shape[1]), raw]).T
    upper = np.linalg.qr(columns[: len(weights)] * np.sqrt(weights)[:, None], mode="r")
    upper *= np.sign(upper.diagonal())[:, None]
    return (columns @ np.linalg.inv(upper)).T[1:]


def boost(design, y, priorities, step, steps):
    """The picks and amounts of L2-boosting on the unit-norm columns of design (n, k)."""
    picks, amounts, residual = [], [], y
    for _ in range(steps):
        correlations = design.T @ residual
        picks.append(int(np.argmax(np.abs(correlations) * priorities)))
        amounts.append(step * correlations[picks[-1]])
        residual = residual - amounts[-1] * design[:, picks[-1]]
    return picks, amounts


def residuals(design, targets):
    return targets - design @ np.linalg.lstsq(design, targets, rcond=None)[0]


def prune(design, y, n, atom_penalties, terms, term_penalties, is_main, strictnesses):
    """Backward elimination that refits for each atom that it might drop."""

    def rss(atoms):
        return np.sum(residuals(design[:, atoms], y) ** 2)

    def shortfall(atom, strictness):
        term, own = terms[atom], terms[kept].tolist()
        mains = sum(is_main[t] for t in set(own))
        shared = max(term_penalties[term] - is_main[term] * 2 * np.log(max(mains, 1)), 0)
        worth = (n - len(kept) - 1) * np.log(rss([a for a in kept if a != atom]) / rss(kept))
        return strictness * atom_penalties[atom] + shared / own.count(term) - worth

    kept, fits = list(range(design.shape[1])), np.zeros((len(strictnesses), design.shape[1]))
    for fit, strictness in zip(fits, strictnesses, strict=True):
        while kept and max(shortfalls := [shortfall(atom, strictness) for atom in kept]) > 0:
            del kept[np.argmax(shortfalls)]
        fit[kept] = np.linalg.lstsq(design[:, kept], y, rcond=None)[0]
    return fits


def best_entries(products, parents, parent_penalties, columns, column_penalties, count):
    """The best allowed entries, as {(parent number, column number): score}."""
    scores = {
        (parent, column): products[s, c] ** 2 / (parent_penalties[s] + column_penalties[c])
        for s, (parent, first, highest, *inputs) in enumerate(parents.tolist())
        for c, (column, degree, own) in enumerate(columns.tolist())
        if column >= first and degree <= highest and own not in inputs
    }
    return dict(sorted(scores.items(), key=lambda item: -item[1])[:count])


def leave_one_out(design, target, weights, groups):
    """The weighted mean squared error of refitting without each group of rows in turn."""
    error, roots = 0.0, np.sqrt(weights)
    for group in np.unique(groups):
        out = groups == group
        fit = np.linalg.lstsq((design * roots[:, None])[~out], (target * roots)[~out], rcond=None)
        error += weights[out] @ (target[out] - design[out] @ fit[0]) ** 2
    return error


def is_function_of(x, y, variety):
    """Whether y follows x with few turns, or agrees within many ties of x."""
    values = {a: set(y[x == a]) for a in np.unique(x)}
    if any(len(own) > 1 for own in values.values()):
        return False
    changes = np.diff([min(own) for own in values.values()])
    turns = np.count_nonzero(np.diff(np.sign(changes[changes != 0])))
    ties, chance = len(x) - len(values), len(values) * variety
    return (chance >= 12 and turns <= 0.06 * chance) or (
        2 * ties >= len(x) and ties * variety >= 12
    )


# Below, an atom is a dict from each of its inputs to the ordinal of that input's function, and
# `contrasts` maps each unordered input to its number of functions.


def penalty(atom, contrasts, by_order):
    return by_order[len(atom)] + sum(
        2 * np.log(contrasts.get(i, ordinal)) for i, ordinal in atom.items()
    )


def is_allowed(atom, sizes, contrasts, cap):
    degree = sum(1 if i in contrasts else ordinal for i, ordinal in atom.items())
    is_held = all(ordinal <= sizes.get(i, 0) for i, ordinal in atom.items())
    return is_held and (len(atom) == 1 or degree <= cap)


def neighbours(atom):
    near = [{**atom, i: atom[i] + step} for i in atom for step in (-2, -1, 1, 2)]
    near += [{j: ordinal for j, ordinal in atom.items() if j != i} for i in atom]
    return [other for other in near if other and min(other.values()) >= 1]


def network(x, weights, fans, kinds):
    """Evaluate one unit at a time on x (d, n). Kinds 0, 1 and 2 are tanh, a ramp and the output."""
    signals = [np.ones(x.shape[1]), *x]
    for own, kind in zip(np.split(weights, np.cumsum(fans)[:-1]), kinds, strict=True):
        total = own @ signals[: len(own)]
        signals.append([np.tanh(total), np.logaddexp(0, 2 * total) / 2, total][kind])
    return signals[-1]


def matern(a, b):
    """The Matérn 5/2 covariance between points (d, m) and (d, n), which hold the factor √5."""
    r = np.linalg.norm(a[:, :, None] - b[:, None], axis=0)
    return (1 + r + r**2 / 3) * np.exp(-r)


def slopes(function, at, step=1e-6):
    """Central differences in each coordinate."""
    moves = step * np.eye(len(at))
    return np.array([(function(at + own) - function(at - own)) / (2 * step) for own in moves])
