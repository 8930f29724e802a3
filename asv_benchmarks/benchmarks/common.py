"""What the benchmarks share: the measures, the models and the peers."""

import contextlib
import io
import tracemalloc
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np

import hofdkit
from hofdkit import models
from hofdkit.arrays import Floats
from hofdkit.plugins import registry

Indices = Mapping[tuple[str, ...], float]

FIXED: dict[str, Any] = {"basis": "legendre", "degree": 5, "stop": "bic", "refit": True}
SETTINGS: dict[str, dict[str, Any]] = {"fixed": FIXED, "auto": {}}
PAPER: dict[str, Any] = {"basis": "legendre", "degree": 5, **hofdkit.PAPER}
MODELS: dict[str, Callable[[], models.Model]] = {
    "ishigami": models.ishigami,
    "g_sobol": models.g_sobol,
    "li_rabitz": models.li_rabitz,
}


class Measured(ABC):
    """Tracks the time and the memory of `run`, which `setup` defines."""

    run: Callable[[], Any]

    @abstractmethod
    def setup(self, *params: Any) -> None: ...

    def time_run(self, *params: Any) -> None:
        self.run()

    def track_peak_memory(self, *params: Any) -> int:
        # The process's own peak would show little but the imports and the compiler.
        tracemalloc.start()
        try:
            self.run()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    track_peak_memory.unit = "bytes"  # type: ignore[attr-defined]


class Scored(Measured):
    """Also tracks how far the indices that `run` returns are from the model's exact ones."""

    def prepare(
        self, model: models.Model, n: int, method: Callable[..., Indices], **options: Any
    ) -> None:
        X, y = model.sample(n)
        self.model, self.run = model, lambda: method(X, y, **options)
        # Compiling and importing belong to no measure.
        self.found = self.run()

    def track_index_error(self, *params: Any) -> float:
        return index_error(self.found, self.model)

    track_index_error.unit = "sum of absolute errors"  # type: ignore[attr-defined]


def index_error(found: Indices, model: models.Model) -> float:
    """Return the sum of the absolute errors, over the true terms and the false ones."""
    exact = model.indices
    assert exact is not None
    return float(sum(abs(found.get(u, 0.0) - exact.get(u, 0.0)) for u in {*found, *exact}))


def require(package: str) -> None:
    """Skip a benchmark, in asv's way, where a peer is not installed."""
    if find_spec(package) is None:
        raise NotImplementedError(f"{package} is not installed")


def wide_g_sobol(p: int, order: int = 2) -> models.Model:
    """Return the paper's g-Sobol function, with as many weak inputs as make p."""
    return models.g_sobol([0, 1, 4.5, 9] + [99] * (p - 4), order=order)


def hofdkit_indices(X: Floats, y: Floats, **options: Any) -> Indices:
    with warnings.catch_warnings(action="ignore", category=hofdkit.HofdkitWarning):
        return hofdkit.decompose(X, y, progress=False, **options).indices


def salib_indices(X: Floats, y: Floats) -> Indices:
    """Run SALib's hdmr at its defaults, but once on all rows, without its bootstrap."""
    from SALib.analyze import hdmr

    names = [f"x{i + 1}" for i in range(X.shape[1])]
    bounds = np.column_stack([X.min(axis=0), X.max(axis=0)]).tolist()
    problem = {"num_vars": len(names), "names": names, "bounds": bounds}
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        result = hdmr.analyze(problem, X, y, K=1, R=len(y), seed=1)
    return {tuple(u.split("/")): s for u, s in zip(result["Term"], result["S"], strict=True)}


def regression(atoms: int, rows: int = 350) -> tuple[Floats, Floats]:
    """Return the Gram matrix (k, k) and Xᵀy / n (k,) of a standardised sparse regression."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, atoms)) + 0.5 * rng.standard_normal((rows, 1))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    y = X[:, :20] @ (1 / np.arange(1, 21)) + 0.3 * rng.standard_normal(rows)
    return X.T @ X / rows, X.T @ y / (rows * y.std())


def path_call(selector: str, gram: Floats, xty: Floats, steps: int) -> Callable[[], Any]:
    """Return a call that follows a registered selector's path, or "scikit-learn"'s Lasso path."""
    if selector == "scikit-learn":
        from sklearn.linear_model import lars_path_gram

        return lambda: lars_path_gram(xty, gram, n_samples=1, max_iter=steps, method="lasso")
    problem = hofdkit.Problem(
        gram=hofdkit.Gram(gram),
        xty=xty,
        yty=1.0,
        n=350.0,
        terms=np.arange(len(xty)) // 5,
        penalty=np.ones(len(xty)),
        max_atoms=steps,
        max_steps=steps,
        min_gain=1e-12,
    )
    chosen = registry.create("selector", selector)
    return lambda: chosen.select(problem)


def dense_model(n: int, p: int) -> tuple[Floats, Floats]:
    """Draw runs of p Gaussian inputs, each tied to its neighbours, which all have an effect."""
    rng, covariance = np.random.default_rng(0), 0.6 ** np.abs(np.subtract.outer(range(p), range(p)))
    X = rng.standard_normal((n, p)) @ np.linalg.cholesky(covariance).T
    return X, X @ np.linspace(1, 0.2, p) + X[:, 0] * X[:, -1] + 0.1 * rng.standard_normal(n)
