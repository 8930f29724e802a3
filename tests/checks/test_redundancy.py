"""Exact relations between inputs, after a file has rounded them."""

import numpy as np
import pytest

import hofdkit

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}


def codes(remarks):
    return {own.code: own.fields.get("inputs") for own in remarks}


RELATIONS = {
    "shares": lambda x: np.c_[x[:, :3] / x[:, :3].sum(axis=1, keepdims=True), x[:, 3]],
    "a ratio": lambda x: np.c_[x[:, :2], x[:, 0] / x[:, 1], x[:, 3]],
    "a quadratic": lambda x: np.c_[x[:, :2], x[:, 0] * (x[:, 1] - 2) - 1, x[:, 3]],
}

ROUNDINGS = {
    "decimals": lambda x: x.round(3),
    "digits": np.vectorize(lambda x: float(f"{x:.3g}")),
    "single": lambda x: x.round(3).astype(np.float32),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("relation", RELATIONS)
def test_a_relation_is_found_through_rounding(relation, rounding, rng):
    X = ROUNDINGS[rounding](RELATIONS[relation](rng.uniform(1, 3, (300, 4))))
    fit = hofdkit.decompose(X, X[:, 0] + X[:, 3], **QUICK)
    assert codes(fit.remarks.warnings)["tied_inputs"] == ["x1", "x2", "x3"]


def test_a_curve_is_found_through_rounding_and_a_noisy_copy_is_not(rng):
    x, z = rng.random((2, 400))
    X = np.c_[x, np.sin(7 * x), z, z + rng.normal(0, 0.02, 400)].round(2)
    fit = hofdkit.decompose(X, x + z, **QUICK)
    assert codes(fit.remarks.warnings)["functions_of_inputs"] == ["x1", "x2"]
    assert "tied_inputs" not in codes(fit.remarks.warnings)
