"""Laws of inputs, easy and awkward. Each is a function of a generator and a number of rows.

The last few functions read a law that was inferred from them.
"""

import numpy as np
from scipy import special, stats


def equal(p, rho):
    return rho + (1 - rho) * np.eye(p)


def chain(p, rho):
    return rho ** np.abs(np.subtract.outer(range(p), range(p)))


def normal(correlation):
    root = np.linalg.cholesky(correlation)
    return lambda rng, n: rng.standard_normal((n, len(root))) @ root.T


def copula(correlation):
    return lambda rng, n: special.ndtr(normal(correlation)(rng, n))


def box(p, keep=None):
    """Uniform on the unit box, or on the part of it to `keep`."""

    def draw(rng, n):
        X = rng.random((n if keep is None else 6 * n, p))
        return X if keep is None else X[keep(X)][:n]

    return draw


def hypercube(p, quantile=lambda u: u):
    return lambda rng, n: quantile(stats.qmc.LatinHypercube(p, seed=rng).random(n))


def sobol(correlation):
    def draw(rng, n):
        scores = special.ndtri(stats.qmc.Sobol(len(correlation), seed=rng).random(n))
        return special.ndtr(scores @ np.linalg.cholesky(correlation).T)

    return draw


def with_a_free_input(draw):
    """Add an independent uniform input, as the last column."""
    return lambda rng, n: np.column_stack([draw(rng, n), rng.random(n)])


def clayton(theta, p):
    def draw(rng, n):
        return (1 + rng.exponential(size=(n, p)) / rng.gamma(1 / theta, size=(n, 1))) ** (
            -1 / theta
        )

    return draw


def ring(rng, n):
    angle = rng.uniform(0, 2 * np.pi, n)
    return np.column_stack([np.cos(angle), np.sin(angle)]) + 0.2 * rng.standard_normal((n, 2))


def wrapped_sum(rng, n):
    """Every pair is independent, yet the first two inputs nearly determine the third."""
    X = rng.random((n, 3))
    X[:, 2] = (X[:, 0] + X[:, 1] + 0.1 * X[:, 2]) % 1
    return X


def level_with_a_limit(rng, n):
    level = rng.integers(4, size=n)
    return np.column_stack([level, rng.random(n) * np.where(level == 2, 0.75, 1)])


# None of these is a Gaussian copula. Each has its number of runs.
AWKWARD = {
    "a corner cut off": (300, box(2, lambda X: X.sum(axis=1) < 1.6)),
    "a corner of three": (400, box(3, lambda X: X.sum(axis=1) < 2.1)),
    "a bound on a sum": (400, box(6, lambda X: X.sum(axis=1) < 3.9)),
    "a bound on a signed sum": (500, box(5, lambda X: X @ [1, -1, 1, -1, 1] < 1.2)),
    "a ball": (300, box(5, lambda X: ((X - 0.5) ** 2).sum(axis=1) < 0.4)),
    "a hole": (500, box(2, lambda X: ((X - 0.4) ** 2).sum(axis=1) > 0.03)),
    "a simplex": (300, lambda rng, n: rng.dirichlet(np.ones(20), n)),
    "shares of a whole": (120, lambda rng, n: rng.dirichlet(np.ones(5), n)[:, :4]),
    "ordered inputs": (100, lambda rng, n: np.sort(rng.random((n, 2)), axis=1)),
    "a ring": (300, ring),
    "two regimes": (400, lambda rng, n: rng.normal(size=(n, 2)) + 4 * (rng.random((n, 1)) < 0.3)),
    "tail dependence": (400, clayton(2, 3)),
    "a common scale": (400, lambda rng, n: rng.normal(size=(n, 4)) / rng.gamma(3, size=(n, 1))),
    "shares in other units": (150, lambda rng, n: rng.dirichlet([2] * 10, n) * np.arange(1, 11)),
    "a wrapped sum": (300, wrapped_sum),
    "a level with a limit": (500, level_with_a_limit),
}


def samples(draw, n, count):
    return (draw(np.random.default_rng(seed), n) for seed in range(count))


def families(law):
    return [entry["family"] for entry in law.fields()["inputs"].values()]


def sets(law, kind):
    """Return the inputs of each set that has a "copula", or keeps its "rows"."""
    return [section["inputs"] for section in law.fields()[kind]]


def has_a_copula(law):
    return bool(sets(law, "copula"))
