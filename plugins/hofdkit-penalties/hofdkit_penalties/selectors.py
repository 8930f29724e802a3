"""The two selectors, and the path over λ that they share."""

from dataclasses import dataclass
from math import floor, inf, log10
from numbers import Real

import numpy as np

from hofdkit import InputError, Path, Problem
from hofdkit_penalties.descent import descend

_STEPS_PER_DECADE = 12
_DECADES = 6


@dataclass(frozen=True, kw_only=True)
class ElasticNet:
    """The elastic net of Zou and Hastie, which shares an effect between similar atoms.

    With w an atom's penalty weight and r = `l1_ratio`, each fit minimises half the mean squared
    residual plus λ Σ (r·|w b| + (1 − r)·(w b)² / 2).

    Parameters
    ----------
    l1_ratio : float
        Above 0 and at most 1, which is the Lasso.
    tolerance : float
        How far the optimality conditions may be missed, as a share of the threshold λr.
    """

    l1_ratio: float = 0.5
    tolerance: float = 0.01

    def __post_init__(self) -> None:
        _require_between("elastic_net", "l1_ratio", self.l1_ratio, 0, 1)
        _require_between("elastic_net", "tolerance", self.tolerance, 0, 1)

    def select(self, problem: Problem) -> Path:
        """Return the fits at falling λ, with −log(λr) as their position."""
        return _path(problem, 1 / self.l1_ratio - 1, 0.0, self.tolerance)


@dataclass(frozen=True, kw_only=True)
class MCP:
    """Zhang's minimax concave penalty, which selects as the Lasso does but spares large effects.

    With w an atom's penalty weight, the penalty's slope is max(λw − |b| / `gamma`, 0). It is not
    convex: each fit is the local minimum that is reached from the one before.

    Parameters
    ----------
    gamma : float
        Above 1. Near 1 is hard thresholding, and infinity is the Lasso.
    tolerance : float
        How far the optimality conditions may be missed, as a share of λ.
    """

    gamma: float = 3.0
    tolerance: float = 0.01

    def __post_init__(self) -> None:
        _require_between("mcp", "gamma", self.gamma, 1, inf)
        _require_between("mcp", "tolerance", self.tolerance, 0, 1)

    def select(self, problem: Problem) -> Path:
        """Return the fits at falling λ, with −log λ as their position."""
        return _path(problem, 0.0, 1 / self.gamma, self.tolerance)


def _path(problem: Problem, ridge: float, concavity: float, tolerance: float) -> Path:
    """Lower the threshold until a limit is reached, or until descent no longer converges."""
    gram, weights = problem.gram, problem.penalty
    coefficients, correlations = np.zeros(len(weights)), problem.xty.copy()
    highest = np.max(np.abs(correlations) / weights)
    if highest == 0:
        return Path(coefficients=np.empty((0, len(weights))))
    # The levels lie on one lattice whatever the rows, so that folds share them.
    first = floor(-log10(highest) * _STEPS_PER_DECADE) + 1
    count = min(problem.max_steps, _STEPS_PER_DECADE * _DECADES)
    levels = 10 ** (-np.arange(first, first + count) / _STEPS_PER_DECADE)

    def solve(level: float) -> bool:
        thresholds = level * weights
        terms = thresholds, ridge * thresholds * weights, concavity, tolerance * level
        working = coefficients != 0
        entering = ~working & (np.abs(correlations) > thresholds)
        while True:
            for j in np.flatnonzero(entering & ~gram.known).tolist():
                gram.column(j)
            working |= entering
            # The strongest go first, so that the fit does not depend on the order of the atoms.
            atoms = np.flatnonzero(working)
            atoms = atoms[np.argsort(-(np.abs(coefficients + correlations) / weights)[atoms])]
            if not descend(gram.values, atoms, *terms, coefficients, correlations):
                return False
            entering = ~working & (np.abs(correlations) > thresholds)
            if not entering.any():
                return True

    rows = []
    for level in levels:
        if not solve(level):
            break
        rows.append(coefficients.copy())
        if np.count_nonzero(coefficients) >= problem.max_atoms and problem.max_atoms < len(weights):
            break
    path = np.reshape(rows, (len(rows), len(weights)))
    atoms = np.flatnonzero(path.any(axis=0))
    return Path(coefficients=path[:, atoms], atoms=atoms, position=-np.log(levels[: len(rows)]))


def _require_between(selector: str, option: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not (isinstance(value, Real) and low < float(value) <= high):
        limit = f" and at most {high}" if high < inf else ""
        raise InputError(
            f"The {selector} option {option} must be a number above {low}{limit}, not {value!r}."
        )
