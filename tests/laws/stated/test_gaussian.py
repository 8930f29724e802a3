"""`GaussianCopula` checks its arguments, and matches them to the inputs by their labels."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from scipy import stats
from twins import laws

import hofdkit
from hofdkit import GaussianCopula, InputError

QUICK = {"basis": "legendre", "degree": 4, "refit": True}


def test_discrete_marginals_logarithms_and_names(rng):
    """A step in one normal score has covariance ρ / √(2π) with another."""
    z = laws.normal(laws.equal(2, 0.6))(rng, 300)
    X = pd.DataFrame({"size": np.exp(z[:, 0]), "on": (z[:, 1] > 0) * 1, "free": rng.random(300)})
    names = ["on", "free", "size"]
    matrix = pd.DataFrame([[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]], names, names)
    marginals = {"free": stats.uniform(), "size": stats.lognorm(1), "on": stats.bernoulli(0.5)}
    fit = hofdkit.decompose(
        X, z[:, 0] + X["on"], inputs=GaussianCopula(marginals, matrix), log=["size"], **QUICK
    )
    shared = 0.6 / np.sqrt(2 * np.pi)
    assert fit.indices["on"] == pytest.approx((0.25 + shared) / (1.25 + 2 * shared), abs=1e-3)


@pytest.mark.parametrize(
    ("marginals", "correlation", "words"),
    [
        (2, np.eye(3), "must be a 2 × 2 matrix"),
        (2, [[1, 0.5], [0.2, 1]], "not symmetric"),
        (2, [[4, 1], [1, 4]], "1 on its diagonal"),
        (3, laws.equal(3, -0.6), "not positive definite"),
        (3, np.eye(3), "has 3 marginals, but X has 2 columns"),
        ([stats.norm(), "normal"], np.eye(2), "'marginal 2' is not a valid distribution"),
        ({"x1": stats.norm(), "z": stats.norm()}, np.eye(2), "no distribution for 'x2'"),
    ],
)
def test_a_bad_copula_is_refused(rng, marginals, correlation, words):
    marginals = [stats.norm()] * marginals if isinstance(marginals, int) else marginals
    with pytest.raises(InputError, match=words):
        hofdkit.decompose(
            rng.random((30, 2)), rng.random(30), inputs=GaussianCopula(marginals, correlation)
        )


CORRELATION = np.array([[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]])

ORDER = [2, 0, 1]

MOVED, LABELS = CORRELATION[np.ix_(ORDER, ORDER)], [*"cab"]

MATRICES = {
    "pandas": lambda: pd.DataFrame(MOVED, LABELS, LABELS),
    "rows in another order": lambda: pd.DataFrame(MOVED, LABELS, LABELS).sort_index(),
    "another case": lambda: pd.DataFrame(MOVED, columns=[*"CAB"]),
    "xarray": lambda: xr.DataArray(MOVED, {"i": LABELS, "j": LABELS}),
    "arrow": lambda: pa.table(dict(zip(LABELS, MOVED, strict=True))),
    "mappings": lambda: pd.DataFrame(MOVED, LABELS, LABELS).to_dict(),
    "rows alone": lambda: pd.DataFrame(MOVED, LABELS),
    "arrow with its index": lambda: pa.Table.from_pandas(pd.DataFrame(MOVED, LABELS, LABELS)),
    "no names": lambda: pd.DataFrame(CORRELATION),
}


def linear_fit(inputs, rows=None):
    rows = np.random.default_rng(0).normal(size=(200, 3)) if rows is None else rows
    X = pd.DataFrame(rows, columns=[*"abc"])
    return hofdkit.decompose(X, X.sum(axis=1), inputs=inputs, **QUICK)


@pytest.mark.parametrize("kind", MATRICES)
def test_a_labelled_correlation_is_read_by_name(kind):
    fit = linear_fit(hofdkit.GaussianCopula([stats.norm()] * 3, MATRICES[kind]()))
    assert fit.indices["c"] == pytest.approx(1 / 4.4, abs=1e-3)


def test_a_correlation_with_other_names():
    def law(labels):
        return hofdkit.GaussianCopula([stats.norm()] * 3, pd.DataFrame(MOVED, columns=[*labels]))

    with pytest.raises(hofdkit.InputError, match="lacks the column 'b'"):
        linear_fit(law("cap"))
    with pytest.warns(hofdkit.HofdkitWarning, match="read by position"):
        assert linear_fit(law("pqr")).indices["a"] == pytest.approx(1 / 4.4, abs=1e-3)


def test_a_series_of_marginals_is_read_by_name():
    marginals = pd.Series({"c": stats.norm(0, 0.5), "a": stats.norm(), "b": stats.norm()})
    for law in marginals, hofdkit.GaussianCopula(marginals, np.eye(3)):
        assert linear_fit(law).indices["c"] == pytest.approx(1 / 9, abs=1e-3)
