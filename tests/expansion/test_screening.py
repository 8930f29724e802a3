"""Screening finds what a search of the whole dictionary finds."""

from itertools import combinations, product

import numpy as np
import pytest

import hofdkit
from hofdkit.expansion import screening
from hofdkit.expansion.atoms import AtomRules, ordinals, slots
from hofdkit.expansion.screening import Screen
from hofdkit.expansion.search import orthogonal
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.values import BasisValues
from hofdkit.runtime.threads import Runner

RHO = 0.95


def dependent_pair(rng, n, p):
    """Return Gaussian rows, and the pure HOFD interaction of the first two, of variance 1."""
    X = rng.normal(size=(n, p))
    X[:, 1] = RHO * X[:, 0] + np.sqrt(1 - RHO**2) * X[:, 1]
    a, b = X[:, :2].T
    pure = a * b - RHO / (1 + RHO**2) * (a**2 + b**2)
    return X, (pure - pure.mean()) / pure.std()


@pytest.mark.parametrize(("p", "n", "size", "order"), [(130, 50, 9, 2), (6, 2500, 3, 3)])
def test_a_pass_keeps_the_best_of_all_products(rng, p, n, size, order):
    values, residual = rng.normal(size=(p, size, n)), rng.normal(size=n)
    table = BasisValues(dict.fromkeys(range(p), size), lambda i, out: np.copyto(out, values[i]), n)
    rules = AtomRules(order, None, p, np.zeros(p + 1, np.int64), (None,) * p)
    found = Screen(table, rules, 2 * size, 1e9, Runner(2)).best(
        residual, np.zeros((0, order), int), 30
    )
    found = found[(found > 0).all(axis=1)]

    own_ordinals = list(product(range(1, size + 1), repeat=order))
    terms = list(combinations(range(p, 0, -1), order))
    penalties = np.log(n) + rules.order_penalties[order] + 2 * np.log(own_ordinals).sum(axis=1)
    scores = []
    for term in terms:
        parents = residual[None]
        for slot in term[:-1]:
            parents = (parents[:, None] * values[slot - 1]).reshape(-1, n)
        scores.append((parents @ values[term[-1] - 1].T).ravel() ** 2 / penalties)
    # A triple is met once for each of its factors, and so takes three places.
    best = np.argsort(-np.ravel(scores))[: 30 if order == 2 else 10]
    expected = {(terms[k // len(penalties)], own_ordinals[k % len(penalties)]) for k in best}
    pairs = zip(slots(found).tolist(), ordinals(found).tolist(), strict=True)
    assert expected <= {(tuple(term), tuple(own)) for term, own in pairs}


def missed_on_a_subset(rng, noise, shared, count):
    """Plant 40 faint products among 20,000. Count those that all rows show, and a pass misses."""
    p, n = 200, 2000
    values = np.sqrt(1 - shared) * rng.normal(size=(p, n)) + np.sqrt(shared) * rng.normal(size=n)
    planted = (values[:40] * values[40:80]).T @ np.resize([1, -1], 40)
    residual = 0.1 * planted / (1 - shared) + noise(n)
    residual -= residual.mean()
    table = BasisValues(dict.fromkeys(range(p), 1), lambda i, out: np.copyto(out, values[i]), n)
    screen = Screen(
        table, AtomRules(2, None, p, np.zeros(p + 1, int), (None,) * p), 2, 1e9, Runner()
    )
    scores = np.tril((values * residual) @ values.T, -1) ** 2
    best = {divmod(k, p) for k in np.argsort(-scores, axis=None)[:20].tolist()}
    found = slots(screen.best(residual, np.zeros((0, 2), int), count)) - 1
    return len(best - set(map(tuple, found.tolist())))


@pytest.mark.parametrize("shared", [0, 0.5])
@pytest.mark.parametrize("noise", ["standard_normal", "standard_exponential"])
def test_a_subset_keeps_the_best_products_of_all_rows(rng, noise, shared):
    assert missed_on_a_subset(rng, getattr(rng, noise), shared, 60) == 0


@pytest.mark.parametrize(
    ("name", "off", "noise", "shared", "count"),
    [
        ("LONGER_LIST", 1, "standard_normal", 0, 25),
        ("SUBSET_HOLDS", 0, "standard_exponential", 0.5, 60),
    ],
)
def test_a_subset_misses_products_without(name, off, noise, shared, count, set_threshold):
    def missed():
        rng = np.random.default_rng(0)
        return sum(missed_on_a_subset(rng, getattr(rng, noise), shared, count) for _ in range(8))

    assert missed() == 0
    set_threshold(name, off)
    assert missed() > 3


@pytest.mark.parametrize("noise", ["standard_normal", "standard_cauchy", "random"])
def test_a_subset_keeps_nine_tenths_of_a_t_statistic_on_about_half_the_rows(rng, noise):
    residual = getattr(rng, noise)(3000) - 0.5 * (noise == "random")
    rows, _ = screening._largest_rows(residual)
    assert np.linalg.norm(residual[rows]) > 0.9 * np.linalg.norm(residual)
    assert 1000 <= len(rows) < 1500


@pytest.mark.parametrize("mains", [0, 1])
@pytest.mark.parametrize("p", [6, 24])
def test_screening_matches_the_whole_dictionary_under_strong_dependence(rng, monkeypatch, p, mains):
    X, pure = dependent_pair(rng, 600, p)
    y = pure + mains * (X[:, 0] + X[:, 2]) + X[:, 3] * X[:, 4] + 0.2 * rng.normal(size=600)
    options = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": False}
    whole = hofdkit.decompose(X, y, dictionary="orthogonal", **options)
    assert "whole dictionary" in whole.diagnostics.screening
    monkeypatch.setattr(orthogonal, "_WHOLE_ATOMS", 0)
    screened = hofdkit.decompose(X, y, dictionary="orthogonal", **options)
    assert "all pairs" in screened.diagnostics.screening
    assert whole.indices["x1", "x2"] > 0.2
    assert dict(screened.indices) == pytest.approx(dict(whole.indices), abs=0.01)


@pytest.mark.parametrize("dictionary", ["product", "orthogonal"])
@pytest.mark.parametrize("p", [5, 200])
def test_a_pure_pair_of_dependent_inputs_is_found(rng, p, dictionary):
    X, pure = dependent_pair(rng, 800, p)
    y = pure + X[:, 2] + 0.3 * rng.normal(size=800)
    fit = hofdkit.decompose(X, y, dictionary=dictionary, stop="bic", refit=True)
    assert fit.indices["x1", "x2"] == pytest.approx(1 / y.var(), abs=0.06)
    assert fit.unexplained < 0.06


def test_pairs_without_main_effects_are_found_among_300_inputs(rng):
    X = rng.uniform(-1, 1, (500, 300))
    y = X[:, 7] * X[:, 299] + X[:, 100] * (3 * X[:, 31] ** 2 - 1) + 0.1 * rng.normal(size=500)
    fit = hofdkit.decompose(X, y)
    assert list(fit.indices)[:2] == [("x32", "x101"), ("x8", "x300")]
    assert fit.r2 > 0.95


def test_a_three_way_term_is_found_among_30_inputs(rng):
    X = rng.uniform(-1, 1, (2000, 30))
    triple = 3 * X[:, 4] * X[:, 17] * X[:, 28]
    y = X[:, 0] + triple + 0.1 * rng.normal(size=2000)
    fit = hofdkit.decompose(X, y, order=3)
    assert fit.indices["x5", "x18", "x29"] == pytest.approx((1 / 3) / (2 / 3 + 0.01), abs=0.05)
    assert {term for term, index in fit.indices.items() if index > 0.02} == {
        ("x1",),
        ("x5", "x18", "x29"),
    }


def test_a_kept_pair_gets_degrees_that_the_screen_of_all_pairs_cannot_afford(monkeypatch):
    X, new = np.split(np.random.default_rng(2).uniform(-1, 1, (4000, 200)), [1000])
    y, expected = ((own[:, 5] * own[:, 90] > 0.5) * 1.0 for own in (X, new))

    def error():
        return np.mean((hofdkit.decompose(X, y).predict(new) - expected) ** 2)

    deep = error()
    monkeypatch.setattr(Dictionary, "_beyond_screen", lambda self, kept: [])
    assert deep < 0.8 * error()
