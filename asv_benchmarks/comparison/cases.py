"""The accuracy cases. Each isolates one thing that real studies have."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy import stats

from comparison.truth import Case


def equicorrelated(p: int, rho: float) -> np.ndarray:
    return rho + (1 - rho) * np.eye(p)


def autoregressive(p: int, rho: float) -> np.ndarray:
    return rho ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))


def correlated(p: int, pairs: dict[tuple[int, int], float]) -> np.ndarray:
    matrix = np.eye(p)
    for (i, j), rho in pairs.items():
        matrix[i, j] = matrix[j, i] = rho
    return matrix


def ishigami(name: str, n: int, correlation: np.ndarray) -> Case:
    terms = {
        (0,): np.sin,
        (1,): lambda x: 7 * np.sin(x) ** 2,
        (0, 2): lambda a, b: 0.1 * b**4 * np.sin(a),
    }
    return Case(name, n, correlation, [stats.uniform(-np.pi, 2 * np.pi)] * 3, terms)


def independent_ishigami() -> Case:
    case = ishigami("ishigami", 300, np.eye(3))
    variances = {(0,): (1 + np.pi**4 / 50) ** 2 / 2, (1,): 49 / 8, (0, 2): 0.08 * np.pi**8 / 225}
    case.known = {u: v / sum(variances.values()) for u, v in variances.items()}
    return case


def g_sobol(name: str, n: int, a: np.ndarray) -> Case:
    p, d = len(a), 1 / (3 * (1 + a) ** 2)
    terms = [u for order in (1, 2) for u in combinations(range(p), order)]
    return Case(
        name,
        n,
        np.eye(p),
        [stats.uniform()] * p,
        function=lambda x: np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=1),
        known={u: float(np.prod(d[list(u)]) / (np.prod(1 + d) - 1)) for u in terms},
    )


def wide(name: str, n: int, p: int, curved: bool = False) -> Case:
    """Nine active inputs among p; the last pair has no main effect to lead a search to it.

    `curved` adds a pair that has no main effect and no linear part either.
    """
    at = (np.array([0, 1, 10, 25, 26, 50, 70, 85, 99]) * (p - 1) / 99).round().astype(int).tolist()
    at[1], at[4] = at[0] + 1, at[3] + 1
    terms = {
        (at[0],): lambda x: 2 * x,
        (at[1],): lambda x: np.sin(3 * x),
        (at[2],): lambda x: 2 * x**2,
        (at[3], at[4]): lambda a, b: 2 * a * b,
        (at[5], at[6]): lambda a, b: np.exp(a) * b,
        (at[7], at[8]): lambda a, b: 2 * a * b,
    }
    if curved:
        terms[(int(0.4 * p), int(0.6 * p))] = lambda a, b: (3 * a**2 - 1) * (3 * b**2 - 1)
    return Case(name, n, autoregressive(p, 0.6), [stats.uniform(-1, 2)] * p, terms, noise=0.3)


CASES = [
    independent_ishigami(),
    g_sobol("g_sobol", 700, np.array([0, 1, 4.5, 9] + [99] * 6)),
    ishigami("ishigami_correlated", 300, correlated(3, {(0, 2): 0.7, (0, 1): 0.3})),
    Case(  # the analytical case of Benard's TreeHFD paper: a fast wave on unbounded inputs
        "gaussian_wave",
        5000,
        equicorrelated(6, 0.5),
        [stats.norm()] * 6,
        {(0,): lambda x: np.sin(2 * np.pi * x), (0, 1): np.multiply, (2, 3): np.multiply},
        noise=0.5,
    ),
    Case(  # strong dependence, with covariances that cancel
        "strong_dependence",
        500,
        correlated(4, {(0, 1): 0.95, (2, 3): -0.8}),
        [stats.norm()] * 4,
        {
            (0,): lambda x: 2 * x,
            (1,): lambda x: -x,
            (2,): np.tanh,
            (0, 1): lambda a, b: 0.5 * a * b,
            (1, 3): lambda a, b: 0.7 * a * b,
        },
        noise=0.1,
    ),
    Case(  # skewed inputs whose scales differ by ten orders of magnitude
        "skewed",
        1000,
        autoregressive(5, 0.6),
        [
            stats.lognorm(1.0, scale=1e-6),
            stats.lognorm(0.5, scale=2e4),
            stats.expon(),
            stats.gamma(2),
            stats.beta(2, 5),
        ],
        {
            (0,): lambda x: np.log(x * 1e6),
            (1,): lambda x: x / 2e4,
            (2, 3): lambda a, b: np.sqrt(a * b),
            (0, 4): lambda a, b: 5 * b / (1 + a * 1e6),
        },
        noise=0.1,
    ),
    Case(  # an unordered factor that depends on the numeric inputs, and a threshold
        "factor_and_step",
        1000,
        equicorrelated(5, 0.5),
        [stats.randint(0, 5), stats.randint(0, 2)] + [stats.uniform()] * 3,
        {
            (0,): lambda c: np.array([0, 1.5, -1, 0.5, 0.2])[c.astype(int)],
            (2,): lambda x: 1.5 * (x > 0.6),
            (0, 3): lambda c, x: np.array([2, -2, 0, 3, -1])[c.astype(int)] * x,
            (1, 4): lambda c, x: 2 * c * x**2,
        },
        noise=0.2,
        categorical=(0, 1),
    ),
    wide("wide", 1000, 100),
]


def additive(name: str, n: int, draw: Callable[[np.random.Generator, int], np.ndarray]) -> Case:
    """A sum of main effects, which is its own HOFD under any law. `draw` gives three inputs."""

    class Drawn(Case):
        def inputs(self, n: int, seed: int) -> np.ndarray:
            return draw(np.random.default_rng([seed, n]), n)

        @property
        def indices(self) -> dict[tuple[int, ...], float]:
            if self.known is None:
                x = self.inputs(2_000_000, 12345)
                total = self.model(x)
                variance = total.var() + self.noise**2
                self.known = {
                    u: np.cov(g(x[:, u[0]]), total)[0, 1] / variance for u, g in self.terms.items()
                }
            return self.known

    terms = {
        (0,): lambda x: 1.5 * x,
        (1,): lambda x: x + 0.5 * x**2,
        (2,): lambda x: 1.5 * np.sin(x),
    }
    return Drawn(name, n, np.eye(3), [None] * 3, terms, noise=0.1)


def _clayton(rng: np.random.Generator, n: int) -> np.ndarray:
    return stats.norm.ppf((1 + rng.exponential(size=(n, 3)) / rng.gamma(0.5, size=(n, 1))) ** -0.5)


def _ring(rng: np.random.Generator, n: int) -> np.ndarray:
    angle = rng.uniform(0, 2 * np.pi, n)
    return 1.5 * np.c_[np.cos(angle), np.sin(angle), np.zeros(n)] + [
        0.3,
        0.3,
        1,
    ] * rng.standard_normal((n, 3))


# Laws that no Gaussian copula describes.
OTHER_LAWS = [
    additive("clayton", 500, _clayton),
    additive("ring", 400, _ring),
    additive(
        "two_regimes",
        400,
        lambda rng, n: (
            0.6 * rng.standard_normal((n, 3)) + np.outer(rng.random(n) < 0.3, [2, -2, 1])
        ),
    ),
]
# Laws that the rows can barely tell from independent normal or uniform ones.
NEAR_MISSES = [
    additive(
        "weak_dependence",
        200,
        lambda rng, n: rng.multivariate_normal(np.zeros(3), equicorrelated(3, 0.12), n),
    ),
    additive("nearly_uniform", 150, lambda rng, n: 4 * rng.beta(1.25, 1.25, (n, 3)) - 2),
]


def field(n: int, outputs: int) -> tuple[np.ndarray, np.ndarray]:
    """A damped oscillation at many times, driven by five of six dependent inputs."""
    x = Case("field", n, equicorrelated(6, 0.4), [stats.uniform()] * 6).inputs(n, 0)
    t, (size, damping, pitch, phase, drift, _) = np.linspace(0.05, 4, outputs), x.T[:, :, None]
    return x, (1 + size) * np.exp(-(0.2 + 0.5 * damping) * t) * np.cos(
        (2 + pitch) * t + 0.5 * phase
    ) + 0.075 * drift * t
