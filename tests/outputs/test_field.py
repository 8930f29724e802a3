"""Fields fitted through their modes, against closed forms and separate fits."""

import json
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import hofdkit
from hofdkit.modes import forms
from hofdkit.remarks.remark import with_code
from hofdkit.results.saving.file import checksum

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")

COVARIANCE = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])
QUICK = {"basis": "legendre", "degree": 4, "refit": True}


def inputs(n, seed=0):
    return stats.norm.cdf(
        np.random.default_rng(seed).multivariate_normal(np.zeros(3), COVARIANCE, n)
    )


def decay(X, m=120):
    t = np.linspace(0.2, 3, m)
    return (1 + X[:, [0]]) * np.exp(-X[:, [1]] * t) + 0.2 * np.sin(3 * X[:, [2]]) * t


def noisy(Y, share, seed=1):
    return Y + share * Y.std(axis=0) * np.random.default_rng(seed).normal(size=Y.shape)


def by_modes(X, Y, **options):
    return hofdkit.decompose_outputs(X, Y, **{"modes": "auto", **options})


def distance(a, b):
    return sum(abs(a.indices[u] - b.indices[u]) for u in {*a.indices, *b.indices})


def alone(fits):
    return set(fits.collection.own)


@pytest.fixture(scope="module")
def field():
    X = inputs(150)
    return X, (Y := decay(X)), by_modes(X, Y)


@pytest.mark.parametrize("law", [None, hofdkit.GaussianCopula([stats.norm()] * 3, COVARIANCE)])
def test_a_linear_field_has_the_exact_maps(law):
    normal = np.random.default_rng(0).normal(size=(100, 3))
    X = 10 * np.linalg.qr(normal - normal.mean(axis=0))[0] @ np.linalg.cholesky(COVARIANCE).T
    angles = np.linspace(0, 5, 200)
    slopes = np.array([np.cos(angles), np.sin(angles), 1 + 0 * angles])
    fits = by_modes(X, X @ slopes, inputs=law)
    variances, close = (slopes * (COVARIANCE @ slopes)).sum(axis=0), 2e-3 if law else 1e-6
    assert (fits.modes, alone(fits)) == (3, set())
    for i, name in enumerate(fits.names):
        index = slopes[i] * (COVARIANCE @ slopes)[i] / variances
        assert fits.to_array(name) == pytest.approx(index, abs=close)
        assert fits.to_array(name, part="structural") == pytest.approx(
            slopes[i] ** 2 / variances, abs=close
        )
        assert fits.indices[name] == pytest.approx(index @ variances / variances.sum(), abs=close)


@pytest.mark.parametrize("j", [0, 60, 119])
def test_an_output_is_a_whole_decomposition_like_its_own_fit(field, j):
    X, Y, fits = field
    fit, own = fits[f"y{j + 1}"], hofdkit.decompose(X, Y[:, j])
    assert distance(fit, own) < 0.02
    assert (fit.mean, fit.variance) == pytest.approx((Y[:, j].mean(), Y[:, j].var()))
    predicted, components = fit.predict(X), fit.components(X)
    assert fit.mean + sum(components.values()) == pytest.approx(predicted)
    assert fits.predict(X)[:, j] == pytest.approx(predicted)
    assert fit.unexplained == pytest.approx(np.var(Y[:, j] - predicted) / fit.variance, abs=1e-9)
    for term, values in components.items():
        assert fit.indices[term] == pytest.approx(
            np.mean(values * predicted) / fit.variance, abs=1e-9
        )
        assert fits.to_array(term)[j] == pytest.approx(fit.indices[term], abs=1e-12)
    assert fit.diagnostics.orthogonality < 1e-3
    assert dict(fit.shapley_effects()) == pytest.approx(dict(own.shapley_effects()), abs=0.01)


