"""The distributions and samplers of other libraries."""

import random

import chaospy
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hofdkit

QUICK = {"basis": "legendre", "degree": 4, "refit": True}


class Unseeded:
    """A sampler that knows only the global generator."""

    def sample(self, n):
        return np.random.multivariate_normal([0, 0], COVARIANCE, n)  # noqa: NPY002


def openturns_normal():
    openturns = pytest.importorskip("openturns")
    law = openturns.Normal([0, 0], openturns.CovarianceMatrix([[4, 1], [1, 1]]))
    law.setDescription(["x2", "x1"])
    return law


COVARIANCE = np.array([[1, 1], [1, 4]])

SAMPLERS = {
    "SciPy's normal": lambda: stats.multivariate_normal([0, 0], COVARIANCE),
    "SciPy's t": lambda: stats.multivariate_t([0, 0], COVARIANCE, df=200),
    "a function": lambda: lambda n, rng: rng.multivariate_normal([0, 0], COVARIANCE, n),
    "no seed": Unseeded,
    "OpenTURNS": openturns_normal,
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_any_sampler_is_a_law(rng, name):
    X, sampler = 3 * rng.normal(size=(100, 2)), SAMPLERS[name]()
    states = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first, second = (hofdkit.decompose(X, X.sum(axis=1), inputs=sampler, **QUICK) for _ in "12")
    assert first.indices["x1"] == pytest.approx(2 / 7, abs=0.004)
    assert first.indices == second.indices
    assert states == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_a_vine_copula(rng):
    vines, X = pytest.importorskip("pyvinecopulib"), rng.random((100, 2))
    law = vines.Bicop(vines.BicopFamily.gaussian, parameters=np.array([[0.5]]))
    rank = 6 / np.pi * np.arcsin(0.25)
    fit = hofdkit.decompose(X, X @ [1, 2], inputs=law, **QUICK)
    assert fit.indices["x1"] == pytest.approx((1 + 2 * rank) / (5 + 4 * rank), abs=1e-3)


CORRELATION = np.array([[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]])


def linear_fit(inputs, rows=None):
    rows = np.random.default_rng(0).normal(size=(200, 3)) if rows is None else rows
    X = pd.DataFrame(rows, columns=[*"abc"])
    return hofdkit.decompose(X, X.sum(axis=1), inputs=inputs, **QUICK)


def test_joint_laws_of_chaospy():
    product = chaospy.J(chaospy.Uniform(-1, 1), chaospy.Normal(0, 1), chaospy.Normal(0, 0.5))
    assert linear_fit(product).indices["b"] == pytest.approx(1 / (1 / 3 + 1.25), abs=1e-3)
    dependent = chaospy.MvNormal([0, 0, 0], CORRELATION)
    assert linear_fit(dependent).indices["c"] == pytest.approx(1 / 4.4, abs=0.01)
