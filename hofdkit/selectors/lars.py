"""The Lasso path, by least angle regression."""

from dataclasses import dataclass

import numpy as np

from hofdkit.kernels.active_set import lasso
from hofdkit.selectors.protocol import Path, Problem
from hofdkit.selectors.stepping import check_steps, follow


@dataclass(frozen=True, kw_only=True)
class Lars:
    """Least angle regression with the Lasso modification, of Efron and others.

    Each fit minimises half the mean squared residual plus λ Σ penalty·|coefficient|. A step ends
    where an atom enters or leaves. Such knots can be arbitrarily close, so a small gain does not
    end the path.

    Parameters
    ----------
    steps : int, optional
        The most knots. By default the core chooses.
    """

    steps: int | None = None

    def __post_init__(self) -> None:
        check_steps("lars", self.steps)

    def select(self, problem: Problem) -> Path:
        """Return the fit at each knot, with −log λ as its position. λ = 0 counts as 1e-12."""
        level = np.array([np.max(np.abs(problem.xty) / problem.penalty)], np.float64)
        coefficients, atoms, levels = follow(lasso, problem, self.steps, level)
        return Path(coefficients=coefficients, atoms=atoms, position=-np.log(levels))