def test_intervals_are_like_those_of_an_own_fit_and_are_kept(field, monkeypatch):
    monkeypatch.setattr("hofdkit.results.outputs._RECENT", 2)
    X, Y, fits = field
    bounds = fits["y30"].intervals()["x2"]
    assert bounds == pytest.approx(hofdkit.decompose(X, Y[:, 29]).intervals()["x2"], abs=0.02)
    assert len(list(fits.values())) == 120
    assert pickle.loads(pickle.dumps(fits))["y30"]._record.standard_errors is not None


def test_the_table_and_the_overall_indices_are_those_of_the_outputs(field):
    fits = field[2]
    expected = pd.concat(
        {name: fit.to_frame() for name, fit in fits.items()}, names=["output", None]
    )
    pd.testing.assert_frame_equal(
        fits.to_frame(), expected.reset_index("output").reset_index(drop=True)
    )
    assert dict(fits.indices) == pytest.approx(fits.overall(lambda fit: fit.indices))
    assert dict(fits.summed_indices) == pytest.approx(fits.overall(lambda fit: fit.summed_indices))


def test_moments_taken_in_groups_of_modes_are_the_same(field, monkeypatch):
    X, Y, fits = field
    monkeypatch.setattr(forms, "_MOST_ATOMS", 30)
    assert by_modes(X, Y).to_array("x1") == pytest.approx(fits.to_array("x1"), abs=1e-12)


@pytest.mark.parametrize("share", [0.7, 1e3])
def test_r2_is_that_of_new_runs(share):
    X = inputs(3080)
    Y = noisy(decay(X, 400), share)
    fits = by_modes(X[:80], Y[:80])
    true = 1 - ((fits.predict(X[80:]) - Y[80:]) ** 2).mean(axis=0) / Y[80:].var(axis=0)
    assert np.mean(list(fits.r2.values())) == pytest.approx(true.mean(), abs=0.04)
    assert with_code(fits["y200"].remarks.warnings, "unexplained")
    assert sum("There is one like it" in text for text in fits.warnings) == 1


def test_sizes_constants_and_strangers(field):
    X, Y, plain = field
    Y = Y * np.geomspace(1e-200, 1e200, 120)
    Y[:, 3], Y[:, 4], Y[0, 5], Y[:, 6] = 7.0, np.nan, np.inf, np.sin(12 * X[:, 2])
    fits = by_modes(X, Y)
    assert set(fits.skipped) == {"y4", "y5", "y6"}
    assert "constant" in fits.skipped["y4"]
    assert np.isnan(fits.to_array("x1")[3:6]).all()
    assert fits["y7"].indices["x3"] == pytest.approx(1, abs=0.01)
    assert fits.to_array("x1")[7:] == pytest.approx(plain.to_array("x1")[7:], abs=0.01)
    assert sum(fits.weights.values()) == pytest.approx(1)


def test_lone_interactions_are_found_although_noise_is_predicted_worse():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 100)
    X = rng.uniform(-1, 1, (300, 6))
    Y = X[:, [0]] * (1 - t) + X[:, [1]] * t + 0.3 * rng.normal(size=(300, 100))
    Y[:, -5:] = rng.normal(size=(300, 5))
    parts = {
        ("x4", "x5"): np.sin(5 * X[:, 3]) * np.sin(5 * X[:, 4]),
        ("x4", "x5", "x6"): 3 * X[:, 3:].prod(axis=1),
    }
    Y[:, :2] = X[:, [0]] + np.column_stack([*parts.values()])
    fits = by_modes(X, Y, order=3)
    for j, term in enumerate(parts):
        assert fits[f"y{j + 1}"].r2 > 0.99
        assert distance(fits[f"y{j + 1}"], hofdkit.decompose(X, Y[:, j], order=3)) < 0.01
        assert fits[f"y{j + 1}"].indices[term] > 0.3
    assert "modes=None" in fits["y50"].notes[0]


