"""Moments multiply over independent sets."""

import numpy as np
import pytest
from twins import laws

import hofdkit

QUICK = {"basis": "legendre", "degree": 3, "refit": True}


def test_own_rows_and_a_family_multiply_exactly(rng):
    X = laws.with_a_free_input(laws.ring)(rng, 300)
    fit = hofdkit.analyze(X, X[:, 0] * X[:, 2] + X[:, 1], **QUICK)
    entry = fit.law.fields()["inputs"]["x3"]
    # The two Gauss points have a uniform law's first three moments.
    nodes = entry["low"] + (entry["high"] - entry["low"]) * (0.5 + np.array([-1, 1]) / 12**0.5)
    table = np.column_stack([np.tile(X[:, :2], (2, 1)), np.repeat(nodes, 300)])
    twin = hofdkit.decompose(X, X[:, 0] * X[:, 2] + X[:, 1], inputs=table, **QUICK)
    assert dict(fit.indices) == pytest.approx(dict(twin.indices), abs=1e-6)
    assert "a smooth model of 300 rows" in fit.shapley_effects().method
    assert fit.unique_effects()["x3"] == pytest.approx(twin.summed_indices["x3"], abs=0.02)
