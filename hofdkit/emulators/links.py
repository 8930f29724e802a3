"""The links of a network whose output has limits: a probability, or a variance.

Each gives signed roots of its deviance, so that least squares on those maximises its likelihood.
"""

from typing import Protocol

import numpy as np
import scipy

from hofdkit.arrays import Floats

# Beyond this a probability or a variance is 0 but for rounding.
_FARTHEST = 30.0
# Squares below this part of their mean all count as small.
_SMALL = 0.01


class Link(Protocol):
    """From a network's value t to the mean of an output, in units of its limits."""

    def dispersion(self, y: Floats) -> float:
        """Return the variance to assume for a deviance residual."""

    def mean(self, t: Floats) -> Floats: ...

    def residuals(self, y: Floats, t: Floats) -> tuple[Floats, Floats]:
        """Return the deviance residuals (n,), and how fast each falls as t (n,) rises."""


class Logit(Link):
    """The binomial family, for a share y between 0 and 1."""

    def dispersion(self, y: Floats) -> float:
        return 1.0

    def mean(self, t: Floats) -> Floats:
        return np.asarray(scipy.special.expit(t.clip(-_FARTHEST, _FARTHEST)))

    def residuals(self, y: Floats, t: Floats) -> tuple[Floats, Floats]:
        p, q, divergence = self.mean(t), self.mean(-t), scipy.special.kl_div
        roots = np.sqrt(2 * (divergence(y, p) + divergence(1 - y, q)).clip(0))
        # Where the mean meets y the quotient is 0 / 0, and this is its limit.
        slopes = np.divide(abs(y - p), roots, out=np.sqrt(p * q), where=roots > 1e-6)
        return np.copysign(roots, y - p), slopes


class Log(Link):
    """Tweedie's family of power 1.5, for squares y.

    A Poisson's deviance follows the few largest squares, and a gamma's heeds only the smallest.
    """

    def dispersion(self, y: Floats) -> float:
        # That around a constant. A fit's own would shrink as it chased the long tail of squares.
        return float(np.mean(self.residuals(y, 0 * y)[0] ** 2))

    def mean(self, t: Floats) -> Floats:
        return np.asarray(np.exp(t.clip(max=_FARTHEST)))

    def residuals(self, y: Floats, t: Floats) -> tuple[Floats, Floats]:
        mean = self.mean(t)
        observed, fitted = np.sqrt(y + _SMALL), np.sqrt(mean + _SMALL)
        slopes = mean * (observed + fitted) / (2 * fitted**2.5)
        return 2 * (observed - fitted) / np.sqrt(fitted), slopes


LINKS: dict[str, Link] = {"logit": Logit(), "log": Log()}
