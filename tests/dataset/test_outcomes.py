"""Outputs with two values."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from twins.linear import QUICK

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
X = np.random.default_rng(0).normal(size=(5000, 2))
CHANCE = special.expit(2 * X[:, 0] - 1)
PASSED = np.random.default_rng(1).random(len(X)) < CHANCE


def test_a_prediction_is_a_probability(tmp_path):
    words = np.where(PASSED, "pass", "fail")[:300]
    fit = hofdkit.analyze(X[:300], words, inputs=[stats.norm()] * 2)
    assert np.mean((fit.predict(X) - CHANCE) ** 2) < 0.003
    assert "probability of 'pass'" in fit.notes[-1]
    assert fit.mean + sum(fit.components(X).values()) == pytest.approx(fit.predict(X))
    assert fit.event(below=0.5).probability == pytest.approx(1 - fit.mean, abs=0.005)
    fit.save(tmp_path / "fit.json")
    far = hofdkit.load(tmp_path / "fit.json").predict(10 * X)
    assert np.array_equal(far, fit.predict(10 * X))
    assert 0 <= far.min() < far.max() <= 1


@pytest.mark.parametrize(
    ("y", "counted"),
    [
        (PASSED, "True"),
        (1 * PASSED, "1"),
        (np.where(PASSED, "Yes", "no"), "Yes"),
        (pd.Series(pd.Categorical(np.where(PASSED, "high", "low"), ["low", "high"], True)), "high"),
    ],
)
def test_which_value_counts(y, counted):
    plain = hofdkit.decompose(X[:99], 1.0 * PASSED[:99], **QUICK)
    many = hofdkit.decompose_outputs(X[:99], {"y": y[:99]}, **QUICK)["y"]
    for fit in hofdkit.decompose(X[:99], y[:99], **QUICK), many:
        assert fit.predict(X) == pytest.approx(plain.predict(X))
        assert f"counts {counted!r} as 1" in fit.notes[-1]


def test_a_missing_label_is_a_failed_run_and_a_third_label_an_error():
    words = np.where(PASSED, "pass", "fail").astype(object)[:99]
    words[5] = None
    with pytest.raises(hofdkit.InputError, match=r"missing .* in row 5"):
        hofdkit.decompose(X[:99], words)
    assert hofdkit.decompose(X[:99], words, nan_policy="omit", **QUICK).rows_omitted == 1
    words[5] = "unsure"
    with pytest.raises(hofdkit.InputError, match="must hold numbers"):
        hofdkit.decompose(X[:99], words)
