"""Models of awkward shapes, with exact indices from quadrature. Nothing here uses hofdkit.

Each model is a sum of functions of one or two inputs, joined by a Gaussian copula.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats
from scipy.linalg import toeplitz
from scipy.special import ndtr

NODES = np.linspace(-5.5, 5.5, 441)


@dataclass
class Shape:
    about: str
    rows: int
    quantiles: list  # one quantile function an input
    neighbours: float  # the latent correlation of inputs i and j is this to the power |i − j|
    parts: dict
    noise: float = 0.0
    categorical: tuple = ()

    @cached_property
    def correlation(self):
        return toeplitz(self.neighbours ** np.arange(len(self.quantiles)))

    def inputs(self, rows, seed):
        rng = np.random.default_rng([seed, rows])
        return self._from_latent(rng.standard_normal((rows, len(self.quantiles))))

    def sample(self, seed):
        X = self.inputs(self.rows, seed)
        y = sum(part(*X.T[list(term)]) for term, part in self.parts.items())
        return X, y + np.random.default_rng(seed).normal(0, self.noise, self.rows)

    def error(self, indices):
        """Sum the absolute errors of a mapping from tuples of names to indices."""
        terms = {*indices, *self.exact}
        return sum(abs(indices.get(term, 0) - self.exact.get(term, 0)) for term in terms)

    @cached_property
    def exact(self):
        points = stats.qmc.Sobol(len(self.quantiles), seed=1).random_base2(17)
        X = self._from_latent(stats.norm.ppf(points)).T
        components = {}
        for term, part in self.parts.items():
            components[term] = components.get(term, 0) + part(*X[list(term)])
            for i, curve in self._main_effects(term, part).items():
                moved = np.interp(X[i], *curve)
                components[term] -= moved
                components[(i,)] = components.get((i,), 0) + moved
        total = sum(components.values())
        variance = total.var() + self.noise**2
        return {
            tuple(f"x{i + 1}" for i in term): np.cov(values, total, bias=True)[0, 1] / variance
            for term, values in components.items()
        }

    def _from_latent(self, independent):
        levels = ndtr(independent @ np.linalg.cholesky(self.correlation).T)
        return np.column_stack([q(u) for q, u in zip(self.quantiles, levels.T, strict=True)])

    def _main_effects(self, term, part):
        """Solve for the a(u) + b(v) nearest to a pair's function, on the distinct node values."""
        if len(term) == 1:
            return {}
        law = stats.multivariate_normal(cov=self.correlation[np.ix_(term, term)])
        density = law.pdf(np.dstack(np.meshgrid(NODES, NODES, indexing="ij")))
        nodes = [self.quantiles[i](ndtr(NODES)) for i in term]
        u, v = map(np.unique, nodes)
        mass = (u[:, None] == nodes[0]) @ density @ (nodes[1][:, None] == v)
        weighted = mass * part(u[:, None], v)
        totals = np.concatenate([mass.sum(axis=1), mass.sum(axis=0)])
        system = np.block([[np.diag(totals[: len(u)]), mass], [mass.T, np.diag(totals[len(u) :])]])
        right = np.concatenate([weighted.sum(axis=1), weighted.sum(axis=0)])
        solution = np.linalg.lstsq(system / totals[:, None], right / totals, rcond=1e-10)[0]
        return {term[0]: (u, solution[: len(u)]), term[1]: (v, solution[len(u) :])}


def uniform(level):
    return level


def mostly_zero(level):
    return stats.expon.ppf(np.maximum(level - 0.85, 0) / 0.15)


def two_clusters(level):
    return 2 * level + 4 * (level > 0.5)


def twenty_levels(level):
    return np.floor(20 * level)


NORMAL = stats.norm.ppf
EFFECTS = np.random.default_rng(0).normal(size=(2, 20))

SHAPES = {
    "heavy_tails": Shape(
        "Cauchy and Pareto inputs",
        500,
        [stats.cauchy.ppf, stats.pareto(1.5).ppf, NORMAL],
        0.5,
        {(0,): np.arctan, (1,): np.log, (1, 2): lambda a, b: b / a},
        noise=0.1,
    ),
    "few_runs": Shape(
        "60 runs of 5 inputs",
        60,
        [uniform] * 5,
        0.5,
        {(0,): lambda a: 3 * a, (1,): lambda a: np.exp(2 * a) / 2, (2, 3): lambda a, b: 4 * a * b},
        noise=0.05,
    ),
    "creases": Shape(
        "Maxima and absolute differences",
        400,
        [uniform] * 4,
        0.6,
        {
            (0, 1): lambda a, b: 3 * np.maximum(a, b),
            (2,): lambda a: 3 * abs(a - 0.3),
            (1, 3): lambda a, b: 2 * abs(a - b),
        },
    ),
    "bump": Shape(
        "A narrow peak and a near pole",
        500,
        [uniform] * 3,
        0.5,
        {
            (0, 1): lambda a, b: 4 * np.exp(-20 * ((a - 0.4) ** 2 + (b - 0.6) ** 2)),
            (2,): lambda a: 1 / (3 * a + 0.3),
        },
        noise=0.02,
    ),
    "odd_columns": Shape(
        "Mostly zero, counts, two clusters",
        600,
        [mostly_zero, stats.poisson(2).ppf, two_clusters, uniform],
        0.4,
        {
            (0,): lambda a: 2 * np.sqrt(a),
            (1,): lambda a: a / 2,
            (2, 3): lambda a, b: 2 * np.sin(a) * b,
        },
        noise=0.2,
    ),
    "many_levels": Shape(
        "20 categories, each with its own slope",
        800,
        [twenty_levels, uniform, NORMAL],
        0.4,
        {
            (0,): lambda c: EFFECTS[0, c.astype(int)],
            (0, 1): lambda c, a: EFFECTS[1, c.astype(int)] * (2 * a - 1),
            (2,): np.sin,
        },
        noise=0.3,
        categorical=("x1",),
    ),
    "dense": Shape(
        "20 small effects among 30 inputs",
        400,
        [uniform] * 30,
        0.3,
        {(i,): lambda a, i=i: (a + i % 2 * a**2 / 2) * 24 / (8 + i) for i in range(20)},
        noise=0.5,
    ),
    "mostly_noise": Shape(
        "Two thirds of the variance is noise",
        300,
        [NORMAL] * 6,
        0.5,
        {(0,): lambda a: a, (1,): lambda a: a**2 / 2, (2, 3): lambda a, b: 0.6 * a * b},
        noise=2.0,
    ),
    "power_laws": Shape(
        "Ratios and roots of lognormal inputs",
        300,
        [stats.lognorm(0.6).ppf] * 4,
        0.7,
        {(0,): np.log, (0, 1): np.divide, (2, 3): lambda a, b: a * np.sqrt(b)},
    ),
    "gaussian_tails": Shape(
        "A cubic and an exponential of Gaussians",
        200,
        [NORMAL] * 3,
        0.6,
        {(0,): lambda a: a**3 / 3, (1,): lambda a: np.exp(a / 2), (1, 2): np.multiply},
    ),
}
