"""The SALib adapter, inside the real SALib."""

import importlib
import pickle
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from SALib import ProblemSpec
from SALib.analyze import hdmr

import hofdkit
from hofdkit import models, salib

matplotlib.use("agg")

PROBLEM = {"names": ["c", "a", "b"], "bounds": [[-1, 1]] * 3, "num_vars": 3}
# A coarse basis is exact for these models, and keeps the 20 repeats of each search quick.
QUICK = {"basis": "legendre", "degree": 2, "stop": "bic", "refit": True}


@pytest.fixture(scope="module")
def runs():
    X = models.linear_gaussian([1, 1, 1], [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]).inputs(400)
    return X, X @ [2, -1, 1]


@pytest.fixture(scope="module")
def result(runs):
    return salib.analyze(PROBLEM, *runs, alpha=0.9, **QUICK)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_it_agrees_with_hdmr_in_layout_and_in_value(runs, result):
    theirs = hdmr.analyze(PROBLEM, *runs, K=1)
    assert result["Term"] == result["names"] == theirs["Term"]
    frame, expected = result.to_df(), theirs.to_df()
    assert list(frame.columns) == list(expected.columns)
    assert frame.isna().equals(expected.isna())
    keys = ["Sa", "Sb", "S", "ST"]
    assert_allclose(frame[keys], expected[keys], atol=0.02)
    assert result["S_sum"] == pytest.approx(theirs["S_sum"], abs=0.02)


def test_a_linear_model_has_its_sample_covariances(runs, result):
    X, y = runs
    shares = np.cov((X * [2, -1, 1]).T) / y.var(ddof=1)
    assert_allclose(result["Sa"], [*shares.diagonal(), 0, 0, 0], atol=1e-8)
    assert_allclose(result["S"], [*shares.sum(axis=1), 0, 0, 0], atol=1e-8)


def test_conf_just_covers_the_interval_at_level_alpha(result):
    for key, part in {
        "Sa": "structural",
        "Sb": "correlative",
        "S": "index",
        "ST": "summed",
    }.items():
        low, high = result.decomposition.intervals(0.9, part=part)["a"]
        value, conf = result[key][1], result[f"{key}_conf"][1]
        assert conf == pytest.approx(max(value - low, high - value))


def test_a_result_pickles(result):
    again = pickle.loads(pickle.dumps(result))
    assert again.to_df().equals(result.to_df())
    assert dict(again.decomposition.indices) == dict(result.decomposition.indices)


def test_a_problem_spec_with_one_output(capsys):
    spec = ProblemSpec(PROBLEM).sample_latin(60, seed=1).evaluate(lambda X: X.prod(axis=1))
    spec.analyze(salib.analyze, maxorder=3, print_to_console=True, **QUICK)
    assert spec.to_df()["S"].idxmax() == "c/a/b"
    assert "c/a/b" in capsys.readouterr().out
    assert "c/a/b" in str(spec)
    assert [label.get_text() for label in spec.plot().get_xticklabels()] == spec.analysis["Term"]
    plt.close("all")


def test_a_problem_spec_with_several_outputs_survives_a_constant_one():
    spec = ProblemSpec({**PROBLEM, "outputs": ["first", "flat", "last"]}).sample_latin(40, seed=1)
    spec.evaluate(lambda X: X * [1, 0, 1])
    with pytest.warns(hofdkit.HofdkitWarning, match="constant"):
        spec.analyze(salib.analyze, maxorder=1, **QUICK)
    shares = [frame["S"] for frame in spec.to_df()]
    assert_allclose(shares, [[1, 0, 0], [np.nan] * 3, [0, 0, 1]], atol=1e-8)
    assert "last:" in str(spec)
    assert [ax.get_title() for ax in spec.plot()] == spec["outputs"]
    assert_array_equal(spec.heatmap("last", "ST").images[0].get_array()[0], shares[2])
    plt.close("all")


def test_too_many_terms_leave_the_inputs_and_what_was_found(monkeypatch):
    monkeypatch.setattr(salib, "_MOST_TERMS", 5)
    X = np.random.default_rng(0).uniform(-1, 1, (60, 3))
    result = salib.analyze(PROBLEM, X, X[:, 1] * X[:, 2], **QUICK)
    assert result["Term"] == ["c", "a", "b", "a/b"]
    assert result["S_sum"] == pytest.approx(1)


def test_groups_are_not_ignored_in_silence(runs):
    with pytest.warns(hofdkit.HofdkitWarning, match="groups are not used"):
        result = salib.analyze({**PROBLEM, "groups": ["g", "g", "h"]}, *runs, order=1, **QUICK)
    assert result["Term"] == PROBLEM["names"]


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (PROBLEM, {"K": 20}, "Leave out 'K'"),
        ({}, {}, "no 'names'"),
        ({"names": ["a"]}, {}, "3 columns"),
        (PROBLEM, {"alpha": 95}, "probability"),
    ],
)
def test_mistakes_are_named(runs, problem, options, message):
    with pytest.raises(hofdkit.InputError, match=message):
        salib.analyze(problem, *runs, **options)


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "SALib.util", None)
    monkeypatch.delitem(sys.modules, "hofdkit.salib")
    with pytest.raises(ImportError, match=r"hofdkit\[salib\]"):
        importlib.import_module("hofdkit.salib")
