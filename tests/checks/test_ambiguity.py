"""An answer that does not depend on the seed, and a warning where the data cannot tell."""

import numpy as np
import pytest

import hofdkit
from hofdkit.remarks.remark import with_code

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


def measurements(seed):
    """Four measures of one size, as on a shellfish, and an output that follows the size."""
    rng = np.random.default_rng(seed)
    size = rng.lognormal(0, 0.4, 300)
    X = size[:, None] * np.exp(0.1 * rng.normal(size=(300, 4)))
    return X, np.log(size) / 0.4 + 2 * np.log(X[:, 0] / X[:, 1]) + 0.5 * rng.normal(size=300)


def range_over_seeds(X, y, by=hofdkit.decompose):
    fits = [by(X, y, rng=seed).indices for seed in range(4)]
    return max(np.ptp([own[term] for own in fits]) for term in set().union(*fits))


def test_ties_go_to_the_fit_that_cancels_less_so_the_seed_matters_less(set_threshold):
    def mean_range():
        return np.mean([range_over_seeds(*measurements(seed)) for seed in range(6)])

    with_ties = mean_range()
    set_threshold("TIE_ERRORS", 0)
    assert with_ties < 0.8 * mean_range()


def test_a_ridge_penalty_needs_no_seed_on_independent_rows(set_threshold):
    assert range_over_seeds(*measurements(4)) < 0.005
    set_threshold("REPLICATED", 0)
    assert range_over_seeds(*measurements(4)) > 0.03


def test_equally_good_fits_that_disagree_name_their_inputs(set_threshold):
    X, y = measurements(2)
    free = np.random.default_rng(0).normal(size=300)
    X, y = np.column_stack([X, free]), y + 0.5 * free
    (warning,) = with_code(hofdkit.decompose(X, y).remarks.warnings, "disagreement")
    assert {"x1", "x2", "x3", "x4"} >= set(warning.fields["inputs"])
    assert warning.fields["high"] - warning.fields["low"] > 0.1
    assert "group" in warning
    assert "shapley" in warning.lower()
    set_threshold("MUCH_DISAGREEMENT", np.inf)
    assert not with_code(hofdkit.decompose(X, y).remarks.warnings, "disagreement")


@pytest.mark.parametrize("seed", range(3))
def test_independent_inputs_leave_no_such_doubt(seed):
    rng = np.random.default_rng(seed)
    X = rng.random((300, 4))
    y = X @ [3, 2, 1, 0] + 0.4 * rng.normal(size=300)
    assert not with_code(hofdkit.decompose(X, y).remarks.warnings, "disagreement")


@pytest.mark.parametrize("is_tabulated", [True, False])
def test_an_input_that_is_tabulated_from_three_others_is_named(is_tabulated):
    rng = np.random.default_rng(0)
    settings = rng.integers(0, 5, (600, 3))
    looked_up = rng.random((5, 5, 5))[tuple(settings.T)]
    fourth = looked_up if is_tabulated else rng.permutation(looked_up)
    X = np.column_stack([settings, fourth, rng.random(600)])
    fit = hofdkit.decompose(X, X.sum(axis=1))
    named = [set(own.fields.get("inputs", ())) for own in fit.remarks.warnings]
    assert named == [{"x1", "x2", "x3", "x4"}] * is_tabulated


@pytest.mark.parametrize("seed", range(3))
def test_near_copies_are_named_though_every_strategy_keeps_the_same_one(seed):
    def disputed(noise):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(60, 4))
        X[:, 1] = -X[:, 0] + 0.05 * X[:, 1]
        fit = hofdkit.decompose(X, X @ [1, -1, 1, 0] + noise * rng.normal(size=60))
        return [
            set(own.fields["inputs"]) for own in with_code(fit.remarks.warnings, "disagreement")
        ]

    assert disputed(0.5) == [{"x1", "x2"}]
    assert disputed(0.0) == []


def test_pure_noise_has_nothing_to_share():
    for seed in range(3):
        rng = np.random.default_rng(seed)
        fit = hofdkit.analyze(rng.random((40, 4)), rng.normal(size=40))
        assert not with_code(fit.remarks.warnings, "disagreement")


def test_the_weighted_mean_steadies_six_inputs_that_are_nearly_one():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 6)) @ np.linalg.cholesky(0.96 + 0.04 * np.eye(6)).T
    y = X[:, 0] + X[:, 1] ** 2 / 2 + np.sin(X[:, 2]) + rng.normal(size=300)
    assert range_over_seeds(X, y, hofdkit.analyze) < 0.06
