"""The mappings of a result, its printed table and its diagnostics."""

import numpy as np
import pytest

import hofdkit


@pytest.fixture(scope="module")
def fit():
    """On this grid the indices are exactly 9/14, 4/14 and 1/14."""
    X = 2.0 * np.argwhere(np.ones((6, 2, 2, 2, 2)))[:, 1:] - 1
    y = X[:, 0] + 2 * X[:, 0] * X[:, 2] + 3 * X[:, 1]
    return hofdkit.decompose(X, y, names=["speed", "mass", "angle", "idle"])


def test_mappings_hold_the_non_zero_terms_largest_first(fit):
    for mapping in (fit.indices, fit.structural, fit.correlative, fit.intervals()):
        assert list(mapping) == [("mass",), ("speed", "angle"), ("speed",)]
        assert len(mapping) == 3
    assert list(fit.indices.values()) == pytest.approx([9 / 14, 4 / 14, 1 / 14])
    expected = {"speed": 5 / 14, "mass": 9 / 14, "angle": 4 / 14, "idle": 0}
    assert dict(fit.summed_indices) == pytest.approx(expected)


def test_a_key_is_a_name_or_names_in_any_order(fit):
    assert fit.indices["mass"] == fit.indices["mass",]
    for key in (("angle", "speed"), ["angle", "speed"], {"angle", "speed"}):
        assert key in fit.indices
        assert fit.indices[key] == fit.indices.get(key) == pytest.approx(4 / 14)


def test_an_absent_term_is_0_as_in_a_counter(fit):
    assert (fit.indices["idle"], fit.structural["mass", "idle"]) == (0, 0)
    assert "idle" not in fit.indices
    assert fit.indices.get("idle") is None
    assert fit.components(np.ones((2, 4)))["idle"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("sped", "'sped' is not an input. Did you mean 'speed'"),
        (("speed", "mass", "angle"), "the fit has order=2. Fit again with order=3"),
        (("mass", "mass"), "is not a term"),
        ((), "is not a term"),
        (0, "'0' is not an input"),
    ],
)
def test_other_keys_are_errors(fit, key, words):
    assert key not in fit.indices
    with pytest.raises(KeyError, match=words):
        fit.indices[key]


def test_mappings_are_read_only(fit):
    for mapping in (fit.indices, fit.summed_indices, fit.settings):
        with pytest.raises(TypeError):
            mapping["mass"] = 1


def test_the_printed_table(fit):
    assert str(fit).splitlines() == [
        "Sensitivity of y: 96 rows, 4 inputs, held-out R² 1.000",
        "",
        "input  main effect  summed index",
        "mass         0.643         0.643",
        "speed        0.071         0.357",
        "angle        0.000         0.286",
        "",
        "term           index",
        "mass           0.643",
        "speed × angle  0.286",
        "speed          0.071",
        "unexplained    0.000",
        "",
        "No effect found: 'idle'",
        "",
        "Law of the inputs — the runs' own rows",
        "More runs would hardly improve the fit.",
    ]


def test_intervals_in_the_table_and_the_frame(fit):
    low, high = fit.intervals()["mass"]
    assert f"{low:.3f} to {high:.3f}" in fit.summary(intervals=True)
    first = fit.to_frame(intervals=True).iloc[0]
    assert first[["term", "order", "low", "high"]].tolist() == ["mass", 1, low, high]


def test_diagnostics_say_what_was_chosen(fit):
    chosen = fit.diagnostics
    assert (chosen.finish, chosen.refit, chosen.stop) == ("refit", True, "cv")
    assert (chosen.atoms_offered, chosen.atoms_kept, chosen.interaction_degree) == (10, 3, 2)
    assert chosen.degrees == {"speed": 1, "mass": 1, "angle": 1}
    assert (chosen.degeneracy, chosen.theta_bound) == pytest.approx((1, 0))
    assert "atoms_kept          3" in str(chosen)


@pytest.mark.parametrize(
    ("p", "order", "screening", "pairs"),
    [
        (1, 2, "all main effects", "all pairs"),
        (5, 1, "all main effects", "all pairs"),
        (60, 1, "all main effects", "the 1 most dependent pairs"),
        (60, 2, "all pairs, limited to a summed degree of 6", "the 1 most dependent pairs"),
        (5, 3, "order 3: all, to degree 3", "all pairs"),
        (400, 3, "order 3: grown from the terms kept", "the 1 most dependent pairs"),
    ],
)
def test_diagnostics_say_what_was_covered(rng, p, order, screening, pairs):
    X = rng.uniform(size=(300, p))
    X[:, -1] += 10 * X[:, p // 2]
    chosen = hofdkit.decompose(X, X[:, 0], order=order, stop="bic", refit=True).diagnostics
    assert screening in chosen.screening
    assert pairs in chosen.degeneracy_pairs
    assert p == 1 or chosen.degeneracy < 0.01


def test_an_empty_fit_answers_every_question(rng):
    X, y = rng.normal(size=(100, 3)), rng.normal(size=100)
    fit = hofdkit.decompose(X, y, refit=True)
    assert (len(fit.indices), fit.unexplained, len(fit.to_frame(intervals=True))) == (0, 1, 0)
    assert fit.predict(X) == pytest.approx(np.full(100, y.mean()))
    assert (fit.diagnostics.atoms_kept, fit.diagnostics.bases) == (0, {})
    assert fit.diagnostics.stopping_point == "no atom did better than the mean"
    assert "cannot rule out an effect: 'x1', 'x2', 'x3'" in fit.summary(intervals=True)


def test_the_ridge_finish_is_named(rng):
    X = rng.uniform(size=(200, 40))
    chosen = hofdkit.decompose(X, X.sum(axis=1) + 1.5 * rng.normal(size=200)).diagnostics
    assert (chosen.finish, chosen.refit) == ("ridge", False)
    assert "ridge" in chosen.stopping_point
    assert "ridge" in chosen.screening
