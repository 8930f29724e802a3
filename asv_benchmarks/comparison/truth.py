"""Exact HOFD indices of test models, computed without any code from hofdkit.

A model is a sum of one- and two-input terms under a Gaussian copula. The HOFD of such
a model only needs each pair's law: project the pair term on the functions a(x_i) + b(x_j)
by quadrature, and move that projection to the main effects. Moments are then taken on a
scrambled Sobol' sample.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import stats

Term = tuple[int, ...]
GRID = np.linspace(-6.0, 6.0, 801)


@dataclass
class Case:
    """A model, the law of its inputs, and the number of runs an estimator may see."""

    name: str
    n: int
    correlation: np.ndarray  # of the latent Gaussian vector
    marginals: list  # frozen scipy.stats distributions
    terms: dict[Term, Callable[..., np.ndarray]] = field(default_factory=dict)
    noise: float = 0.0
    categorical: tuple[int, ...] = ()
    # A model with higher-order terms gives its function and its known indices instead.
    function: Callable[[np.ndarray], np.ndarray] | None = None
    known: dict[Term, float] | None = None

    @property
    def p(self) -> int:
        return len(self.marginals)

    def inputs(self, n: int, seed: int) -> np.ndarray:
        z = np.random.default_rng([seed, n]).standard_normal((n, self.p))
        z = z @ np.linalg.cholesky(self.correlation).T
        return np.column_stack([self._to_x(i, z[:, i]) for i in range(self.p)])

    def sample(self, seed: int, n: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        x = self.inputs(n or self.n, seed)
        noise = np.random.default_rng([seed, 1]).standard_normal(len(x))
        return x, self.model(x) + self.noise * noise

    def model(self, x: np.ndarray) -> np.ndarray:
        if self.function is not None:
            return self.function(x)
        return sum(g(*(x[:, i] for i in u)) for u, g in self.terms.items())

    @cached_property
    def indices(self) -> dict[Term, float]:
        """S_u = Cov(f_u, Y) / Var(Y); a term that is absent has index zero."""
        if self.known is not None:
            return self.known
        active = sorted({i for u in self.terms for i in u})
        unit = stats.qmc.Sobol(len(active), seed=0).random_base2(20)
        latent = (
            stats.norm.ppf(unit) @ np.linalg.cholesky(self.correlation[np.ix_(active, active)]).T
        )
        z = dict(zip(active, latent.T, strict=True))
        x = {i: self._to_x(i, z[i]) for i in active}
        parts = {(i,): np.zeros(len(unit)) for i in active}
        for u, g in self.terms.items():
            parts[u] = parts.get(u, 0.0) + g(*(x[i] for i in u))
            if len(u) == 2:
                for i, (knots, values) in zip(u, self._additive_projection(u, g), strict=True):
                    moved = np.interp(x[i], knots, values)
                    parts[u] -= moved
                    parts[(i,)] += moved
        total = sum(parts.values())
        total -= total.mean()
        variance = total.var() + self.noise**2
        return {u: float(np.mean(f * total) / variance) for u, f in parts.items()}

    def error(self, estimate: dict[Term, float]) -> float:
        """Sum of absolute errors over all main and pair indices."""
        terms = {u for u in (*estimate, *self.indices) if len(u) <= 2}
        return sum(abs(estimate.get(u, 0.0) - self.indices.get(u, 0.0)) for u in terms)

    def _to_x(self, i: int, z: np.ndarray) -> np.ndarray:
        return self.marginals[i].ppf(stats.norm.cdf(z).clip(1e-15, 1 - 1e-15))

    def _additive_projection(self, pair: Term, g: Callable[..., np.ndarray]) -> list:
        rho = self.correlation[pair]
        a, b = np.meshgrid(GRID, GRID, indexing="ij")
        mass = np.exp(-(a * a - 2 * rho * a * b + b * b) / (2 * (1 - rho * rho)))
        # Grid points with the same input value (a discrete input) form one cell.
        (xi, ci), (xj, cj) = (np.unique(self._to_x(i, GRID), return_inverse=True) for i in pair)
        weight = np.zeros((len(xi), len(xj)))
        np.add.at(weight, (ci[:, None], cj[None, :]), mass)
        values = g(*np.meshgrid(xi, xj, indexing="ij"))
        j_given_i, i_given_j = weight / weight.sum(1, keepdims=True), weight / weight.sum(0)
        fi, fj = np.zeros(len(xi)), np.zeros(len(xj))
        for _ in range(400):
            fi = (j_given_i * (values - fj)).sum(1)
            fj = (i_given_j * (values - fi[:, None])).sum(0)
        return [(xi, fi), (xj, fj)]
