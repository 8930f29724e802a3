"""The pictures, read back from matplotlib's artists."""

import subprocess
import sys
from io import StringIO
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import hofdkit
from hofdkit import models
from hofdkit.expansion import workspace
from hofdkit.report.plots import OutputPlots

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
matplotlib.use("agg")

DOLLARS, HIDDEN, OUTPUT = r"$\nonsense_1$ a", "_site", "$y^$"
LEVELS = ["_north", "$a_$", "south"]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def ax():
    return Figure(layout="constrained").add_subplot()


@pytest.fixture(scope="module")
def runs():
    rng = np.random.default_rng(0)
    a, b, idle = rng.uniform(-1, 1, (3, 200))
    b, site = 0.8 * a + 0.4 * b, rng.integers(3, size=200)
    X = pd.DataFrame({DOLLARS: a, "b": b, HIDDEN: np.take(LEVELS, site), "idle": idle})
    y = 50 + 3 * a - b + 4 * a * b + site * (1 + a) + 0.05 * rng.normal(size=200)
    return X, pd.Series(y, name=OUTPUT)


@pytest.fixture(scope="module")
def fit(runs):
    return hofdkit.decompose(*runs)


def rendered(ax):
    """Return the texts of the drawn figure. Mathtext would come apart into single glyphs."""
    svg = StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    return [node.text for node in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")]


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def component(fit, X, term, **values):
    rows = X.iloc[[0] * len(next(iter(values.values())))].assign(**values)
    return fit.components(rows)[term]


def test_bars_show_the_signed_parts_and_the_intervals(fit, ax):
    assert fit.plot.indices(ax=ax) is ax
    own, shared, dots, rest = ax.containers
    terms = [tuple(label.split(" × ")) for label in ticks(ax.yaxis)[: len(own)]]
    assert min(fit.correlative[term] for term in terms) < -0.05
    for term, first, second in zip(terms, own, shared, strict=True):
        assert (first.get_x(), first.get_width()) == pytest.approx((0, fit.structural[term]))
        assert second.get_width() == pytest.approx(fit.correlative[term])
        assert second.get_x() == (fit.structural[term] if fit.correlative[term] > 0 else 0)
    whiskers = np.array(dots.lines[2][0].get_segments())[:, :, 0]
    assert_allclose(whiskers, [fit.intervals()[term] for term in terms])
    assert rest[-1].get_width() == pytest.approx(fit.unexplained)


@pytest.mark.parametrize("top", [1, 3, 100])
def test_bars_add_up_to_one_however_few_are_shown(fit, ax, top):
    fit.plot.indices(top=top, intervals=False, ax=ax)
    assert len(ax.containers[0]) <= top
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(1)


def test_a_main_effect_lies_over_its_partial_residuals(fit, runs, ax):
    X, y = runs
    fit.plot.main_effect("b", ax=ax)
    partial = y - fit.predict(X) + fit.components(X)["b"]
    assert_allclose(ax.collections[0].get_offsets(), np.c_[X["b"], partial], atol=1e-9)
    x, curve = ax.lines[0].get_data()
    drawn = np.isfinite(curve)
    assert drawn.mean() > 0.9
    assert_allclose(curve[drawn], component(fit, X, "b", b=x[drawn]), atol=1e-9)


def test_each_level_sits_under_its_own_label(fit, runs, ax):
    fit.plot.main_effect(HIDDEN, ax=ax)
    assert ticks(ax.xaxis) == LEVELS
    heights = [segment[0, 1] for segment in ax.collections[1].get_segments()]
    assert_allclose(heights, component(fit, runs[0], HIDDEN, **{HIDDEN: LEVELS}))


def test_a_curve_is_not_drawn_across_a_gap(ax):
    x = np.r_[np.linspace(0, 1, 40), np.linspace(4, 5, 40)]
    hofdkit.decompose(x[:, None], x**2).plot.main_effect("x1", ax=ax)
    grid, curve = ax.lines[0].get_data()
    assert np.isnan(curve[(grid > 1.5) & (grid < 3.5)]).all()
    assert np.isfinite(curve[(grid <= 1) | (grid >= 4)]).all()


@pytest.mark.parametrize("names", [(DOLLARS, "b"), ("b", DOLLARS)])
def test_a_surface_is_the_component_and_only_where_there_are_runs(fit, runs, ax, names):
    mesh = fit.plot.pair(*names, ax=ax).collections[0]
    corners, values = np.asarray(mesh.get_coordinates()), mesh.get_array()
    middles = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    points = dict(zip(names, middles[~values.mask].T, strict=True))
    assert_allclose(values.compressed(), component(fit, runs[0], names, **points), atol=1e-9)
    # The runs fill the band |b − 0.8 a| < 0.4.
    a, b = (middles[..., names.index(name)] for name in (DOLLARS, "b"))
    assert values.mask[abs(b - 0.8 * a) > 0.7].all()
    assert not values.mask[(abs(b - 0.8 * a) < 0.2) & (abs(a) < 0.8)].any()
    assert (ax.get_xlabel(), ax.get_ylabel()) == names


def test_a_pair_with_a_category_is_one_line_a_level(fit, runs, ax):
    X = runs[0]
    fit.plot.pair(HIDDEN, DOLLARS, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == LEVELS
    solid = [line for line in ax.lines if line.get_linestyle() == "-"]
    for level, line in zip(LEVELS, solid, strict=True):
        x, y = line.get_xydata()[np.isfinite(line.get_ydata())].T
        expected = component(fit, X.assign(**{HIDDEN: level}), (DOLLARS, HIDDEN), **{DOLLARS: x})
        assert_allclose(y, expected, atol=1e-9)
        assert X[DOLLARS][X[HIDDEN] == level].max() >= x.max()


def test_the_map_sums_the_terms_that_hold_both_inputs(ax):
    X = np.random.default_rng(0).uniform(-1, 1, (200, 3))
    fit = hofdkit.decompose(X, X.prod(axis=1) + X[:, 0] * X[:, 1], order=3, degree=2)
    cells, names = fit.plot.interactions(ax=ax).collections[-1].get_array(), ticks(ax.xaxis)
    assert fit.indices["x1", "x2", "x3"] > 0.1
    assert cells.count() == 3
    for i, j in np.argwhere(~cells.mask):
        expected = fit.indices[names[i], names[j]] + fit.indices["x1", "x2", "x3"]
        assert cells[i, j] == pytest.approx(expected)
    assert "x1 × x2 × x3" in rendered(fit.plot.indices(intervals=False))


@pytest.mark.parametrize("searched", [150, 100])
def test_predictions_are_held_out_and_in_the_units_of_y(ax, monkeypatch, searched):
    monkeypatch.setattr(workspace, "SEARCH_ROWS", searched)
    X, y = models.li_rabitz().sample(150)
    y = 1000 + 100 * y + np.random.default_rng(1).normal(0, 30, 150)
    fit = hofdkit.decompose(X, y)
    predicted, observed = fit.plot.predictions(ax=ax).collections[0].get_offsets().T
    assert len(observed) == searched
    assert np.isclose(observed[:, None], y).any(axis=1).all()
    assert 1 - np.mean((observed - predicted) ** 2) / observed.var() == pytest.approx(fit.r2)


def test_names_stay_text(fit):
    plot = fit.plot
    assert {DOLLARS, HIDDEN, f"share of the variance of {OUTPUT}"} <= {*rendered(plot.indices())}
    assert {DOLLARS, HIDDEN, *LEVELS} <= {*rendered(plot.main_effects()[0])}
    assert {DOLLARS, HIDDEN, *LEVELS} <= {*rendered(plot.pair(DOLLARS, HIDDEN))}
    assert {DOLLARS, f"effect on {OUTPUT}"} <= {*rendered(plot.pair("b", DOLLARS))}
    assert rendered(plot.interactions()).count(DOLLARS) == 2
    assert f"observed {OUTPUT}" in rendered(plot.predictions())


def test_many_long_names_stay_distinct_and_inside_the_figure():
    X = np.random.default_rng(0).uniform(-1, 1, (200, 1000))
    names = [f"temperature of the fluid at sensor {i} in the second stage" for i in range(1000)]
    fit = hofdkit.decompose(X, X[:, :18].sum(axis=1), names=names, degree=1)
    ax = fit.plot.indices(intervals=False)
    ax.figure.draw_without_rendering()
    assert len(set(ticks(ax.yaxis))) == 17
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert all(box.x0 >= 0 and box.count_overlaps(boxes) == 1 for box in boxes)
    assert ax.get_position().width > 0.4
    assert len(fit.plot.main_effects()) == 6


def test_a_fit_of_order_one_has_no_pairs(runs):
    plot = hofdkit.decompose(*runs, order=1).plot
    assert "order=1 fits no interactions" in rendered(plot.interactions())
    with pytest.raises(hofdkit.InputError, match="order=2"):
        plot.pair("b", "idle")


def test_an_empty_fit_says_so():
    X = np.random.default_rng(0).normal(size=(80, 4))
    fit = hofdkit.decompose(X[:, :3], X[:, 3], stop="bic")
    assert not fit.indices
    assert ticks(fit.plot.indices().yaxis) == ["unexplained"]
    assert {f"{name}: no main effect found" for name in fit.names} <= {
        *rendered(fit.plot.main_effects()[0])
    }
    assert "x1 × x2: no interaction found" in rendered(fit.plot.pair("x1", "x2"))
    assert "No interaction found" in rendered(fit.plot.interactions())


def test_every_kind_of_input_draws_against_every_other():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "skewed": rng.lognormal(0, 2, 150),
            "stepped": rng.integers(15, size=150) / 7,
            "constant": 1.0,
            "flag": rng.random(150) < 0.5,
            "many": [f"level {k}" for k in rng.integers(30, size=150)],
            "grade": pd.Categorical.from_codes(rng.integers(1, 4, 150), list("dcba"), True),
        }
    )
    fit = hofdkit.decompose(X, np.log(X["skewed"]) * X["flag"] + X["stepped"] * X["flag"])
    axes = dict(zip(X, fit.plot.main_effects(X.columns), strict=True))
    assert axes["skewed"].get_xscale() == "log"
    assert ticks(axes["grade"].xaxis) == ["c", "b", "a"]
    assert len(ticks(axes["many"].xaxis)) == 20
    for i, a in enumerate(X):
        for b in X.columns[:i]:
            ax = fit.plot.pair(a, b, ax=Figure().add_subplot())
            assert ax.has_data()
            assert np.isfinite(ax.viewLim.get_points()).all()


