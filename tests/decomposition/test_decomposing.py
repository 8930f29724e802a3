"""What holds of every decomposition."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hofdkit

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}
seeds = st.integers(0, 2**32 - 1)
setups = st.sampled_from([{}, QUICK, {"basis": "legendre", "degree": 3, **hofdkit.PAPER}])
units = st.tuples(st.integers(-12, 12), st.sampled_from([-1, 1]), st.floats(-100, 100))


def runs(seed, n=150, order=2, noise=0.2, warp=np.asarray):
    """Three dependent numbers, one of them skewed, and a category that depends on them."""
    rng = np.random.default_rng(seed)
    a, b, c, d = warp(rng.normal(size=(4, n)) + 0.6 * rng.normal(size=n))
    kind = np.array(["u", "v", "w"])[np.digitize(d, [-0.5, 0.5])]
    X = pd.DataFrame({"a": a, "b": b, "c": np.exp(c / 2), "kind": kind})
    products = np.cumprod([a, np.where(kind == "v", 2, -1), b, X["c"] - 1][:order], axis=0)
    y = np.sin(b) + X["c"].to_numpy() + products.sum(axis=0) + noise * rng.normal(size=n)
    return X, y, rng.uniform(0.2, 2, n)


def assert_same_indices(fit, other, tolerance=1e-6):
    for term in {*fit.indices, *other.indices}:
        assert fit.indices[term] == pytest.approx(other.indices[term], abs=tolerance)
        assert fit.structural[term] == pytest.approx(other.structural[term], abs=tolerance)


def converted(values, unit):
    power, sign, shift = unit
    return sign * 10.0**power * (values + shift)


@pytest.mark.parametrize("dictionary", ["product", "orthogonal"])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("bounded", [False, True])
@settings(max_examples=2)
@given(seed=seeds, weighted=st.booleans(), refit=st.booleans())
def test_hierarchical_orthogonality(dictionary, order, bounded, seed, weighted, refit):
    X, y, weights = runs(seed, 600, order, warp=np.tanh if bounded else np.asarray)
    weights = weights / weights.sum() if weighted else np.full(len(y), 1 / len(y))
    options = {**QUICK, "degree": 2, "order": order, "dictionary": dictionary, "refit": refit}
    fit = hofdkit.decompose(X, y, sample_weight=weights, **options)
    assert max(map(len, fit.indices)) == order
    parts = {term: values / y.std() for term, values in fit.components(X).items()}
    for u, v in permutations(parts, 2):
        if set(v) < set(u):
            assert weights @ (parts[u] * parts[v]) == pytest.approx(0, abs=1e-8)
    assert fit.diagnostics.orthogonality < 1e-8
    # It holds for simple functions of fewer inputs too, unless a far tail alone decides them.
    for term, values in parts.items() if bounded else ():
        assert weights @ values == pytest.approx(0, abs=1e-8)
        for name in term if len(term) > 1 else ():
            simple = pd.get_dummies(X[name]) if name == "kind" else np.vander(X[name], 3)
            assert (weights * values) @ np.array(simple, float) == pytest.approx(0, abs=1e-8)
        for p, q in combinations(set(term) - {"kind"} if len(term) > 2 else (), 2):
            assert (weights * values) @ (X[p] * X[q]) == pytest.approx(0, abs=1e-8)


@settings(max_examples=8)
@given(seed=seeds, options=setups)
def test_components_add_up_and_give_the_indices(seed, options):
    X, y, _ = runs(seed)
    fit, new = hofdkit.decompose(X, y, **options), runs(seed + 1)[0]
    assert fit.mean + sum(fit.components(new).values()) == pytest.approx(
        fit.predict(new), abs=1e-10
    )
    parts = fit.components(X)
    for u, own in parts.items():
        others = sum(parts[v] for v in parts if not (set(u) < set(v) or set(v) < set(u)))
        assert fit.structural[u] == pytest.approx(own.var() / y.var(), abs=1e-10)
        assert fit.indices[u] == pytest.approx(np.cov(own, others)[0, 1] / y.var(ddof=1), abs=1e-10)


@settings(max_examples=10)
@given(seed=seeds, refit=st.booleans(), dictionary=st.sampled_from(["product", "orthogonal"]))
def test_unexplained_is_the_share_of_the_residual(seed, refit, dictionary):
    X, y, weights = runs(seed, noise=1.0)
    options = {**QUICK, "refit": refit, "dictionary": dictionary, "sample_weight": weights}
    fit = hofdkit.decompose(X, y, **options)
    variance = float(np.cov(y, aweights=weights, bias=True))
    residual = np.average((y - fit.predict(X)) ** 2, weights=weights)
    assert fit.unexplained == pytest.approx(residual / variance, abs=1e-8)
    assert (fit.mean, fit.variance) == pytest.approx((np.average(y, weights=weights), variance))


@settings(max_examples=12)
@given(seed=seeds, options=setups, inputs=st.tuples(units, units, units), output=units)
def test_units_play_no_part(seed, options, inputs, output):
    X, y, _ = runs(seed)
    moved = X.assign(**{k: converted(X[k], unit) for k, unit in zip("abc", inputs, strict=True)})
    fit = hofdkit.decompose(X, y, **options)
    other = hofdkit.decompose(moved, converted(y, output), **options)
    assert_same_indices(fit, other)
    expected = converted(fit.predict(X), output)
    assert other.predict(moved) == pytest.approx(expected, abs=1e-5 * 10.0 ** output[0])


@settings(max_examples=10)
@given(seed=seeds, options=setups, columns=st.permutations(["a", "b", "c", "kind"]))
def test_the_order_of_the_columns_plays_no_part(seed, options, columns):
    X, y, _ = runs(seed)
    fit = hofdkit.decompose(X, y, **options)
    assert_same_indices(fit, hofdkit.decompose(X[columns], y, **options))


@settings(max_examples=5)
@given(seed=seeds, options=setups, labels=st.permutations([3, -1, 20]))
def test_category_labels_play_no_part(seed, options, labels):
    X, y, _ = runs(seed)
    renamed = X.assign(kind=X["kind"].map(dict(zip("uvw", labels, strict=True))))
    other = hofdkit.decompose(renamed, y, categorical=["kind"], **options)
    assert other.indices == hofdkit.decompose(X, y, **options).indices


@settings(max_examples=5)
@given(seed=seeds, options=setups, power=st.integers(-200, 200))
def test_the_scale_of_the_weights_plays_no_part(seed, options, power):
    X, y, weights = runs(seed)
    fit = hofdkit.decompose(X, y, sample_weight=weights, **options)
    assert_same_indices(
        fit, hofdkit.decompose(X, y, sample_weight=weights * 10.0**power, **options)
    )


@pytest.mark.parametrize(("n", "p"), [(2100, 4), (300, 150)])
def test_workers_change_no_bit(rng, n, p):
    X = rng.normal(size=(n, p))
    y = X[:, 0] + X[:, 1] * X[:, 2] + 0.5 * rng.normal(size=n)
    one, three = (hofdkit.decompose(X, y, workers=workers) for workers in (1, 3))
    assert (one.indices, one.r2) == (three.indices, three.r2)
    assert np.array_equal(one.predict(X), three.predict(X))


@pytest.mark.parametrize("basis", ["legendre", "fourier", "spline", "rank", "log"])
@settings(max_examples=3)
@given(seed=seeds, size=st.integers(1, 40))
def test_a_prediction_does_not_depend_on_its_batch(basis, seed, size):
    X, y, _ = runs(seed)
    fit, new = hofdkit.decompose(X, y, **{**QUICK, "basis": basis}), runs(seed + 1, 60)[0]
    new.loc[::7, ["a", "b", "c"]] *= 5
    batches = [fit.predict(new[start : start + size]) for start in range(0, len(new), size)]
    assert np.concatenate(batches) == pytest.approx(fit.predict(new), rel=1e-13, abs=1e-13)


def test_many_rows_are_predicted_as_few_are():
    X, y, _ = runs(0)
    fit = hofdkit.decompose(X, y)
    many = fit.predict(pd.concat([X] * 150)).reshape(150, -1)
    np.testing.assert_allclose(many, np.tile(fit.predict(X), (150, 1)), rtol=1e-13, atol=1e-13)
    assert fit.predict(X[:0]).shape == (0,)


@settings(max_examples=6)
@given(seed=seeds, options=setups, layout=st.sampled_from("CF"))
def test_read_only_arguments_work(seed, options, layout):
    frame, y, weights = runs(seed)
    X = np.array(frame[["a", "b", "c"]], order=layout)
    y[3], law = np.nan, X[::-1].copy(layout)
    for array in (X, y, weights, law):
        array.flags.writeable = False
    fit = hofdkit.decompose(X, y, sample_weight=weights, inputs=law, nan_policy="omit", **options)
    assert np.array_equal(fit.predict(X), fit.predict(X.copy()))


def test_arguments_are_neither_modified_nor_kept():
    frame, y, weights = runs(0)
    X = np.array(frame[["a", "b", "c"]], order="F")
    given, copies = ([a.copy("K") for a in (X, y, weights, X)] for _ in range(2))
    fit, other = (
        hofdkit.decompose(a[0], a[1], sample_weight=a[2], inputs=a[3], **QUICK)
        for a in (given, copies)
    )
    for array, original in zip(given, (X, y, weights, X), strict=True):
        assert np.array_equal(array, original)
        array[...] = 0
    assert fit.intervals() == other.intervals()