@pytest.mark.parametrize(("n", "blocks"), [(200, 10), (200, 40), (30, None)])
def test_a_lone_main_effect_is_found_on_few_blocks_or_runs(n, blocks):
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 100)
    X = rng.uniform(-1, 1, (n, 5))
    Y = X[:, [0]] * (1 - t) + X[:, [1]] * t + 0.3 * rng.normal(size=(n, 100))
    Y[:, -10:], Y[:, 0] = rng.normal(size=(n, 10)), X[:, 0] + X[:, 4]
    fits = by_modes(X, Y, blocks=blocks and np.arange(n) % blocks)
    assert fits["y1"].r2 > 0.99


def test_the_noise_of_blocks_sends_no_outputs_to_fits_of_their_own():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 300)
    blocks = np.arange(400) // 10
    X = np.column_stack([rng.uniform(-1, 1, (40, 2))[blocks], rng.uniform(-1, 1, 400)])
    Y = X[:, [0]] * (1 - t) + X[:, [2]] * t + 0.3 * rng.normal(size=(40, 300))[blocks]
    assert len(alone(by_modes(X, Y, blocks=blocks))) <= 4


def test_the_intervals_of_a_noisy_output_do_not_repeat_the_search_of_a_clean_mode():
    rng, t = np.random.default_rng(0), np.arange(1, 61) / 12
    X = rng.uniform(0.5, 1.5, (200, 3))
    Y = X[:, [0]] * np.exp(-X[:, [1]] * t) + 0.01 * rng.normal(size=(200, 60))
    fit, own = by_modes(X, Y, order="auto")["y51"], hofdkit.decompose(X, Y[:, 50], order="auto")
    assert fit.intervals()["x2"] == pytest.approx(own.intervals()["x2"], abs=0.03)
    assert fit.convergence()["held-out R²"].iloc[-2] == pytest.approx(own.r2, abs=0.1)


def test_failed_runs_that_follow_an_input_change_the_law(field):
    X, Y, _ = field
    Y = Y.copy()
    Y[X[:, 1] > 0.7, 60:], Y[X[:, 0] > 0.6, 0], Y[5] = np.nan, np.nan, np.nan
    fits = by_modes(X, Y)
    assert alone(fits) == {"y1"}
    for j in (0, 30, 90):
        own = hofdkit.decompose(X, Y[:, j], nan_policy="omit")
        assert distance(fits[f"y{j + 1}"], own) < 0.02
        assert fits[f"y{j + 1}"].rows_omitted == own.rows_omitted


def with_gaps(Y, share):
    return np.where(np.random.default_rng(0).random(Y.shape) < share, np.nan, Y)


def test_scattered_gaps_are_filled(field):
    X, Y, whole = field
    fits = by_modes(X, Y := with_gaps(Y, 0.1))
    assert len(alone(fits)) < 5
    fit = fits["y50"]
    assert distance(fit, whole["y50"]) < 0.02
    assert fit.rows_omitted == np.isnan(Y[:, 49]).sum()
    assert with_code(fit.remarks.notes, "filled_gaps")
    assert fit.runs.held_out()[0] == pytest.approx(Y[~np.isnan(Y[:, 49]), 49])
    low, high = fit.intervals()["x2"]
    assert low < fit.indices["x2"] < high


def test_weights_logarithms_and_categories():
    X = pd.DataFrame(inputs(150), columns=["a", "b", "c"])
    Y = decay(X.to_numpy(), 40) + (X[["c"]].to_numpy() > 0.5)
    X["c"] = np.where(X["c"] > 0.5, "high", "low")
    options = {"sample_weight": np.linspace(0, 1, 150) + X["a"] * (X.index > 9), "log": ["y9"]}
    fits = by_modes(X, Y, **options)
    own = hofdkit.decompose(X, pd.Series(Y[:, 8], name="y9"), **options)
    assert "y9" not in alone(fits)
    assert distance(fits["y9"], own) < 0.03
    assert fits["y9"].output_name == "log(y9)"
    assert fits.predict(X)[:, 8] == pytest.approx(own.predict(X), rel=0.1)


def test_a_number_of_modes_is_kept_to(field):
    X, Y, _ = field
    assert by_modes(X, Y, modes=3).modes == 3
    assert by_modes(X, Y[:, :3], modes="auto").modes == 0


