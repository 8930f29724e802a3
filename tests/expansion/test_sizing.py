"""Many rows, and requests that the rows or the machine cannot support."""

import numpy as np
import pytest

import hofdkit
from hofdkit.expansion import bases as design
from hofdkit.expansion import validation
from hofdkit.runtime import memory

LINEAR = {"basis": "legendre", "stop": "bic", "refit": True}


@pytest.fixture
def no_search(monkeypatch):
    """A machine of 4 GiB, on which a refusal must come before any basis is fitted."""
    monkeypatch.setattr(memory, "_capacity", lambda: 4 * memory.GIB)
    monkeypatch.setattr(design, "fit_functions", lambda *_: pytest.fail("The fit began."))


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("n", "p", "options", "words"),
    [
        (5000, 500, {"degree": 500}, r"250,000 basis functions on 5,000 rows .*Lower `degree`"),
        (200_000, 6, {"degree": 500}, r"needs about 4\.5 GiB, but this machine has 4\.0 GiB"),
        (100, 20, {"order": 20}, r"one term of order=20 needs about [\d,.]+ GiB.*Lower `order`"),
        (20, 1000, {"order": 1000}, r"one term of order=1000 needs about .*Lower `order`"),
        (3_000_000, 2, {"dictionary": "orthogonal"}, r"3,000,000 rows .* dictionary='product'"),
    ],
)
def test_what_cannot_fit_is_refused_at_once(rng, n, p, options, words):
    X = rng.random((n, p))
    with pytest.raises(MemoryError, match=words):
        hofdkit.decompose(X, X[:, 0], **options)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("n", "degree", "words"),
    [(300, 10, "331 lower-order atoms, which 300 rows cannot support"), (20_000, 40, "hours")],
)
def test_an_explicit_projection_that_is_too_large_is_refused(rng, n, degree, words):
    X, options = rng.random((n, 3)), {"dictionary": "orthogonal", "interaction_degree": None}
    with pytest.raises(hofdkit.InputError, match=f"{words}.*Lower `degree`"):
        hofdkit.decompose(X, X[:, 0], order=3, degree=degree, **options)


@pytest.mark.parametrize("options", [{"dictionary": "orthogonal"}, {"degree": 10}])
def test_gram_schmidt_on_300_rows_leaves_a_triple_standing(rng, options):
    X = rng.uniform(-1, 1, (300, 3))
    fit = hofdkit.decompose(X, X.prod(axis=1), order=3, **options, **LINEAR)
    assert fit.indices["x1", "x2", "x3"] > 0.5


def test_a_high_order_that_fits_is_searched(rng):
    X = rng.choice([-1.0, 1.0], (2000, 8))
    fit = hofdkit.decompose(X, X[:, :6].prod(axis=1), order=8, **LINEAR)
    assert fit.indices[fit.names[:6]] > 0.9


def test_products_of_many_levels_are_never_listed(rng):
    X = rng.integers(100, size=(1500, 5))
    y = X[:, 0] % 2 + 0.2 * rng.normal(size=1500)
    names = ["a", "b", "c", "d", "e"]
    fit = hofdkit.decompose(X, y, order=5, names=names, categorical=names)
    assert fit.indices["a"] == pytest.approx(0.25 / 0.29, abs=0.05)


def long_runs(rng, n):
    """Rows sorted by an input, which a search on the first of them would misjudge."""
    X = rng.uniform(-1, 1, (n, 3))
    X[:, 0].sort()
    y = X[:, 0] + 3 * X[:, 1] * X[:, 2] + rng.normal(size=n)
    return X, y


@pytest.mark.parametrize(
    ("finish", "options"),
    [
        ("refit", {"refit": True}),
        ("shrink", {"refit": False}),
        ("shrink", {"refit": False, "selector": "lars"}),
        ("shrink", hofdkit.PAPER),
        ("ridge", {}),
    ],
)
def test_a_thinned_search_ends_with_a_fit_on_all_rows(rng, monkeypatch, finish, options):
    if finish == "ridge":
        comparison = validation.Comparison
        monkeypatch.setattr(
            validation, "Comparison", lambda rows, y, all_: comparison(rows, y, all_[-1:])
        )
    X, y = long_runs(rng, 40_000)
    fit = hofdkit.decompose(X, y, basis="legendre", degree=3, **options)
    assert (fit.diagnostics.finish, fit.diagnostics.rows_searched) == (finish, 20_000)
    assert [fit.indices["x1"], fit.indices["x2", "x3"]] == pytest.approx([1 / 7, 3 / 7], abs=0.015)
    assert fit.r2 == pytest.approx(4 / 7, abs=0.02)
    if "split" not in options:
        assert fit.unexplained == pytest.approx(np.var(y - fit.predict(X)) / y.var(), abs=1e-8)


def test_intervals_of_a_thinned_search_are_those_of_all_rows(rng):
    X = rng.normal(size=(80_000, 1))
    fit = hofdkit.decompose(X, X[:, 0] + rng.normal(size=len(X)), degree=2, **LINEAR)
    # The standard error of R² is 2ρ(1 − ρ²) / √n.
    error = np.sqrt(0.5 / len(X))
    assert np.ptp(fit.intervals()["x1"]) == pytest.approx(2 * 1.96 * error, rel=0.4)


def test_a_faint_effect_that_only_all_rows_show_is_reported_as_found(rng):
    X = rng.normal(size=(400_000, 1))
    y = 0.014 * X[:, 0] + rng.normal(size=len(X))
    fit = hofdkit.decompose(X, y, basis="legendre", degree=1, refit=True)
    assert list(fit.indices) == [("x1",)]
    assert fit.diagnostics.stopping_point == "atoms pruned at 1 times their BIC penalty"


def test_many_rows_of_many_inputs(rng):
    X = rng.uniform(-1, 1, (25_000, 30))
    y = X[:, 0] + 3 * X[:, 11] * X[:, 29] + 0.1 * rng.normal(size=len(X))
    fit = hofdkit.decompose(X, y, **LINEAR)
    assert [fit.indices["x1"], fit.indices["x12", "x30"]] == pytest.approx([0.25, 0.75], abs=0.02)
