"""The pictures of the indices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from twins.plots import QUICK, rendered, ticks

import hofdkit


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


def test_the_map_sums_the_terms_that_hold_both_inputs(ax):
    X = np.random.default_rng(0).uniform(-1, 1, (200, 3))
    fit = hofdkit.decompose(X, X.prod(axis=1) + X[:, 0] * X[:, 1], order=3, **QUICK)
    cells, names = fit.plot.interactions(ax=ax).collections[-1].get_array(), ticks(ax.xaxis)
    assert fit.indices["x1", "x2", "x3"] > 0.1
    assert cells.count() == 3
    for i, j in np.argwhere(~cells.mask):
        expected = fit.indices[names[i], names[j]] + fit.indices["x1", "x2", "x3"]
        assert cells[i, j] == pytest.approx(expected)
    assert "x1 × x2 × x3" in rendered(fit.plot.indices(intervals=False))


def test_many_long_names_stay_distinct_and_inside_the_figure():
    X = np.random.default_rng(0).uniform(-1, 1, (200, 30))
    names = [
        f"temperature of the fluid at sensor {i} in the second stage" for i in range(985, 1015)
    ]
    fit = hofdkit.decompose(X, X[:, :18].sum(axis=1), names=names, order=1, **QUICK)
    ax = fit.plot.indices(intervals=False)
    ax.figure.draw_without_rendering()
    labels = [own for own in [*ax.get_yticklabels(), *ax.texts] if own.get_text()[0].isalpha()]
    assert len({label.get_text() for label in labels}) == 16
    boxes = [label.get_window_extent() for label in labels]
    assert all(box.x0 >= 0 and box.count_overlaps(boxes) == 1 for box in boxes)
    assert ax.get_position().width > 0.4
    assert len(fit.plot.main_effects()) == 6