@pytest.mark.parametrize("modes", [0, -1, 2.5, "all", True])
def test_other_modes_are_refused(field, modes):
    with pytest.raises(hofdkit.InputError, match=r"modes=.* is not known"):
        by_modes(*field[:2], modes=modes)


def test_neither_processes_nor_later_changes_to_y_matter(field):
    X, Y, fits = field
    with ProcessPoolExecutor(1) as executor:
        again = by_modes(X, Y := Y.copy(), executor=executor)
    Y[:] = 0
    assert np.array_equal(again.to_array("x1"), fits.to_array("x1"))
    assert again["y2"].runs.held_out()[0] == pytest.approx(field[1][:, 1])


def test_memory_stays_near_one_more_copy_of_y():
    X = inputs(500)
    Y = decay(X, 30_000)
    by_modes(X, Y[:, :30], **QUICK)
    tracemalloc.start()
    by_modes(X, Y, **QUICK).to_array("x1")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * Y.nbytes


@pytest.fixture(scope="module")
def grid(field):
    X, Y, _ = field
    Y = Y.reshape(150, 12, 10).copy()
    Y[:, 0, 0], Y[:, 0, 1], Y[3, 0, 2] = 1.0, np.sin(12 * X[:, 2]), np.nan
    coords = {
        "day": pd.date_range("2020", periods=12),
        "depth": ("depth", np.arange(10.0), {"units": "m"}),
    }
    coords["label"] = ("depth", list("abcdefghij"))
    return by_modes(X, xr.DataArray(Y, dims=["run", "day", "depth"], coords=coords, name="heat"))


def test_maps_go_to_netcdf_with_their_coordinates(grid, tmp_path):
    grid.to_dataset().to_netcdf(tmp_path / "maps.nc")
    maps = xr.load_dataset(tmp_path / "maps.nc")
    assert maps["depth"].attrs == {"units": "m"}
    xr.testing.assert_equal(
        maps["index"].sel(term="x1 × x2", drop=True), grid.to_xarray(("x1", "x2"))
    )
    assert maps["r2"][3, 4] == grid["y[3,4]"].r2
    assert np.allclose((maps["index"].sum("term") + maps["unexplained"]).values.ravel()[1:], 1)


def test_a_map_is_drawn_on_its_coordinates(grid):
    ax = grid.plot.map("x2", ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title("left")) == ("depth (m)", "day", "x2")
    drawn = ax.collections[0].get_array().filled(np.nan)
    assert np.array_equal(drawn, grid.to_array("x2"), equal_nan=True)


@pytest.mark.parametrize("kind", ["modes", "alone"])
def test_the_whole_result_saves_to_one_file(grid, field, tmp_path, kind):
    X, Y, _ = field
    fits = grid if kind == "modes" else hofdkit.decompose_outputs(X, Y[:, :3] * [1e-170, 1, 1e170])
    last = list(fits)[-1]
    effects = fits[last].unique_effects()
    fits.save(tmp_path / "fits.json")
    loaded = hofdkit.load(tmp_path / "fits.json")
    assert str(loaded) == str(fits)
    xr.testing.assert_identical(loaded.to_dataset().round(12), fits.to_dataset().round(12))
    assert loaded.predict(X) == pytest.approx(fits.predict(X), nan_ok=True)
    assert loaded[last].unique_effects() == effects
    for name in list(fits)[::17]:
        assert (str(loaded[name]), loaded[name].diagnostics) == (
            str(fits[name]),
            fits[name].diagnostics,
        )
    loaded.save(tmp_path / "again.json")
    assert str(hofdkit.load(tmp_path / "again.json")) == str(fits)


