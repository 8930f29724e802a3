"""The value of information, against the closed form for normal differences."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from twins import linear
from twins.linear import SPREAD

import hofdkit

X, OPTIONS = linear.rows(), {"inputs": linear.LAW, **linear.QUICK, "basis": "hermite"}
GAIN = X.sum(axis=1) + 1


def exact(share):
    """The normal loss integral, for a gain with a mean of 1."""
    spread = SPREAD * np.sqrt(share)
    return spread * stats.norm.pdf(1 / spread) - stats.norm.sf(1 / spread)


def test_two_options_with_overlapping_groups():
    groups = {"one": ["x1"], "pair": ["x1", "x2"], "other": iter(["x2", "x3"])}
    common = 100 * np.sin(40 * X[:, 0])  # No emulator could follow it, and none needs to.
    benefits = {"wait": common, "build": common + GAIN}
    value = hofdkit.value_of_information(X, benefits, groups, **OPTIONS)
    expected = [exact(linear.explained(known)) for known in ([0], [0, 1], [1, 2])]
    assert list(value.values()) == pytest.approx(expected, rel=0.02)
    assert value.overall == pytest.approx(exact(1), rel=0.005)
    assert (value.best, value.losses["wait"]) == ("build", pytest.approx(1, abs=0.01))
    assert value.chances["wait"] == pytest.approx(stats.norm.sf(1 / SPREAD), abs=0.005)
    found = json.loads(json.dumps(value.to_dict(intervals=True)))
    low, high = found["intervals"]["evppi"]["pair"]
    assert low < expected[1] < high < 1.1 * low
    assert f"{value.overall:.3f} (the EVPI)" in " ".join(str(value).split())


def test_costs_by_name_or_alone_and_a_third_option():
    """The best of −g, 0 and g is |g|. An option that is always worse changes nothing."""
    g = X.sum(axis=1)
    costs = pd.DataFrame({"a": g, "b": 0 * g, "c": -g, "d": 0 * g + 1})
    value = hofdkit.value_of_information(X, costs=costs, **OPTIONS)
    assert value.overall == pytest.approx(SPREAD * np.sqrt(2 / np.pi), rel=0.005)
    both = hofdkit.value_of_information(X, costs, costs=2 * costs[list("dcba")], **OPTIONS)
    assert dict(both) == pytest.approx(dict(value))
    assert both.chances["d"] == 0


def test_under_the_runs_rows_the_whole_is_their_own_mean():
    benefits = np.c_[0 * GAIN, GAIN]
    benefits[3, 0] = np.nan
    value = hofdkit.value_of_information(
        X, benefits, inputs=None, nan_policy="omit", **linear.QUICK
    )
    gain = np.delete(GAIN, 3)
    assert value.overall == pytest.approx(np.mean(gain.clip(0)) - gain.mean())
    error = np.std(gain.clip(max=0)) / np.sqrt(len(gain))
    assert np.ptp(value.overall_interval()) == pytest.approx(4 * error, rel=0.35)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "two or more options"),
        ({"benefits": GAIN}, "two or more options"),
        ({"benefits": X, "costs": X[:, :2]}, "one column for every option"),
        ({"benefits": X[1:]}, "benefits has 399 rows"),
        ({"benefits": np.c_[GAIN, GAIN]}, "no information can change"),
        ({"costs": np.where(X > 2, np.nan, X)}, "'option 1' of costs is missing"),
        ({"benefits": X, "groups": {"g": ["z"]}}, "'z' is not an input"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(hofdkit.InputError, match=message):
        hofdkit.value_of_information(X, **arguments)


def test_a_choice_that_turns_on_a_rare_case():
    value = hofdkit.value_of_information(X, np.c_[0 * GAIN, 1e6 * (X[:, 0] - 3.5)], **OPTIONS)
    expected = 1e6 * (stats.norm.pdf(3.5) - 3.5 * stats.norm.sf(3.5))
    assert (value["x1"], value.overall) == pytest.approx((expected, expected), rel=0.05)
    assert value["x2"] == 0
    low, high = value.overall_interval()
    assert low < expected < high


def test_the_interval_of_an_input_that_is_worth_nothing_reaches_zero():
    options = OPTIONS | {"inputs": [stats.norm()] * 3, "degree": 2, "order": 2}
    value = hofdkit.value_of_information(X, np.c_[0 * GAIN, X[:, 0] * X[:, 1]], **options)
    assert value.overall == pytest.approx(1 / np.pi, rel=0.01)
    assert value.intervals()["x1"] == pytest.approx((0, 0), abs=0.02)
    assert value.intervals()["x1"][0] == 0


def test_costs_whose_names_match_in_part_and_in_other_places_are_refused():
    benefits = pd.DataFrame(X, columns=list("abc"))
    with pytest.raises(hofdkit.InputError, match="same order"):
        hofdkit.value_of_information(X, benefits, costs=benefits.set_axis(list("cbz"), axis=1))


def test_a_rare_case_counts_beside_options_that_often_win():
    """x1 and x2 are independent, so learning x1 can only show that the third option is best."""
    benefits = np.c_[0 * GAIN, X[:, 1] - 1, 1e4 * (X[:, 0] - 3.5), 0 * GAIN - 9]
    value = hofdkit.value_of_information(X, benefits, **OPTIONS)
    rare, usual = (stats.norm.pdf(z) - z * stats.norm.sf(z) for z in (3.5, 1))
    assert (value["x1"], value["x2"]) == pytest.approx((1e4 * rare, usual), rel=0.05)
    assert value.overall == pytest.approx(1e4 * rare + usual, rel=0.02)
