"""Emulators, their effects and intervals, on a model that tips along a combination of inputs."""

import warnings
from copy import deepcopy
from typing import Any

import numpy as np
from scipy import special, stats

import hofdkit
from hofdkit.arrays import Floats
from hofdkit.plugins import registry

from .common import Measured

_SLOPES = np.array([2.0, -1.5, 1.2, 1.0, -0.6, 0.3])


class Tipping:
    """Φ(a·x) of p normal inputs with a common correlation, of which the first six matter."""

    def __init__(self, p: int = 6, rho: float = 0.0) -> None:
        self.slopes, self.correlation = np.pad(_SLOPES, (0, p - 6)), rho + (1 - rho) * np.eye(p)
        self.law = hofdkit.GaussianCopula([stats.norm()] * p, self.correlation)

    def sample(self, n: int, seed: int = 0) -> tuple[Floats, Floats]:
        X = np.random.default_rng(seed).standard_normal((n, len(self.slopes)))
        X = X @ np.linalg.cholesky(self.correlation).T
        return X, special.ndtr(X @ self.slopes)

    def unique_effects(self) -> Floats:
        """Two such outputs have a covariance of arcsin(Cov(a·x, a·x′) / (1 + Var a·x)) / 2π."""
        whole = self.slopes @ self.correlation @ self.slopes
        shared = whole - self.slopes**2 / np.linalg.inv(self.correlation).diagonal()
        return np.asarray(1 - np.arcsin(shared / (1 + whole)) / np.arcsin(whole / (1 + whole)))

    def analyze(self, X: Floats, y: Floats, **options: Any) -> hofdkit.Decomposition:
        with warnings.catch_warnings(action="ignore", category=hofdkit.HofdkitWarning):
            return hofdkit.analyze(X, y, progress=False, **{"inputs": self.law} | options)


class Emulate(Measured):
    """`analyze` with its unique effects, for each registered emulator and for their mean."""

    param_names = ("emulator", "n", "rho")
    params = (["auto", "expansion", *registry.names("emulator")], [120, 1000], [0.0, 0.5])

    def setup(self, *params: Any) -> None:
        emulator, n, rho = params
        self.prepare(Tipping(rho=rho), n, emulator=emulator)

    def prepare(self, model: Tipping, n: int, **options: Any) -> None:
        X, y = model.sample(n)

        def run() -> hofdkit.Decomposition:
            (fit := model.analyze(X, y, **options)).unique_effects()
            return fit

        self.model, self.run = model, run
        self.fit = run()

    def track_effect_error(self, *params: Any) -> float:
        found = list(self.fit.unique_effects().values())
        return float(np.abs(found - self.model.unique_effects()).sum())

    def track_prediction_error(self, *params: Any) -> float:
        X, y = self.model.sample(5000, seed=1)
        return float(np.mean((self.fit.predict(X) - y) ** 2) / y.var())

    track_effect_error.unit = "sum of absolute errors"  # type: ignore[attr-defined]
    track_prediction_error.unit = "1 - R2"  # type: ignore[attr-defined]


class EmulateLarge(Emulate):
    """The same, on a growing table."""

    param_names = ("emulator", "shape")
    params = (["auto"], ["300 x 10", "10000 x 10", "100000 x 10", "1000 x 100", "1000 x 1000"])
    timeout = 600

    def setup(self, *params: Any) -> None:
        n, p = map(int, params[1].split(" x "))
        self.prepare(Tipping(p), n, emulator=params[0])


class EffectIntervals(Measured):
    """The replicates, and the intervals of the unique effects."""

    param_names = ("law", "n")
    params = (["given", "inferred"], [120, 1000])
    timeout = 600

    def setup(self, *params: Any) -> None:
        (law, n), self.model = params, Tipping(rho=0.5)
        fit = self.model.analyze(
            *self.model.sample(n), **{"inputs": "auto"} if law == "inferred" else {}
        )
        # A fit keeps its replicates, so each call needs a copy that has none yet.
        self.run = lambda: deepcopy(fit).unique_effects().intervals()
        self.bounds = np.array(list(self.run().values()))

    def track_width(self, *params: Any) -> float:
        return float(np.diff(self.bounds).mean())

    def track_coverage(self, *params: Any) -> float:
        exact, (low, high) = self.model.unique_effects(), self.bounds.T
        return float(np.mean((low <= exact) & (exact <= high)))
