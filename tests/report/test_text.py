"""The printed tables. Those of one output are tested with the result itself."""

import numpy as np
import pytest
from twins.pages import QUICK

import hofdkit


def test_the_summary_has_r2_for_the_outputs_shown_only(monkeypatch):
    monkeypatch.setattr("hofdkit.report.tables.MOST_ROWS", 1)
    X = np.random.default_rng(0).uniform(size=(60, 3))
    fits = hofdkit.decompose_outputs(X[:, :2], X @ [[1, 4], [0, 0], [0, 1]], order=1, **QUICK)
    r2, asked = fits["y2"].r2, []
    spy = property(lambda fit: asked.append(fit.output_name) or r2)
    monkeypatch.setattr(hofdkit.Decomposition, "r2", spy)
    header, row, _ = fits.summary().splitlines()[-3:]
    assert "unexplained  held-out R²" in header
    assert float(row.split()[3]) == pytest.approx(r2, abs=5e-4)
    assert asked == ["y2"]
