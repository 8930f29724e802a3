"""The forward-backward greedy selector."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from hofdkit.errors import InputError
from hofdkit.kernels.active_set import foba
from hofdkit.selectors.protocol import Path, Problem
from hofdkit.selectors.stepping import check_steps, follow


@dataclass(frozen=True, kw_only=True)
class FoBa:
    """Zhang's adaptive forward-backward greedy algorithm.

    A step adds the atom most correlated with the residual, and refits by least squares. It then
    removes atoms, refitting each time, while zeroing one costs less than `delta` times what was
    gained on reaching that number of atoms, both as they are and divided by the squared penalties.

    Parameters
    ----------
    epsilon : float, optional
        Stop before a step that explains less than this share of the variance of y. By default the
        core chooses; the paper's setting has 0.01.
    delta : float
        Above 0 and at most 1. Larger values remove atoms more readily.
    steps : int, optional
        The most forward steps. By default the core chooses.
    """

    epsilon: float | None = None
    delta: float = 0.5
    steps: int | None = None

    def __post_init__(self) -> None:
        if self.epsilon is not None and not (_is_number(self.epsilon) and 0 <= self.epsilon < 1):
            raise InputError(
                "The foba option epsilon is a share of the variance: it must be at least 0 and "
                f"below 1, or None, not {self.epsilon!r}."
            )
        if not (_is_number(self.delta) and 0 < self.delta <= 1):
            raise InputError(
                f"The foba option delta must be above 0 and at most 1, not {self.delta!r}."
            )
        check_steps("foba", self.steps)

    def select(self, problem: Problem) -> Path:
        """Return the fit after each forward step and the removals that follow it."""
        epsilon = problem.min_gain if self.epsilon is None else self.epsilon
        gains = np.empty((len(problem.xty), 2))
        coefficients, atoms, _ = follow(
            foba, problem, self.steps, gains, float(epsilon), float(self.delta)
        )
        return Path(coefficients=coefficients, atoms=atoms)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
