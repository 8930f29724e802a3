"""What holds for all the methods of `fit.plot`."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from twins.plots import DOLLARS, HIDDEN, LEVELS, OUTPUT, QUICK, rendered, ticks

import hofdkit


def test_names_stay_text(fit):
    plot = fit.plot
    assert {DOLLARS, HIDDEN, f"share of the variance of {OUTPUT}"} <= {*rendered(plot.indices())}
    assert {DOLLARS, HIDDEN, *LEVELS} <= {*rendered(plot.main_effects()[0])}
    assert {DOLLARS, HIDDEN, *LEVELS} <= {*rendered(plot.pair(DOLLARS, HIDDEN))}
    assert {DOLLARS, f"effect on {OUTPUT}"} <= {*rendered(plot.pair("b", DOLLARS))}
    assert rendered(plot.interactions()).count(DOLLARS) == 2
    assert f"observed {OUTPUT}" in rendered(plot.predictions())


def test_a_fit_of_order_one_has_no_pairs(runs):
    plot = hofdkit.decompose(*runs, order=1, **QUICK).plot
    assert "order=1 fits no interactions" in rendered(plot.interactions())
    with pytest.raises(hofdkit.InputError, match="order=2"):
        plot.pair("b", "idle")


def test_an_empty_fit_says_so():
    X = np.random.default_rng(0).normal(size=(80, 4))
    fit = hofdkit.decompose(X[:, :3], X[:, 3], **QUICK)
    assert not fit.indices
    assert ticks(fit.plot.indices().yaxis) == ["unexplained"]
    assert {f"{name}: no main effect found" for name in fit.names} <= {
        *rendered(fit.plot.main_effects()[0])
    }
    assert "x1 × x2: no interaction found" in rendered(fit.plot.pair("x1", "x2"))
    assert "No interaction found" in rendered(fit.plot.interactions())


def test_a_loaded_fit_draws_what_needs_no_rows(runs, tmp_path):
    hofdkit.decompose(*runs, **QUICK).save(tmp_path / "fit.json")
    plot = hofdkit.load(tmp_path / "fit.json").plot
    with pytest.raises(hofdkit.InputError, match=r"plot\.main_effect` needs the original rows"):
        plot.main_effect("b")
    assert not plt.get_fignums()
    assert "index" in rendered(plot.indices())
    assert "b" in rendered(plot.interactions())


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda plot: plot.main_effect("B"), "Did you mean 'b'"),
        (lambda plot: plot.pair("b", "b"), "twice"),
        (lambda plot: plot.indices(top=0), "top=0"),
        (lambda plot: plot.main_effects(["b", "idle"], ax=Figure().add_subplot()), "for each"),
    ],
)
def test_mistakes_are_named_and_open_no_figure(fit, draw, message):
    with pytest.raises(hofdkit.InputError, match=message):
        draw(fit.plot)
    assert not plt.get_fignums()


def test_matplotlib_is_optional(fit, monkeypatch):
    code = "import sys, hofdkit.report.html; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"hofdkit\[plot\]"):
        fit.plot.indices()
