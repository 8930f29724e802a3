"""Fields of outputs, and their fits through modes."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import hofdkit

COVARIANCE = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])
QUICK = {"basis": "legendre", "degree": 4, "stop": "bic", "refit": True}


def inputs(n, seed=0):
    return stats.norm.cdf(
        np.random.default_rng(seed).multivariate_normal(np.zeros(3), COVARIANCE, n)
    )


def decay(X, m=120):
    t = np.linspace(0.2, 3, m)
    return (1 + X[:, [0]]) * np.exp(-X[:, [1]] * t) + 0.2 * np.sin(3 * X[:, [2]]) * t


def noisy(Y, share, seed=1):
    return Y + share * Y.std(axis=0) * np.random.default_rng(seed).normal(size=Y.shape)


def with_gaps(Y, share):
    return np.where(np.random.default_rng(0).random(Y.shape) < share, np.nan, Y)


def distance(a, b):
    return sum(abs(a.indices[u] - b.indices[u]) for u in {*a.indices, *b.indices})


def alone(fits):
    return set(fits.collection.own)


def by_modes(X, Y, **options):
    return hofdkit.decompose_outputs(X, Y, **{"modes": "auto", **QUICK, **options})


def by_itself(X, y, **options):
    return hofdkit.decompose(X, y, **QUICK | options)


@cache
def field():
    """Return runs, their 120 smooth outputs, and the fits."""
    X = inputs(150)
    return X, (Y := decay(X)), by_modes(X, Y)


@cache
def grid():
    """Return the fits of that field as a labelled grid, with three outputs unlike the others."""
    X, Y, _ = field()
    Y = Y.reshape(150, 12, 10).copy()
    Y[:, 0, 0], Y[:, 0, 1], Y[3, 0, 2] = 1.0, np.sin(12 * X[:, 2]), np.nan
    coords = {
        "day": pd.date_range("2020", periods=12),
        "depth": ("depth", np.arange(10.0), {"units": "m"}),
    }
    coords["label"] = ("depth", list("abcdefghij"))
    return by_modes(X, xr.DataArray(Y, dims=["run", "day", "depth"], coords=coords, name="heat"))
