"""The indices and the held-out R² against the number of runs."""

import numpy as np
import pytest
from scipy import stats

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


@pytest.fixture(scope="module")
def fit():
    X = np.random.default_rng(0).uniform(-np.pi, np.pi, (160, 3))
    y = np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2
    return hofdkit.decompose(X, y, inputs=[stats.uniform(-np.pi, 2 * np.pi)] * 3)


def test_the_table_ends_at_the_fit_and_approaches_the_exact_indices(fit):
    table = fit.convergence(top=2)
    assert list(table.index) == [40, 56, 80, 112, 160]
    assert list(table.columns) == ["held-out R²", "x2", "x1"]
    assert list(table.loc[160]) == [fit.r2, fit.indices["x2"], fit.indices["x1"]]
    assert table.loc[112, "x2"] == pytest.approx(0.4424, abs=0.005)
    assert table.loc[40, "held-out R²"] < 0.9 < 0.99 < table.loc[112, "held-out R²"]


def test_the_plot_draws_the_table(fit):
    from matplotlib.figure import Figure

    lines, table = fit.plot.convergence(ax=Figure().add_subplot()).lines, fit.convergence()
    assert lines[1].get_xdata() == pytest.approx(table.index)
    assert lines[1].get_ydata() == pytest.approx(table["x2"])


def test_blocks_are_left_out_whole():
    rng = np.random.default_rng(1)
    X = np.column_stack([np.repeat(rng.random((40, 3)), 6, axis=0), rng.random(240)])
    y = np.repeat(rng.normal(size=40), 6)
    table = hofdkit.decompose(X, y).convergence()
    assert list(table.index) == [60, 84, 120, 168, 240]
    assert table["held-out R²"].max() < 0.1


def test_what_cannot_be_thinned_says_so(fit, tmp_path):
    X = np.random.default_rng(2).random((10, 1))
    with pytest.raises(hofdkit.InputError, match="too few"):
        hofdkit.decompose(X, X[:, 0]).convergence()
    with pytest.raises(hofdkit.InputError, match="not a count"):
        fit.convergence(top=0)
    fit.save(tmp_path / "fit.json")
    with pytest.raises(hofdkit.InputError, match="needs the original rows"):
        hofdkit.load(tmp_path / "fit.json").convergence()
