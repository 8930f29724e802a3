import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def runs(run):
    """Save a linear model of dependent inputs, whose indices are Cov(term, y) / Var y."""
    a, noise, c = np.random.default_rng(0).normal(size=(3, 200))
    frame = pd.DataFrame({"a": a, "b": 0.6 * a + 0.8 * noise, "c": c})
    frame["y"] = frame["a"] + 2 * frame["b"] + 3 * frame["c"]
    frame.to_csv("runs.csv", index=False)
    return frame
