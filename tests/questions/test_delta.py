"""Borgonovo's delta, against quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from twins import linear

import hofdkit


def exact(known):
    share, y = linear.explained(known), np.linspace(-8, 8, 1601)
    means = np.sqrt(share) * stats.norm.ppf((np.arange(400) + 0.5) / 400)[:, None]
    gaps = stats.norm.pdf(y, means, np.sqrt(1 - share)) - stats.norm.pdf(y)
    return np.trapezoid(abs(gaps), y).mean() / 2


def test_dependent_inputs_and_overlapping_groups():
    fit = linear.fit()
    assert list(fit.delta_effects().values()) == pytest.approx(
        [exact([i]) for i in range(3)], abs=0.015
    )
    found = fit.delta_effects({"a": ["x1", "x2"], "b": ["x2", "x3"]})
    assert dict(found) == pytest.approx({"a": exact([0, 1]), "b": exact([1, 2])}, abs=0.02)
    low, high = found.intervals()["a"]
    assert low < exact([0, 1]) < high < low + 0.1


def test_it_is_the_same_for_a_logarithm_and_for_a_loaded_fit(tmp_path):
    X, options = linear.rows(), {"inputs": linear.LAW, **linear.QUICK, "basis": "hermite"}
    hofdkit.analyze(X, np.exp(X.sum(axis=1)), log=["y"], **options).save(tmp_path / "fit.json")
    found = hofdkit.load(tmp_path / "fit.json").delta_effects()
    assert dict(found) == pytest.approx(dict(linear.fit().delta_effects()), abs=1e-3)


def test_a_category_that_fixes_the_output_and_an_idle_input(rng):
    """Knowing one of four levels leaves a quarter of the distribution where it was."""
    X = pd.DataFrame({"kind": list("abcd") * 20, "idle": rng.random(80)})
    fit = hofdkit.decompose(X, np.tile([0.1, 0.2, 0.3, 0.4], 20), **linear.QUICK)
    assert dict(fit.delta_effects()) == pytest.approx({"kind": 0.75, "idle": 0}, abs=0.005)


def test_an_emulators_ripple_on_a_plateau_is_no_effect():
    """The output is 0, or else even on 1 to 2. x1 tells which, and x2 the value if it is not 0."""
    X = np.random.default_rng(0).random((300, 3))
    y = np.where(X[:, 0] > 0.7, 1 + X[:, 1], 0)
    found = hofdkit.analyze(X, y, inputs=[stats.uniform()] * 3).delta_effects()
    assert list(found.values()) == pytest.approx([2 * 0.7 * 0.3, 0.3, 0], abs=0.06)
