"""Intervals hold the estimate, cover the truth, and narrow when the law is known."""

import numpy as np
import pytest

import hofdkit
from hofdkit import models

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}
COVARIANCE = [[1, 0.4, 0, 0], [0.4, 1, 0, 0], [0, 0, 1.4, 0], [0, 0, 0, 1]]
MODEL = models.linear_gaussian([1, 1, 1, 0], COVARIANCE)


def noisy(n, seed=0):
    X, y = MODEL.sample(n, rng=seed)
    return X, y + 0.3 * np.random.default_rng([seed, 1]).normal(size=n)


def width(interval):
    return interval[1] - interval[0]


@pytest.fixture(scope="module")
def fit():
    return hofdkit.decompose(*noisy(300))


@pytest.mark.parametrize("part", ["index", "structural", "correlative", "summed"])
def test_each_part_lies_within_nested_intervals(fit, part):
    values = getattr(fit, {"index": "indices", "summed": "summed_indices"}.get(part, part))
    narrow, wide = fit.intervals(0.5, part=part), fit.intervals(0.99, part=part)
    assert list(narrow) == list(values)
    for key, value in values.items():
        assert wide[key][0] <= narrow[key][0] <= value <= narrow[key][1] <= wide[key][1]
    assert 0 < width(narrow["x1"]) < width(wide["x1"]) < 0.3


def test_an_absent_term_gets_a_small_interval_around_0(fit):
    low, high = fit.intervals()["x4", "x1"]
    assert ("x1", "x4") not in fit.intervals()
    assert -0.02 < low < 0 < high < 0.02
    assert fit.intervals(part="structural")["x1", "x4"][0] == 0


def test_a_known_law_narrows_them():
    model = models.ishigami()
    X, y = model.sample(300)
    alone, table, exact = (
        width(hofdkit.decompose(X, y, inputs=law, stop="bic", refit=True).intervals()["x2"])
        for law in (None, model.inputs(20_000, rng=1), model.marginals)
    )
    assert alone > 4 * table > 4 * exact


def test_they_cover_the_truth_without_being_wide():
    variance = 3 * 1.4 + 0.3**2
    exact = {"x1": 1.4 / variance, "x2": 1.4 / variance, "x3": 1.4 / variance}
    errors, widths, covered = [], [], []
    for seed in range(40):
        fit = hofdkit.decompose(*noisy(200, seed), **QUICK)
        for name, truth in exact.items():
            low, high = fit.intervals()[name]
            errors.append(fit.indices[name] - truth)
            widths.append(high - low)
            covered.append(low <= truth <= high)
    assert np.mean(covered) >= 0.9
    assert np.mean(widths) < 1.4 * (2 * 1.96 * np.std(errors))


def test_a_gap_in_the_lasso_path_does_not_widen_them():
    """A repeat whose next knot lies just beyond the chosen λ must not fall back to a far one."""
    for seed in range(4):
        X, y = noisy(200, seed)
        shrunken = {**QUICK, "refit": False, "stop": "cv", "selector": "lars"}
        lasso, plain = (hofdkit.decompose(X, y, **own).intervals() for own in (shrunken, QUICK))
        assert all(width(lasso[term]) < 1.5 * width(plain[term]) for term in ("x1", "x2", "x3"))


@pytest.mark.parametrize(
    "options",
    [
        {"basis": "legendre", "degree": 3, **hofdkit.PAPER},
        {**QUICK, "refit": False, "stop": "cv", "selector": "lars"},
        {**QUICK, "sample_weight": np.linspace(0, 1, 200)},
        {**QUICK, "inputs": "independent", "order": 3},
    ],
    ids=["paper", "shrunken", "weighted", "independent"],
)
def test_other_settings_give_intervals_whatever_the_workers(options):
    one, two = (hofdkit.decompose(*noisy(200), workers=k, **options).intervals() for k in (1, 2))
    assert one == two
    assert 0.005 < width(one["x3"]) < 0.5
