"""The fits of outputs from those of their modes."""

import numpy as np
import pandas as pd
import pytest
from twins.fields import alone, by_itself, by_modes, decay, distance, inputs, noisy

from hofdkit.remarks.remark import with_code


@pytest.mark.parametrize("share", [0.7, 1e3])
def test_r2_is_that_of_new_runs(share):
    X = inputs(3080)
    Y = noisy(decay(X, 400), share)
    fits = by_modes(X[:80], Y[:80])
    true = 1 - ((fits.predict(X[80:]) - Y[80:]) ** 2).mean(axis=0) / Y[80:].var(axis=0)
    assert np.mean(list(fits.r2.values())) == pytest.approx(true.mean(), abs=0.04)
    assert with_code(fits["y200"].remarks.warnings, "unexplained")
    assert sum("There is one like it" in text for text in fits.warnings) == 1


def test_weights_logarithms_and_categories():
    X = pd.DataFrame(inputs(150), columns=["a", "b", "c"])
    Y = decay(X.to_numpy(), 40) + (X[["c"]].to_numpy() > 0.5)
    X["c"] = np.where(X["c"] > 0.5, "high", "low")
    options = {"sample_weight": np.linspace(0, 1, 150) + X["a"] * (X.index > 9), "log": ["y9"]}
    fits = by_modes(X, Y, **options)
    own = by_itself(X, pd.Series(Y[:, 8], name="y9"), **options)
    assert "y9" not in alone(fits)
    assert distance(fits["y9"], own) < 0.03
    assert fits["y9"].output_name == "log(y9)"
    assert fits.predict(X)[:, 8] == pytest.approx(own.predict(X), rel=0.1)
