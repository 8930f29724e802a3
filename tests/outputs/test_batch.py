"""Many outputs: each equals a call of its own."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import hofdkit
from hofdkit.expansion.bases import Bases
from hofdkit.runtime import local

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}


@pytest.fixture
def runs():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 3))
    a, b, c = X.T
    return X, np.column_stack([a + b * c, 3 * a - b, np.sin(c) + 0.1 * rng.normal(size=120), a * b])


def assert_same(fit, other, X):
    assert (fit.indices, fit.structural, fit.r2) == (other.indices, other.structural, other.r2)
    assert (fit.rows_used, fit.notes, fit.warnings) == (
        other.rows_used,
        other.notes,
        other.warnings,
    )
    assert np.array_equal(fit.predict(X), other.predict(X))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"inputs": "independent", "sample_weight": np.linspace(0, 1, 120), "rng": 3, **QUICK},
        {"inputs": np.random.default_rng(1).normal(size=(500, 3)), **QUICK},
        {"basis": "legendre", "degree": 3, **hofdkit.PAPER},
    ],
    ids=["default", "weights", "table", "paper"],
)
def test_each_output_equals_its_own_call(runs, options):
    X, Y = runs
    Y[[3, 50], 1] = Y[[3, 50], 3] = Y[7, 2] = np.nan
    fits = hofdkit.decompose_outputs(X, Y, **options)
    assert list(fits) == ["y1", "y2", "y3", "y4"]
    for fit, y in zip(fits.values(), Y.T, strict=True):
        assert_same(fit, hofdkit.decompose(X, y, nan_policy="omit", **options), X)


def test_outputs_with_the_same_failed_runs_share_a_study(runs, monkeypatch):
    X, Y = runs
    Y[3, [0, 2]] = np.nan
    built, build = [], Bases.__init__
    monkeypatch.setattr(Bases, "__init__", lambda *given: (built.append(1), build(*given))[1])
    hofdkit.decompose_outputs(X, Y, workers=2, **QUICK)
    assert len(built) == 2


@pytest.mark.parametrize("unit", [1, 1e200])
def test_overall_indices_weigh_by_variance(runs, unit):
    a, b, c = runs[0].T
    Y = unit * np.column_stack([a, 2 * b + a * c])
    fits = hofdkit.decompose_outputs(runs[0], Y, inputs=[stats.norm()] * 3, **QUICK)
    expected = {("x2",): 4 / 6, ("x1",): 1 / 6, ("x1", "x3"): 1 / 6}
    assert {term: fits.indices[term] for term in expected} == pytest.approx(expected, abs=1e-4)
    assert fits.summed_indices == pytest.approx({"x1": 2 / 6, "x2": 4 / 6, "x3": 1 / 6}, abs=1e-4)
    assert list(fits.indices) == list(fits.structural) == list(fits.correlative)
    assert fits.indices["x2", "x3"] == 0


def test_overall_parts_are_the_covariances_of_the_components(runs):
    X = runs[0] @ [[1, 0.6, 0], [0, 0.8, 0], [0, 0, 1]]
    Y, covariance = X[:, :2] @ [[1, 3], [2, -1]], np.cov(X.T)
    fits, total = hofdkit.decompose_outputs(X, Y, **QUICK), np.trace(np.cov(Y.T))
    assert fits.structural["x1"] == pytest.approx((1 + 9) * covariance[0, 0] / total)
    assert fits.correlative["x1"] == pytest.approx((2 - 3) * covariance[0, 1] / total)
    assert fits.unexplained == pytest.approx(0, abs=1e-9)


def test_it_carries_on_past_bad_outputs_and_says_so(runs):
    X, Y = runs
    Y = pd.DataFrame(Y, columns=["good", "failed", "rare", "infinite"])
    Y = Y.assign(flat=2.5, empty=np.nan, text="ok")
    Y.loc[:4, "failed"] = Y.loc[5:, "rare"] = np.nan
    Y.loc[9, "infinite"] = np.inf
    with pytest.warns(hofdkit.HofdkitWarning) as caught:
        fits = hofdkit.decompose_outputs(X, Y, **QUICK)
    assert list(fits) == ["good", "failed"]
    reasons = {"rare": "too few", "infinite": "row 9", "flat": "constant", "empty": "every row"}
    assert list(fits.skipped) == [*reasons, "text"]
    assert all(reason in fits.skipped[name] for name, reason in reasons.items())
    assert "'failed': 5 of 120 rows" in fits.notes[0]
    assert [str(warning.message) for warning in caught] == [*fits.notes, *fits.warnings]
    assert "Skipped the output 'rare'" in str(fits)
    assert "flat" not in fits
    with pytest.raises(KeyError, match=r"skipped\. It is constant"):
        fits["flat"]


def test_nan_policy(runs):
    X, Y = runs
    Y[3, 1] = np.nan
    with pytest.raises(hofdkit.InputError, match="Output 'y2' is missing"):
        hofdkit.decompose_outputs(X, Y, nan_policy="raise")
    X[5, 0] = np.nan
    with pytest.raises(hofdkit.InputError, match="Input 'x1' of X is missing"):
        hofdkit.decompose_outputs(X, Y)
    with warnings.catch_warnings(action="error"):
        fits = hofdkit.decompose_outputs(X, Y[:, :2], nan_policy="omit", **QUICK)
    assert [fit.rows_omitted for fit in fits.values()] == [1, 2]


def test_a_field_keeps_its_shape(runs):
    X = runs[0]
    field = np.zeros((len(X), 2, 3))
    field[:, 0, 1], field[:, 1, 0], field[:, 1, 2] = X[:, 0], X[:, 1], -X[:, 0]
    fits = hofdkit.decompose_outputs(X, np.asfortranarray(field), **QUICK)
    assert list(fits) == ["y[0,1]", "y[1,0]", "y[1,2]"]
    expected = [[np.nan, 1, np.nan], [0, np.nan, 1]]
    np.testing.assert_allclose(fits.to_array("x1"), expected, atol=1e-9)


def test_names_come_from_any_kind_of_table(runs):
    X, Y = runs
    table = {"p": Y[:, 0], "q": Y[:, 1]}
    for given in (table, pd.DataFrame(table), pl.DataFrame(table)):
        assert hofdkit.decompose_outputs(X, given, **QUICK)["q"].output_name == "q"
    assert list(hofdkit.decompose_outputs(X, pd.Series(Y[:, 0], name="p"), **QUICK)) == ["p"]
    fits = hofdkit.decompose_outputs(X, Y[:, :2].tolist(), output_names=[0.5, 1.0], **QUICK)
    assert fits[0.5] is fits["0.5"]
    assert fits.names == ("x1", "x2", "x3")


def test_frame_and_pickle(runs):
    fits = hofdkit.decompose_outputs(*runs, **QUICK)
    frame = fits.to_frame()
    assert list(frame) == ["output", "term", "order", "index", "structural", "correlative"]
    assert frame.set_index(["output", "term"])["index"]["y2", "x1"] == fits["y2"].indices["x1"]
    copy = pickle.loads(pickle.dumps(fits))
    assert str(copy) == str(fits)
    assert copy["y3"].unique_effects() == fits["y3"].unique_effects()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (np.transpose, {}, "Pass its transpose"),
        (np.ones_like, {}, "No output of Y can be decomposed.*constant"),
        (lambda Y: Y[:, :0], {}, "no columns"),
        (np.copy, {"output_names": ["a"]}, "has 1 entries, but Y has 4"),
        (np.copy, {"output_names": list("abca")}, "'a' is repeated"),
        (np.copy, {"nan_policy": "skip"}, "not known"),
        (np.copy, {"degree": 400}, "degree=400 is more than"),
        (np.copy, {"executor": "dask"}, "cannot run tasks"),
    ],
)
def test_bad_arguments(runs, change, options, message):
    with pytest.raises(hofdkit.InputError, match=message):
        hofdkit.decompose_outputs(runs[0], change(runs[1]), **options)


def test_an_unknown_option_gets_a_suggestion(runs):
    with pytest.raises(TypeError, match="Did you mean 'degree'"):
        hofdkit.decompose_outputs(*runs, degre=3)


def test_shuffled_row_labels_are_refused(runs):
    X, Y = map(pd.DataFrame, runs)
    with pytest.raises(hofdkit.InputError, match="different orders"):
        hofdkit.decompose_outputs(X, Y[::-1])


def test_a_long_job_moves_to_processes_and_gives_the_same(runs, monkeypatch):
    (X, Y), sent, map_on = runs, [], local.map_on

    def watched(pool, prepare, items, *rest, **named):
        sent.extend(items)
        return map_on(pool, prepare, items, *rest, **named)

    monkeypatch.setattr(local, "map_on", watched)
    monkeypatch.setattr(local, "_LONG_SECONDS", -1.0)
    serial = hofdkit.decompose_outputs(X, Y, workers=1, **QUICK)
    assert not sent
    spread = hofdkit.decompose_outputs(X, Y, workers=2, **QUICK)
    assert (len(sent), list(spread)) == (2, list(serial))
    for name, fit in spread.items():
        assert_same(fit, serial[name], X)


def test_outputs_whose_failed_runs_differ_share_one_copy_of_x():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 24))
    Y = X[:, :1] + np.where(np.eye(500, 6), np.nan, 0)
    fits = hofdkit.decompose_outputs(
        X, Y, order=1, basis="legendre", degree=1, stop="bic", refit=True
    )
    kept, X[:] = X.copy(), 0
    assert len(pickle.dumps(fits)) < 4 * X.nbytes
    alone = hofdkit.decompose(kept, Y[:, 3], nan_policy="omit", **fits["y4"].settings)
    assert fits["y4"].intervals() == alone.intervals()
