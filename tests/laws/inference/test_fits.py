"""Whole fits under an inferred law. A healthy one gives no warning."""

import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import stats
from twins import laws

import hofdkit
from hofdkit.laws import reading

QUICK = {"basis": "legendre", "degree": 3, "refit": True}


def test_a_latin_hypercube_loses_its_chance_correlations(rng):
    X, slopes = laws.hypercube(8)(rng, 80), np.arange(1.0, 9)
    fit, rows = (by(X, X @ slopes, **QUICK) for by in (hofdkit.analyze, hofdkit.decompose))
    exact = slopes**2 / (slopes @ slopes)
    assert list(fit.summed_indices.values()) == pytest.approx(exact, abs=0.004)
    assert list(rows.summed_indices.values()) != pytest.approx(exact, abs=0.02)
    line = "x1, x2, x3 and 5 more: uniform on 0 to 1, independent"
    assert f"Inferred law of the inputs (Latin hypercube) — {line}" in str(fit).splitlines()
    assert line in fit._repr_html_()
    assert str(pickle.loads(pickle.dumps(fit)).law) == line
    assert fit.indices == hofdkit.decompose(X, X @ slopes, inputs="auto", **QUICK).indices


def test_only_a_confirmed_law_narrows_the_intervals(rng):
    X = laws.copula(laws.equal(3, 0.5))(rng, 200)
    y = X[:, 0] + X[:, 1] * X[:, 2] + 0.01 * rng.normal(size=200)
    inferred, rows = hofdkit.analyze(X, y, **QUICK), hofdkit.decompose(X, y, **QUICK)
    confirmed = hofdkit.analyze(X, y, inputs=inferred.law.confirmed(), **QUICK)
    assert confirmed.indices == inferred.indices
    for term in rows.indices:
        wide, own, narrow = (fit.intervals()[term] for fit in (inferred, rows, confirmed))
        assert wide[0] <= min(own[0], narrow[0])
        assert wide[1] >= max(own[1], narrow[1])
        assert np.ptp(narrow) < 0.4 * np.ptp(own)


def test_many_outputs_share_one_inference(rng, monkeypatch):
    calls, infer = [], reading.infer_law
    monkeypatch.setattr(reading, "infer_law", lambda runs: calls.append(1) or infer(runs))
    X = rng.random((300, 2))
    Y = X @ rng.random((2, 4))
    # Where runs fail there is no fit, so their law must not reach there.
    Y[X.sum(axis=1) > 1.4, 3] = np.nan
    with pytest.warns(hofdkit.HofdkitWarning, match="For 'y4': Failure goes with 'x1', 'x2'"):
        fits = hofdkit.decompose_outputs(X, Y, inputs="auto", nan_policy="omit", workers=1, **QUICK)
    assert [fit.law.dependent_sets for fit in fits.values()] == [(), (), (), (("x1", "x2"),)]
    assert len(calls) == 2
    assert str(fits["y1"].law) in str(fits)
    assert fits["y2"].indices == hofdkit.analyze(X, Y[:, 1], **QUICK).indices


def test_a_heavy_inferred_tail_is_owned_up_to():
    x = stats.lognorm(1.5).ppf((np.arange(100) + 0.5) / 100)
    X = np.random.default_rng(0).permutation(x)[:, None]
    with pytest.warns(hofdkit.HofdkitWarning):
        fit = hofdkit.analyze(X, X[:, 0])
    assert "inferred_tail" in [warning.code for warning in fit.remarks.warnings]


def test_a_confirmed_law_counts_blocks_for_its_coverage(rng):
    X = np.repeat(rng.random((40, 3)), 8, axis=0)
    assert not hofdkit.decompose(X, X[:, 0] + X[:, 1], inputs=[stats.uniform()] * 3).warnings


def test_an_unknown_option_is_refused(rng):
    with pytest.raises(TypeError, match=r"no option 'input'\. Did you mean 'inputs'"):
        hofdkit.analyze(rng.random((30, 2)), rng.random(30), input="auto")


def test_inference_does_not_import_scipy_stats():
    script = """
import sys, numpy, hofdkit
X = numpy.random.default_rng(0).normal(size=(100, 2)) @ [[1, 1], [0, 1]]
assert "copula" in str(hofdkit.analyze(X, X[:, 0] + X[:, 1], degree=2, refit=True).law)
assert "scipy.stats" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_exact_fit_has_no_noise_though_the_folds_missed_it():
    """The function of Morris, Moore and McKay (2006), which takes 15 atoms."""
    X = stats.qmc.LatinHypercube(8, seed=3).random(80)
    sums, squares = X[:, :5].sum(axis=1), (X[:, :5] ** 2).sum(axis=1)
    y = (12**0.5 - 6 * 0.4**0.5) * sums + 6 / 40**0.5 * (sums**2 - squares)
    fit = hofdkit.decompose(X, y, inputs=[stats.uniform()] * 8, refit=True, degree=12)
    assert fit.r2 < 0.99
    assert fit.unexplained < 1e-9


def test_an_overfitted_fit_is_not_flattered(set_threshold):
    warnings.simplefilter("ignore", hofdkit.HofdkitWarning)

    def noise_over_its_truth(seed):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(2030, 8))
        y = X[:, 0] + X[:, 1] * X[:, 2] + np.sin(X[:, 3]) + 0.5 * rng.normal(size=2030)
        fit = hofdkit.decompose(X[:30], y[:30], inputs=X, **QUICK)
        return fit.unexplained * fit.variance / np.mean((fit.predict(X[30:]) - y[30:]) ** 2)

    assert np.median([*map(noise_over_its_truth, range(9))]) > 0.8
    set_threshold("SELECTION_OPTIMISM", 0)
    assert np.median([*map(noise_over_its_truth, range(9))]) < 0.6
