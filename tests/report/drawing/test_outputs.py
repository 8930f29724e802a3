"""The pictures of several outputs."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from twins.fields import grid
from twins.plots import OUTPUT, QUICK, rendered, ticks

import hofdkit
from hofdkit.report.plots import OutputPlots


def test_outputs_make_cells_or_lines(ax):
    X = np.random.default_rng(0).uniform(-1, 1, (60, 2))
    times = [4.0, 0.0, 1.0, 2.0, 3.0]
    Y = pd.DataFrame({t: (t != 2) * (X[:, 0] + t * X[:, 1]) for t in times})
    fits = hofdkit.decompose_outputs(X, Y, order=1, **QUICK)
    assert fits.plot.indices(ax=ax) is ax
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    x, shares = ax.lines[labels.index("x1")].get_data()
    assert list(x) == sorted(times)
    assert_allclose(shares, fits.to_array("x1")[np.argsort(times)])
    assert np.isnan(shares[2])

    few = hofdkit.decompose_outputs(
        X, Y[[1.0, 4.0]].set_axis([OUTPUT, "_b"], axis=1), order=1, **QUICK
    )
    ax = few.plot.indices()
    cells = ax.collections[0].get_array()
    assert_allclose(cells[ticks(ax.yaxis).index("x1")], few.to_array("x1"))
    assert_allclose(cells.sum(axis=0), 1)
    assert {OUTPUT, "_b"} <= {*rendered(ax)}


def test_a_term_that_leads_one_output_gets_a_line(ax):
    X = np.random.default_rng(0).uniform(-1, 1, (100, 14))
    broad = hofdkit.decompose(X, X[:, :6].sum(axis=1), order=1, **QUICK)
    fits = {f"t{k}": broad for k in range(200)}
    fits |= hofdkit.decompose_outputs(X, X[:, 6:], order=1, **QUICK)
    OutputPlots(dict(list(fits.items())[:201])).indices(ax=ax)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert {*labels} == {*(f"x{k}" for k in range(1, 8)), "other terms", "unexplained"}
    assert ax.lines[labels.index("x7")].get_ydata()[-1] == pytest.approx(1)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == len(labels)
    # Twelve lines have room for all but two of these leaders.
    legend = OutputPlots(fits).indices().get_legend()
    assert legend.get_texts()[-2].get_text() == "other terms (lead for 2 outputs)"


def test_a_map_is_drawn_on_its_coordinates():
    ax = grid().plot.map("x2", ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title("left")) == ("depth (m)", "day", "x2")
    drawn = ax.collections[0].get_array().filled(np.nan)
    assert np.array_equal(drawn, grid().to_array("x2"), equal_nan=True)
