"""Failed runs in a field."""

import numpy as np
import pytest
from twins.fields import alone, by_itself, by_modes, decay, distance, field, inputs, with_gaps

from hofdkit.remarks.remark import with_code


def test_failed_runs_that_follow_an_input_change_the_law():
    X, Y, _ = field()
    Y = Y.copy()
    Y[X[:, 1] > 0.7, 60:], Y[X[:, 0] > 0.6, 0], Y[5] = np.nan, np.nan, np.nan
    fits = by_modes(X, Y)
    assert alone(fits) == {"y1"}
    for j in (0, 30, 90):
        own = by_itself(X, Y[:, j], nan_policy="omit")
        assert distance(fits[f"y{j + 1}"], own) < 0.02
        assert fits[f"y{j + 1}"].rows_omitted == own.rows_omitted


def test_scattered_gaps_are_filled():
    X, Y, whole = field()
    fits = by_modes(X, Y := with_gaps(Y, 0.1))
    assert len(alone(fits)) < 5
    fit = fits["y50"]
    assert distance(fit, whole["y50"]) < 0.02
    assert fit.rows_omitted == np.isnan(Y[:, 49]).sum()
    assert with_code(fit.remarks.notes, "filled_gaps")
    assert fit.runs.held_out()[0] == pytest.approx(Y[~np.isnan(Y[:, 49]), 49])
    low, high = fit.intervals()["x2"]
    assert low < fit.indices["x2"] < high


def test_outputs_that_lack_most_runs_are_not_filled():
    X = inputs(100)
    assert not by_modes(X, with_gaps(decay(X, 20), 0.7), order=1, degree=1).modes
