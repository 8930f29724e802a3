"""A sum of three normal inputs, two of them correlated, for which all has a closed form."""

from functools import cache

import numpy as np
from scipy import stats

import hofdkit

CORRELATION = np.array([[1, 0, 0], [0, 1, 0.9], [0, 0.9, 1]])
SPREADS = np.array([1, 1, 2])
COVARIANCE = CORRELATION * np.outer(SPREADS, SPREADS)
SPREAD = np.sqrt(COVARIANCE.sum())
LAW = hofdkit.GaussianCopula([stats.norm(0, own) for own in SPREADS], CORRELATION)
QUICK = {"basis": "legendre", "degree": 1, "order": 1, "stop": "bic", "refit": True}


def rows(n=400):
    return np.random.default_rng(0).multivariate_normal(np.zeros(3), COVARIANCE, n)


@cache
def fit():
    return hofdkit.analyze(X := rows(), X.sum(axis=1), inputs=LAW, **QUICK | {"basis": "hermite"})


def explained(known):
    """The share of the sum's variance that these inputs tell."""
    with_sum = COVARIANCE.sum(axis=1)[known]
    return with_sum @ np.linalg.solve(COVARIANCE[np.ix_(known, known)], with_sum) / SPREAD**2


def explained_of_event(known, p):
    """The same for the indicator of its top share p, by quadrature over what they tell."""
    share, z = explained(known), np.linspace(-9, 9, 4001)
    chances = stats.norm.sf((stats.norm.isf(p) - np.sqrt(share) * z) / np.sqrt(1 - share))
    return (np.average(chances**2, weights=stats.norm.pdf(z)) - p * p) / p / (1 - p)
