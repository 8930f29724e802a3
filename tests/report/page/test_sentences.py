"""What the page says in words, and what it does not claim."""

import numpy as np
import pandas as pd
import pytest
from twins.pages import QUICK, Page, awkward_fit

import hofdkit
from hofdkit.report.answers import of_effects
from hofdkit.report.page.sentences import (
    correlative_parts,
    headline,
    overview,
    percent,
    r2_gap,
    separated,
)


@pytest.fixture
def fit():
    return awkward_fit()


@pytest.mark.parametrize(
    ("bounds", "tiers"),
    [
        ([(0.5, 0.6), (0.2, 0.4), (0.0, 0.1)], ["a", "b"]),
        ([(0.3, 0.5), (0.25, 0.4), (0.05, 0.2)], ["ab", "c"]),
        ([(-0.09, 1.04), (0.2, 0.3), (0.0, 0.1)], []),
        ([(0.4, 0.6), (0.1, 0.2), (-0.3, 0.45)], []),
        ([(-0.01, 0.2)], []),
    ],
)
def test_only_what_the_intervals_separate_is_ranked(bounds, tiers):
    assert list(map("".join, separated(dict(zip("abc", bounds, strict=False))))) == tiers


def test_near_copies_are_not_ranked():
    a, noise, c, error = np.random.default_rng(1).normal(size=(4, 60))
    X = pd.DataFrame({"a": a, "b": a + 0.05 * noise, "c": c})
    fit = hofdkit.decompose(X, X.sum(axis=1) + error)
    text = headline(fit, "y", True, None)
    assert "The intervals separate no term" in text
    assert "largest share" not in text
    assert "does not rank" in headline(fit, "y", False, None)
    # Their Shapley effects are alike, and each is known well.
    text = headline(fit, "y", True, of_effects(fit, None, True))
    assert "lead by their Shapley effect, in an order that the intervals leave open" in text


def test_a_sum_of_r2_and_unexplained_that_is_not_1_is_explained(fit):
    X, y = hofdkit.models.ishigami().sample(60)
    rough = hofdkit.decompose(X, y + np.random.default_rng(0).normal(size=60), **QUICK)
    assert f"add up to {rough.r2 + rough.unexplained:.3f}" in r2_gap(rough)
    assert r2_gap(fit) == ""


def test_a_design_that_cannot_show_an_effect_does_not_deny_it():
    X = np.zeros((60, 3))
    X[np.arange(60), np.arange(60) // 20] = np.tile(np.linspace(-1, 1, 20), 3)
    text = headline(
        hofdkit.decompose(X, X[:, 0] + 5 * X[:, 1] * X[:, 2], **QUICK), "y", False, None
    )
    assert text.startswith("<b>The runs vary one input at a time")
    assert "No effect" not in text
    assert "No interaction" not in text


def test_outputs_that_no_fit_predicts_get_no_shares_in_the_headline():
    rng = np.random.default_rng(5)
    fits = hofdkit.decompose_outputs(
        rng.uniform(-1, 1, (120, 3)), rng.normal(size=(120, 3)), **QUICK
    )
    assert max(fits.r2.values()) < 0
    assert overview(fits, []).startswith("No input was found")


def test_the_headline_has_the_exact_shares():
    # With var a = var b = 1 and cov = −0.6, y = 2a + b has variance 2.6; a has 2.8 and b −0.2.
    normal = np.random.default_rng(0).normal(size=(100, 3))
    u, v, idle = 10 * np.linalg.qr(normal - normal.mean(axis=0))[0].T
    X = pd.DataFrame({"a": u, "b": -0.6 * u + 0.8 * v, "c": idle})
    fit = hofdkit.decompose(X, 2 * X["a"] + X["b"], **QUICK)
    text = Page(headline(fit, "y", True, None)).text
    assert text.startswith("a (108%, from ")
    assert "has the largest share" in text
    assert "No interaction" in text
    assert text.endswith("No effect was found for c.")
    text = Page(" ".join(correlative_parts(fit, list(fit.indices)))).text
    assert "a would have 154% by itself" in text
    assert "b would have 38% by itself" in text
    assert "makes its share −7.7%. A share below 0 is no error" in text


@pytest.mark.parametrize(
    ("share", "text"),
    [(0.449, "45%"), (0.013, "1.3%"), (-0.2, "−20%"), (0.998, "99.8%"), (0.9999, "over 99.9%")],
)
def test_percentages(share, text):
    assert percent(share) == text
