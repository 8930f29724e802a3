"""Closed forms that an adapter must find before any figure of its peer is printed.

The models are so easy that a miss is the fault of the adapter, or of a new version of the peer.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from comparison.cases import equicorrelated
from comparison.peers import Peer
from comparison.processes import Process, uniform
from comparison.simulators import Method
from comparison.truth import Term

_TOLERANCE = 0.05  # of any one index, and of 1 - R2
_TREE_TOLERANCE = 0.2  # steps follow a product only roughly on so few runs


class WrongAdapterError(Exception):
    """An adapter has missed a closed form."""


@dataclass
class _Known(Process):
    """A model with its indices by term, and its effects in the order of `Process.indices`."""

    terms: dict[Term, float]
    effects: np.ndarray
    function: Callable[..., np.ndarray] = sum
    marginals: tuple = ()

    def design(self, seed: int) -> np.ndarray:
        # Even points keep the sampling error well below the tolerance.
        return self.scores(stats.qmc.Halton(self.p, seed=seed).random(300))


def _product() -> _Known:
    """The even factor matters: odd polynomials stay centred under a wrong scale."""
    s1, s3, s23 = np.array([3, 3, 2.4]) / 8.4
    return _Known(
        "a product of uniform inputs",
        "few",
        {(0,): s1, (2,): s3, (1, 2): s23},
        np.array([s1, s23, s3 + s23, s1, 0, s3]),
        lambda a, b, c: 3 * a + 3 * b**2 * c,
        (uniform(0, 2), uniform(-1, 1), uniform(-3, 3)),
    )


def _linear() -> _Known:
    slopes, covariance = np.array([3.0, 2.0, 1.0]), equicorrelated(3, 0.5)
    variance = slopes @ covariance @ slopes
    return _Known(
        "a sum of correlated Gaussians",
        "dependent",
        {(i,): s for i, s in enumerate(slopes * (covariance @ slopes) / variance)},
        slopes**2 / np.diag(np.linalg.inv(covariance)) / variance,
        lambda *x: slopes @ x,
        (stats.norm(),) * 3,
    )


def _require(
    name: str, case: _Known, errors: list[float] | np.ndarray, most: float = _TOLERANCE
) -> None:
    # Written so that NaN fails too.
    if not (worst := np.max(np.abs(errors))) <= most:
        raise WrongAdapterError(
            f"{name} is off by {worst:.3f} on {case.name}, where {most} is allowed."
        )


def check_terms(name: str, peer: Peer) -> None:
    """Raise unless the peer finds the index of each term."""
    for case in _product(), _linear():
        y = case.y(z := case.design(0))
        # Boosting does not stop early without noise. This much takes 1% off each index.
        y = y + np.random.default_rng(0).normal(0, y.std() / 10, len(y))
        found = peer.indices(case.x(z), y, peer.settings[0])
        errors = [found.get(u, 0) - case.terms.get(u, 0) for u in found | case.terms]
        _require(name, case, errors, _TOLERANCE if peer.is_smooth else _TREE_TOLERANCE)


def check_effects(name: str, method: Method) -> None:
    """Raise unless the method finds the effects that it offers, and predicts other runs."""
    for case in filter(method.applies, (_product(), _linear())):
        # The closed form stays unseen: passed as `exact`, it would cancel a fault of the sampling.
        effects, predict = method.estimate(case, case.design(0), case.indices(case.y, 14))
        _require(name, case, (effects - case.effects)[0 if method.has_totals else case.p :])
        if predict:
            truth = case.y(z := case.design(1))
            _require(name, case, [np.mean((predict(z) - truth) ** 2) / truth.var()])