def test_one_output_saves_although_its_modes_chose_different_bases(tmp_path):
    X, t = inputs(300), np.linspace(-1, 1, 40)
    fits = by_modes(X, np.exp(2 * X[:, [2]]) * (2 + t) + np.abs(X[:, [2]] - 0.5) * t)
    fit = fits["y3"]
    assert fit._record.standard.functions[2].more
    fit.save(tmp_path / "fit.json")
    wider = 1.2 * inputs(50, 1) - 0.1
    assert hofdkit.load(tmp_path / "fit.json").predict(wider) == pytest.approx(
        fits.predict(wider)[:, 2]
    )


@pytest.mark.parametrize("key", ["outputs", "modes", "loadings", "structural", "r2", "dominated"])
@pytest.mark.parametrize("value", [None, [], [10**6], {"shape": [1], "float64": "AAAAAAAAAAA="}])
def test_a_damaged_mixture_is_refused(grid, tmp_path, key, value):
    grid.save(path := tmp_path / "fits.json")
    document = json.loads(path.read_text())
    document["fit"]["mixtures"][0][key] = [{}] if (key, value) == ("dominated", []) else value
    path.write_text(json.dumps(document | {"sha256": checksum(document["fit"])}))
    with pytest.raises(hofdkit.InputError, match="damaged"):
        hofdkit.load(path)


def modes_for(share, **options):
    X = inputs(150)
    return by_modes(X, noisy(decay(X), share), **QUICK, **options)


def a_faint_stranger():
    X = inputs(400)
    Y = noisy(decay(X), 0.5)
    Y[:, 60:] = noisy(Y[:, 60:], 3, seed=2)
    Y[:, 0] += 3 * Y[:, 0].std() * (X[:, 2] - 0.5) * (X[:, 0] - 0.5) * 4
    return "y1" in alone(by_modes(X, Y, **QUICK))


def a_stranger_that_no_simple_atom_shows():
    X = inputs(300)
    Y = noisy(decay(X, 3000), 0.5)
    Y[:, 0] = (X[:, 0] - 0.5) * np.cos(10 * np.pi * X[:, 2])
    return "y1" in alone(by_modes(X, Y))


def ever_fainter_modes():
    X, t = inputs(150), np.linspace(0, 3, 99)
    parts = (0.1**k * np.cos(k * t) * X[:, [k % 3]] ** (1 + k // 3) for k in range(9))
    return by_modes(X, sum(parts), **QUICK).modes == 4


def shared_noise():
    X, rng = inputs(150), np.random.default_rng(0)
    Y = decay(X) + rng.normal(size=(150, 1)) + 0.03 * rng.normal(size=(150, 120))
    return by_modes(X, Y, basis="legendre", degree=1, refit=True).modes <= 4


def few_rough_runs():
    X, t = inputs(50, 5), np.linspace(0, 4, 100)
    return len(alone(by_modes(X, np.cos((2 + X[:, [0]]) * t + X[:, [1]] * X[:, [2]] * t), **QUICK)))


def mostly_gaps():
    X = inputs(100)
    return len(alone(by_modes(X, with_gaps(decay(X, 24), 0.7), **QUICK))) == 24


# For each threshold: the value that turns it off, and what holds only with it.
CASES = {
    "FEWEST_FOR_MODES": (1, lambda: not by_modes(X := inputs(150), decay(X, 15), **QUICK).modes),
    "MISSED_BY_MODES": (0, ever_fainter_modes),
    "MISSED_OVER_ERROR": (0, shared_noise),
    "USELESS_MODE": (-9, lambda: modes_for(0.5).modes <= 8),
    "LEFT_TO_EXPLAIN": (9, a_faint_stranger),
    "LEFT_BY_REQUEST": (0, lambda: len(alone(modes_for(0, modes=2))) < 10),
    "OWN_GAIN": (9, a_stranger_that_no_simple_atom_shows),
    "OWN_GAIN_SHARE": (0, lambda: few_rough_runs() <= 4),
    "MOST_FILLED": (1, mostly_gaps),
}


@pytest.mark.parametrize("name", CASES)
def test_each_threshold_earns_its_place(name, set_threshold):
    off, holds = CASES[name]
    assert holds()
    set_threshold(name, off)
    assert not holds()
