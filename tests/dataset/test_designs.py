"""Designs that cannot answer the question say so, and small orthogonal arrays are analysed."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from SALib.sample import fast_sampler, morris, sobol
from scipy import linalg, stats

import hofdkit
from hofdkit.report.html import write_report

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
DESIGNS = {"one_at_a_time", "trajectories", "curves", "chained_blocks", "found_blocks"}
L9 = np.array([(a, b, (a + b) % 3, (a + 2 * b) % 3) for a, b in product(range(3), repeat=2)])


def problem(p):
    return {"num_vars": p, "names": [f"x{i}" for i in range(p)], "bounds": [[0, 1]] * p}


def sweeps(p, levels, base=0.45):
    X = np.full((p * levels + 1, p), base)
    for i in range(p):
        X[1 + i * levels : 1 + (i + 1) * levels, i] = np.linspace(0, 1, levels)
    return X


def grid(*levels):
    return np.array(list(product(*map(range, levels))), float)


@pytest.mark.parametrize(
    ("X", "expected"),
    [
        (sweeps(2, 10), {"one_at_a_time"}),
        (np.random.default_rng(0).permutation(sweeps(6, 5)), {"one_at_a_time"}),
        (sweeps(12, 2), {"one_at_a_time"}),
        (morris.sample(problem(3), 12, seed=0), {"trajectories", "chained_blocks"}),
        (morris.sample(problem(8), 10, seed=0), {"trajectories", "chained_blocks"}),
        (fast_sampler.sample(problem(3), 100, seed=0), {"curves"}),
        (fast_sampler.sample(problem(8), 65, seed=0), {"curves"}),
        (sobol.sample(problem(6), 16, seed=0), {"chained_blocks"}),
        (stats.qmc.Sobol(4, scramble=False).random(128), set()),
        (stats.qmc.Halton(3, seed=0).random(100), set()),
        (np.sort(np.random.default_rng(0).normal(size=(100, 1)), axis=0), set()),
        (grid(2, 2, 2, 2, 2, 2), set()),
        (grid(5, 4, 3)[3:], set()),
        (grid(20, 20), set()),
        (np.random.default_rng(0).random((200, 5)) < 0.1, set()),
    ],
)
def test_designs_are_recognised(X, expected):
    fit = hofdkit.decompose(X, X.sum(axis=1), order=1, degree=1, stop="bic", refit=True)
    assert {remark.code for kind in fit.remarks for remark in kind} & DESIGNS == expected


def test_the_advice_for_curves_gives_sobol_indices():
    model = hofdkit.models.ishigami()
    X = 2 * np.pi * fast_sampler.sample(problem(3), 200, seed=0) - np.pi
    fit = hofdkit.decompose(X, model(X), inputs="independent")
    assert "curves" not in [warning.code for warning in fit.remarks.warnings]
    assert fit.indices["x1", "x3"] == pytest.approx(model.indices["x1", "x3"], abs=0.02)


def shares(X, y):
    """Return the classical sums of squares of the main effects, over the total."""
    return [pd.Series(y).groupby(x).transform("mean").var() / np.var(y, ddof=1) for x in X.T]


@pytest.mark.parametrize(
    "X",
    [L9, L9.astype(str).astype(object), linalg.hadamard(4)[:, 1:], linalg.hadamard(16)[:, 1:]],
    ids=["L9", "labels", "L4", "L16"],
)
def test_a_saturated_array(X, rng, tmp_path):
    y = rng.normal(size=len(X))
    fit = hofdkit.decompose(X, y)
    assert [fit.indices[name] for name in fit.names] == pytest.approx(shares(X, y))
    assert [warning.code for warning in fit.remarks.warnings] == ["saturated"]
    assert "held-out R² unknown" in str(fit)
    with pytest.raises(hofdkit.InputError, match="nothing is left to validate"):
        fit.intervals()
    fit.save(tmp_path / "fit.json")
    assert np.isnan(hofdkit.load(tmp_path / "fit.json").r2)


def test_the_report_of_a_saturated_array(tmp_path):
    X = linalg.hadamard(4)[:, 1:]
    write_report(tmp_path / "page.html", {"y": hofdkit.decompose(X, X[:, 0])})
    assert "No run is left over" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_an_array_with_runs_to_spare_leaves_one_out(rng):
    X = grid(2, 2, 2)
    y = 3 * X[:, 0] + 2 * X[:, 1] * X[:, 2] + 0.1 * rng.normal(size=8)
    fit = hofdkit.decompose(X, y)
    contrast = (2 * X[:, 1] - 1) * (2 * X[:, 2] - 1)
    assert fit.indices["x2", "x3"] == pytest.approx(np.mean(contrast * y) ** 2 / y.var())
    # Every run has a leverage of 7/8.
    assert 1 - fit.r2 == pytest.approx(64 * fit.unexplained)
    low, high = fit.intervals()["x1"]
    assert low < fit.indices["x1"] < high


def test_aliased_interactions_are_left_out(rng):
    X = np.c_[(half := grid(2, 2, 2)), half.sum(axis=1) % 2]
    assert {len(term) for term in hofdkit.decompose(X, rng.normal(size=8)).indices} == {1}
    with pytest.raises(hofdkit.InputError, match="too few usable rows"):
        hofdkit.decompose(L9[1:], rng.normal(size=8))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_designs_are_recognised_in_any_units(unit, rng):
    curves = fast_sampler.sample(problem(3), 100, seed=0)
    for X, expected in [(curves, {"curves"}), (rng.normal(size=(100, 3)), set())]:
        fit = hofdkit.decompose(unit * X, X.sum(axis=1), order=1, degree=1, stop="bic")
        assert {warning.code for warning in fit.remarks.warnings} & DESIGNS == expected
