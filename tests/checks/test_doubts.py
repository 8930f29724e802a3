"""Cases in which a wrong number or a false certainty could pass without a word."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hofdkit
from hofdkit import HofdkitWarning, InputError


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_heavy_tail_warns_only_where_the_output_follows_it(rng):
    laws = [stats.lognorm(2), stats.norm(0, stats.lognorm(2).std())]
    X = np.column_stack([law.rvs(300, random_state=rng) for law in laws])
    with pytest.warns(HofdkitWarning, match="variance comes from values of 'x1' beyond"):
        hofdkit.decompose(X, X.sum(axis=1), inputs=laws)
    assert not hofdkit.decompose(X, np.tanh(X[:, 0]) + X[:, 1] / 100, inputs=laws).warnings


def test_intervals_allow_for_marginals_that_are_a_sample(rng):
    hits = 0
    for _ in range(10):
        X = rng.normal(size=(100, 2))
        low, high = hofdkit.decompose(X, X.sum(axis=1), inputs="independent").intervals()["x1"]
        hits += low < 0.5 < high
    assert hits >= 8


def test_an_overfit_warns_once_its_held_out_error_is_known(rng):
    X, y = rng.normal(size=(40, 10)), np.random.default_rng(1).normal(size=40)
    fit = hofdkit.decompose(X, y, stop="cp", refit=True)
    with pytest.warns(HofdkitWarning, match="held-out R²"):
        assert fit.r2 < 0.2
    assert "held-out R²" in fit.warnings[0]


def test_a_gridded_law_cannot_hide_uncovered_mass(rng):
    X, law = rng.random((200, 2)), rng.random((40_000, 2))
    law[1::2, 1] = 5
    with pytest.warns(HofdkitWarning, match="of its mass where there are no runs"):
        hofdkit.decompose(X, X.sum(axis=1), inputs=law)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ([stats.norm(0.5, 1e-6)] * 2, "hardly varies"),
        (np.full((100, 2), 0.5), "hardly varies"),
        (stats.multivariate_normal([0, 0, 0]), "has 3 columns"),
    ],
)
def test_a_law_that_cannot_be_used_is_refused(rng, law, message):
    X = rng.random((100, 2))
    with pytest.raises(InputError, match=message):
        hofdkit.decompose(X, X.sum(axis=1), inputs=law)


@pytest.mark.parametrize("label", [pd.Categorical, lambda codes: 10**17 + codes])
def test_numbers_that_are_labels_stay_apart(rng, label):
    codes = rng.integers(12, size=300)
    X = pd.DataFrame({"month": label(codes)})
    declared = [] if label is pd.Categorical else ["month"]
    fit = hofdkit.decompose(X, np.sin(codes), categorical=declared)
    np.testing.assert_allclose(fit.predict(X), np.sin(codes), atol=1e-8)


def test_outputs_in_a_mapping_must_be_aligned_too(rng):
    X = pd.DataFrame(rng.random((50, 2)))
    with pytest.raises(InputError, match="different orders"):
        hofdkit.decompose_outputs(X, {"a": X[0][::-1]})


def test_rows_without_weight_and_a_lone_spike_are_named(rng):
    X, y = rng.random((200, 2)), 1e3 * (np.arange(200) == 7) + rng.random(200)
    with warnings.catch_warnings(action="ignore"):
        fit = hofdkit.decompose(X, y, sample_weight=np.arange(200) < 150)
    assert "50 of 200 rows have a weight of 0" in fit.notes[0]
    assert any(
        "1 of 150 hold" in warning and "row 7 (from 0)" in warning for warning in fit.warnings
    )


def test_mappings_by_name_pickle_and_suggest(rng):
    X = rng.random((50, 2))
    fit = hofdkit.decompose(X, X.sum(axis=1))
    assert pickle.loads(pickle.dumps(fit.summed_indices)) == dict(fit.summed_indices)
    assert pickle.loads(pickle.dumps(fit.settings))["order"] == 2
    with pytest.raises(KeyError, match="Did you mean 'x1'"):
        fit.summed_indices["X1"]


def test_few_runs_of_inputs_that_span_decades(rng):
    X = rng.lognormal(1, 1.2, (1048, 8))
    y = np.log(X[:, :4]) @ [4, 3, 2, 1]
    with warnings.catch_warnings(action="ignore"):
        fit = hofdkit.decompose(X[:48], y[:48])
    assert np.mean((fit.predict(X[48:]) - y[48:]) ** 2) < 0.1 * y.var()