def test_outputs_make_cells_or_lines(ax):
    X = np.random.default_rng(0).uniform(-1, 1, (60, 2))
    times = [4.0, 0.0, 1.0, 2.0, 3.0]
    Y = pd.DataFrame({t: (t != 2) * (X[:, 0] + t * X[:, 1]) for t in times})
    fits = hofdkit.decompose_outputs(X, Y, order=1)
    assert fits.plot.indices(ax=ax) is ax
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    x, shares = ax.lines[labels.index("x1")].get_data()
    assert list(x) == sorted(times)
    assert_allclose(shares, fits.to_array("x1")[np.argsort(times)])
    assert np.isnan(shares[2])

    few = hofdkit.decompose_outputs(X, Y[[1.0, 4.0]].set_axis([OUTPUT, "_b"], axis=1), order=1)
    ax = few.plot.indices()
    cells = ax.collections[0].get_array()
    assert_allclose(cells[ticks(ax.yaxis).index("x1")], few.to_array("x1"))
    assert_allclose(cells.sum(axis=0), 1)
    assert {OUTPUT, "_b"} <= {*rendered(ax)}


def test_a_term_that_leads_one_output_gets_a_line(ax):
    X = np.random.default_rng(0).uniform(-1, 1, (100, 14))
    broad = hofdkit.decompose(X, X[:, :6].sum(axis=1), order=1)
    fits = {f"t{k}": broad for k in range(200)}
    fits |= hofdkit.decompose_outputs(X, X[:, 6:], order=1)
    OutputPlots(dict(list(fits.items())[:201])).indices(ax=ax)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert {*labels} == {*(f"x{k}" for k in range(1, 8)), "other terms", "unexplained"}
    assert ax.lines[labels.index("x7")].get_ydata()[-1] == pytest.approx(1)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == len(labels)
    # Twelve lines have room for all but two of these leaders.
    legend = OutputPlots(fits).indices().get_legend()
    assert legend.get_texts()[-2].get_text() == "other terms (lead for 2 outputs)"


def test_a_loaded_fit_draws_what_needs_no_rows(runs, tmp_path):
    hofdkit.decompose(*runs).save(tmp_path / "fit.json")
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
