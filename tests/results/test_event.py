"""Events, against closed forms."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from twins import linear
from twins.linear import QUICK, SPREAD, explained_of_event

import hofdkit

UNIT = [stats.uniform()] * 2
beyond_runs = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


def codes(result):
    return [own.code for own in result.remarks.warnings]


@beyond_runs
@pytest.mark.parametrize("p", [0.1, 1e-4, 1 - 1e-4])
def test_the_probability_and_the_effects_of_a_gaussian_sum(p):
    event = linear.fit().event(above=SPREAD * stats.norm.isf(p))
    assert min(event.probability, 1 - event.probability) == pytest.approx(min(p, 1 - p), rel=0.03)
    first = [explained_of_event([i], p) for i in range(3)]
    unique = [1 - explained_of_event([j for j in range(3) if j != i], p) for i in range(3)]
    assert list(event.first_order_effects().values()) == pytest.approx(first, abs=0.012)
    assert list(event.unique_effects().values()) == pytest.approx(unique, abs=0.012)
    assert codes(event) == ["threshold_beyond_runs"] * (p != 0.1)


def test_groups_intervals_and_json():
    event, groups = linear.fit().event(below=SPREAD * stats.norm.ppf(0.1)), {"pair": ["x2", "x3"]}
    alone, pair = explained_of_event([0], 0.1), explained_of_event([1, 2], 0.1)
    shapley = (pair + 1 - alone) / 2
    found = json.loads(json.dumps(event.to_dict(groups, intervals=True)))
    assert found["shapley_effects"] == pytest.approx({"pair": shapley, "x1": 1 - shapley}, abs=0.01)
    assert found["interval"][0] < 0.1 < found["interval"][1] < 0.11
    low, high = found["intervals"]["shapley_effects"]["pair"]
    assert shapley - 0.03 < low < found["shapley_effects"]["pair"] < high < shapley + 0.03
    assert f"{event.probability:.3g}" in event.summary(groups)
    assert pickle.loads(pickle.dumps(event)).probability == event.probability


@beyond_runs
def test_a_rare_event_in_two_places_and_a_narrow_one():
    X = stats.norm.rvs(size=(300, 2), random_state=0)
    options = {"inputs": [stats.norm()] * 2, "basis": "hermite", "degree": 2, "order": 1}
    event = hofdkit.analyze(X, X[:, 0] ** 2, **options).event(above=stats.chi2.isf(1e-4, 1))
    assert event.probability == pytest.approx(1e-4, rel=0.05)
    narrow = linear.fit().event(above=0, below=SPREAD * stats.norm.ppf(0.51))
    assert narrow.probability == pytest.approx(0.01, rel=0.05)


def test_a_loaded_fit_gives_the_same_but_for_intervals(tmp_path):
    linear.fit().save(tmp_path / "fit.json")
    loaded = hofdkit.load(tmp_path / "fit.json")
    event, own = loaded.event(above=4), linear.fit().event(above=4)
    assert event.probability == pytest.approx(own.probability)
    assert dict(event.unique_effects()) == pytest.approx(dict(own.unique_effects()), abs=1e-3)
    with pytest.raises(hofdkit.InputError, match="needs the original rows"):
        event.interval()
    with pytest.warns(hofdkit.HofdkitWarning, match="beyond all the runs"):
        loaded.event(above=13)


def test_under_a_table_the_probability_is_that_of_its_rows(tmp_path):
    y = (X := linear.rows(200)).sum(axis=1)
    fit = hofdkit.decompose(X, y, **QUICK)
    event = fit.event(above=3)
    assert event.probability == pytest.approx(p := np.mean(y > 3))
    assert np.ptp(event.interval()) == pytest.approx(4 * np.sqrt(p * (1 - p) / 200), rel=0.35)
    with pytest.warns(hofdkit.HofdkitWarning, match="too few of its rows"):
        fit.event(above=np.sort(y)[-3])
    fit.save(tmp_path / "fit.json")
    with pytest.raises(hofdkit.InputError, match="they are its law of 'x1'"):
        hofdkit.load(tmp_path / "fit.json").event(above=3)


@pytest.mark.parametrize(("side", "p", "how"), [("above", 0, "never"), ("below", 1, "always")])
def test_a_certain_event_says_so(side, p, how):
    X = np.random.default_rng(0).random((100, 2))
    fit = hofdkit.analyze(X, X.sum(axis=1), inputs=UNIT, **QUICK)
    with pytest.warns(hofdkit.HofdkitWarning) as said:
        event = fit.event(**{side: 5})
    assert how in str(said[0].message)
    assert event.probability == p
    assert p in event.interval()
    assert np.ptp(event.interval()) == pytest.approx(0.03, abs=0.001)
    assert f"probability is {p}." in str(event)
    with pytest.raises(hofdkit.InputError, match=how):
        event.unique_effects()


def test_a_plateau_draws_a_warning_but_an_exact_tie_does_not(rng):
    X = rng.random((150, 2))
    y = np.maximum(X.sum(axis=1), 0.9)
    fit = hofdkit.analyze(X, y, inputs=UNIT, emulator="gaussian_process")
    with pytest.warns(hofdkit.HofdkitWarning, match="plateau"):
        fit.event(above=0.9)
    assert not fit.event(above=1.4).warnings
    kinds = pd.DataFrame({"kind": list("abcd") * 20, "idle": X[:80, 0]})
    steps = hofdkit.decompose(kinds, np.tile([0.1, 0.2, 0.3, 0.4], 20), **QUICK)
    assert (event := steps.event(above=0.3)).probability == pytest.approx(0.25)
    assert event.first_order_effects()["kind"] == pytest.approx(1, abs=0.02)
    assert not event.warnings


def test_a_threshold_is_in_the_units_of_the_column():
    X = linear.rows()
    options = {"inputs": linear.LAW, "log": ["y"], **QUICK, "basis": "hermite"}
    fit = hofdkit.analyze(X, np.exp(X.sum(axis=1)), **options)
    assert fit.event(above=np.exp(SPREAD)).probability == pytest.approx(stats.norm.sf(1), rel=0.02)


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ({}, "needs a threshold"),
        ({"above": "4"}, "not a number"),
        ({"below": np.nan}, "not a"),
        ({"above": 2, "below": 1}, "swap the two"),
    ],
)
def test_bad_thresholds(ends, message):
    with pytest.raises(hofdkit.InputError, match=message):
        linear.fit().event(**ends)


@pytest.mark.parametrize(
    ("model", "p", "threshold"),
    [
        (lambda x: abs(x).max(axis=1), 5, stats.norm.isf(1e-5)),
        (lambda x: (x**2).sum(axis=1), 6, stats.chi2.isf(1e-4, 6)),
    ],
    ids=["ten places", "a shell"],
)
def test_a_rare_event_all_around(model, p, threshold):
    event = hofdkit.explain(model, [stats.norm()] * p, order=1).event(above=threshold)
    assert event.probability == pytest.approx(1e-4, rel=0.05)
    assert list(event.shapley_effects().values()) == pytest.approx([1 / p] * p, abs=0.025)
    low, high = event.interval()
    assert 0.9e-4 < low < event.probability < high < 1.1e-4


def test_too_few_draws_in_an_event_draw_a_warning(set_threshold):
    set_threshold("_FEWEST_DRAWS", 1e6)
    assert codes(linear.fit().event(above=4)) == ["scattered_event"]


def test_a_threshold_on_a_floor_keeps_the_floor_on_one_side(rng, tmp_path):
    X = rng.random((200, 2))
    fit = hofdkit.analyze(X, np.maximum(X.sum(axis=1), 1.2), inputs=UNIT)
    fit.save(tmp_path / "fit.json")
    for own in fit, hofdkit.load(tmp_path / "fit.json"):
        assert own.event(above=1.2).probability == pytest.approx(0.8**2 / 2, abs=0.015)
        assert own.event(below=1.2).probability == own.event(below=1.19).probability == 0


def test_a_threshold_on_a_count(rng):
    X, rates = rng.random((2000, 2)), np.linspace(1, 5, 999)
    fit = hofdkit.analyze(X, rng.poisson(1 + 4 * X[:, 0]), inputs=UNIT, **QUICK)
    exact = stats.poisson.sf(2, rates).mean()
    assert fit.event(above=2).probability == pytest.approx(exact, abs=0.025)
    assert fit.event(below=3).probability == pytest.approx(1 - exact, abs=0.025)
    assert fit.event(below=0).probability == fit.event(above=2, below=3).probability == 0
    assert fit.event(above=10).probability == fit.event(above=10.9).probability


def test_the_interval_allows_for_noise_whose_shape_changes(rng):
    """One shape for all the noise puts 3% of the outputs above 3, where only x1 < 0.5 gives any."""
    X = rng.random((1500, 2))
    noise = np.where(X[:, 0] < 0.5, rng.exponential(size=1500) - 1, 1 - rng.exponential(size=1500))
    y = noise + 2 * X[:, 0]
    exact = np.exp(-4) * (np.e - 1) / 2
    low, high = hofdkit.analyze(X, y, inputs=UNIT, **QUICK).event(above=3).interval()
    assert low < exact < high
