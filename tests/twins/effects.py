"""True effects of known functions under known laws, by means that hofdkit does not use."""

from itertools import combinations
from math import factorial

import numpy as np


def from_worths(worth, p):
    """Return the Shapley and unique effects of p players, given the worth of a tuple of them."""
    worths = {u: worth(u) if u else 0.0 for k in range(p + 1) for u in combinations(range(p), k)}
    everyone = tuple(range(p))
    shapley = np.zeros(p)
    for u, value in worths.items():
        for i in set(everyone) - set(u):
            share = factorial(len(u)) * factorial(p - len(u) - 1) / factorial(p)
            shapley[i] += share * (worths[tuple(sorted((*u, i)))] - value)
    unique = [worths[everyone] - worths[everyone[:i] + everyone[i + 1 :]] for i in everyone]
    return shapley / worths[everyone], np.array(unique) / worths[everyone]


def linear_worth(slopes, covariance):
    """Var E[f | x_u], for a linear f of Gaussian inputs."""

    def worth(u):
        cross = (covariance @ slopes)[list(u)]
        return cross @ np.linalg.solve(covariance[np.ix_(u, u)], cross)

    return worth


def gaussian_worth(f, covariance, n=400_000):
    """Var E[f | z_u] for Gaussian z: the covariance of f on two draws that share z_u."""
    rng, p = np.random.default_rng(0), len(covariance)
    first, second = rng.multivariate_normal(np.zeros(p), covariance, (2, n))
    values = f(first)

    def worth(u):
        slopes = np.linalg.solve(covariance[np.ix_(u, u)], covariance[list(u)])
        return np.cov(values, f(second + (first - second)[:, u] @ slopes))[0, 1]

    return worth


def grid_worth(values, masses):
    """Var E[f | x_u], by summing over a grid with one axis an input."""
    masses = masses / masses.sum()
    centred = values - (masses * values).sum()

    def worth(u):
        others = tuple(set(range(masses.ndim)) - set(u))
        return ((masses * centred).sum(others) ** 2 / masses.sum(others).clip(1e-300)).sum()

    return worth


class GridLaw:
    """Any density on the cube [−1, 1]^p, constant within each of `side`^p cells."""

    def __init__(self, density, p, side):
        self.step = 2 / side
        axis = (np.arange(side) + 0.5) * self.step - 1
        self.centres = np.stack(np.meshgrid(*[axis] * p, indexing="ij"), axis=-1)
        self.masses = density(self.centres)

    def sample(self, n, rng):
        cells = rng.choice(self.masses.size, n, p=self.masses.ravel() / self.masses.sum())
        points = self.centres.reshape(self.masses.size, -1)[cells]
        return points + self.step * rng.uniform(-0.5, 0.5, points.shape)

    def effects(self, f):
        return from_worths(grid_worth(f(self.centres), self.masses), self.masses.ndim)
