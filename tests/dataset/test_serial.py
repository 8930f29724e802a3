"""Rows that follow one another, and rows that were only sorted."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.stats import qmc

import hofdkit
from hofdkit.dataset.serial import find_series

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}
LINES = QUICK | {"degree": 1, "order": 1, "workers": 1}


def codes(remarks):
    return {own.code: own.fields.get("inputs") for own in remarks}


def chain(rng, n=2000, p=3, rho=0.95):
    steps = rng.normal(0, np.sqrt(1 - rho**2), (n + 500, p))
    return signal.lfilter([1], [1, -rho], steps, axis=0)[500:]


def test_intervals_on_a_chain_cover(rng):
    covered = 0
    for _ in range(6):
        X = chain(rng)
        fit = hofdkit.decompose(X, X @ [1, 2, 1], **LINES)
        low, high = fit.intervals()["x2"]
        covered += low < 4 / 6 < high
    assert covered >= 5
    assert codes(fit.remarks.notes)["serial_rows"] == ["x1", "x2", "x3"]
    assert not hofdkit.decompose(X, X[:, 0], blocks=None, **QUICK).notes


def test_intervals_under_a_chain_as_the_law_cover(rng):
    X, covered = rng.normal(size=(100, 3)), 0
    for _ in range(6):
        low, high = hofdkit.decompose(X, X @ [1, 2, 1], inputs=chain(rng), **LINES).intervals()[
            "x2"
        ]
        covered += low < 4 / 6 < high
    assert covered >= 5


def test_the_autocorrelation_time_is_that_of_the_chain(rng):
    assert find_series(chain(rng, 50_000, 1, 0.9).T).time == pytest.approx(1.9 / 0.1, rel=0.2)


SERIES = {
    "rejected moves": lambda rng: chain(rng)[np.sort(rng.integers(2000, size=3000))],
    "walkers in turn": lambda rng: chain(rng, 200, 48).reshape(-1, 3),
    "a time and a free input": lambda rng: np.c_[
        np.arange(500), chain(rng, 500, 1), rng.random(500)
    ],
    "measured with noise": lambda rng: chain(rng, 300, rho=0.98) + rng.normal(0, 0.7, (300, 3)),
    "smooth, with its time": lambda rng: np.c_[np.arange(500), chain(rng, 500).cumsum(axis=0)],
    "rounded": lambda rng: chain(rng, rho=0.7).round(1),
}


@pytest.mark.parametrize("kind", SERIES)
def test_a_series_is_found(kind, rng):
    assert find_series(SERIES[kind](rng).T) is not None


def correlated(rng, n=1000):
    return rng.normal(size=(n, 1)) + 0.3 * rng.normal(size=(n, 3))


NO_SERIES = {
    "random": correlated,
    "sorted by an input": lambda rng: (X := correlated(rng))[np.argsort(X[:, 0])],
    "sorted by the output": lambda rng: (X := correlated(rng))[np.argsort((X**2).sum(axis=1))],
    "sorted twice": lambda rng: (X := correlated(rng))[np.lexsort([X[:, 0], X[:, 1].round()])],
    "a function of the key": lambda rng: np.c_[x := np.sort(rng.random(500)), np.sin(9 * x)],
    "sorted by a label": lambda rng: np.c_[k := np.arange(600) // 60, k % 3 + rng.random(600)],
    "replicates": lambda rng: np.repeat(rng.random((100, 3)), 10, axis=0),
    "a grid": lambda rng: np.stack(np.meshgrid(*rng.random((3, 21))), -1).reshape(-1, 3),
    "Sobol": lambda rng: qmc.Sobol(10, seed=1).random(2048),
    "Halton": lambda rng: qmc.Halton(20, scramble=False).random(1000),
}


@pytest.mark.parametrize("kind", NO_SERIES)
def test_an_order_that_was_imposed_is_no_series(kind, rng):
    assert find_series(NO_SERIES[kind](rng).T) is None


@pytest.mark.parametrize("keys", [["y"], ["kind", "y"], ["kind", "a"]])
def test_a_table_that_was_sorted_is_no_series(keys, rng):
    a, noise = rng.random((2, 300))
    table = pd.DataFrame({"a": a, "b": a + 0.2 * noise, "kind": rng.choice([*"pqrst"], 300)})
    table = table.assign(y=np.sin(6 * a) + (table.kind == "q")).sort_values(keys)
    assert not hofdkit.decompose(table.drop(columns="y"), table.y, **QUICK).notes
