"""L2-boosting (the paper's Algorithm 2)."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.errors import InputError
from hofdkit.kernels.boosting import boost
from hofdkit.selectors.protocol import Path, Problem

_EVERY_STEP_UNTIL = 64
_BATCH = 12


@dataclass(frozen=True, kw_only=True)
class Boost:
    """Repeatedly add a part of the atom that best fits the residual.

    Parameters
    ----------
    step : float, default 0.7
        The part added, in (0, 1]: the paper's γ.
    steps : int, optional
        The most steps: the paper's K. By default 30 under Cp, and otherwise as many as help.
    """

    step: float = 0.7
    steps: int | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.step, Real) and 0 < self.step <= 1):
            raise InputError(f"boost: step={self.step!r} is out of range. Give a number in (0, 1].")
        if not (self.steps is None or (isinstance(self.steps, Integral) and self.steps >= 1)):
            raise InputError(f"boost: steps={self.steps!r} is not a count. Give 1 or more.")

    def select(self, problem: Problem) -> Path:
        steps = self.steps or problem.max_steps
        picks, amounts = np.empty(steps, np.int64), np.empty(steps)
        gram, correlations, priorities = problem.gram, np.array(problem.xty), 1 / problem.penalty
        arguments = gram.values, gram.known, correlations, priorities, float(self.step)
        done, needed = boost(*arguments, problem.max_atoms, picks, amounts, 0)
        while needed >= 0:
            scores = np.abs(correlations) * priorities * ~gram.known
            likely = np.argpartition(-scores, min(_BATCH, len(scores) - 1))[:_BATCH]
            gram.compute(np.union1d(likely, needed))
            done, needed = boost(*arguments, problem.max_atoms, picks, amounts, done)
        return _as_path(picks[:done], amounts[:done])


def _as_path(picks: Ints, amounts: Floats) -> Path:
    """Sum the steps, keeping every early fit and ever fewer of the late ones."""
    ends = list(range(1, min(len(picks), _EVERY_STEP_UNTIL) + 1))
    while ends and ends[-1] < len(picks):
        ends.append(min(ends[-1] + ends[-1] // 16, len(picks)))
    steps = np.array(ends, float)
    (atoms,) = np.bincount(picks).nonzero()
    changes = np.zeros((len(ends), len(atoms)))
    np.add.at(
        changes,
        (steps.searchsorted(np.arange(len(picks)), "right"), atoms.searchsorted(picks)),
        amounts,
    )
    # The paper's Cp charges boosting by its steps.
    return Path(coefficients=changes.cumsum(axis=0), atoms=atoms, dof=steps, position=steps)
