"""Studies that once gave a clean table with a wrong number in it."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from scipy.stats import qmc
from sklearn.linear_model import LinearRegression

import hofdkit
from hofdkit.dataset.columns import Column
from hofdkit.dataset.failures import inputs_behind
from hofdkit.dataset.serial import find_series

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}


def codes(remarks):
    return {own.code: own.fields.get("inputs") for own in remarks}


# Failed regions


@pytest.fixture
def cornered(rng):
    X = rng.random((200, 3))
    return X, np.where(X[:, 0] + X[:, 1] > 1.5, np.nan, 4 * (X[:, 0] * X[:, 1]) + X[:, 2])


def test_a_failed_corner_is_not_filled_in(cornered):
    fit = hofdkit.analyze(*cornered, nan_policy="omit", emulator=None)
    X, y = (own[~np.isnan(cornered[1])] for own in cornered)
    assert fit.indices["x3"] == pytest.approx(np.cov(X[:, 2], y, ddof=0)[0, 1] / y.var(), abs=1e-3)
    assert fit.law.dependent_sets == (("x1", "x2", "x3"),)
    assert codes(fit.remarks.warnings) == {"failing_inputs": ["x1", "x2"]}


def test_a_given_law_stands_over_a_failed_corner_with_a_warning(cornered):
    fit = hofdkit.decompose(*cornered, nan_policy="omit", inputs=[stats.uniform()] * 3, **QUICK)
    assert fit.indices["x3"] == pytest.approx(1 / (1 + 12 * 16 * 7 / 144), abs=1e-3)
    assert codes(fit.remarks.warnings)["failing_under_law"] == ["x1", "x2"]


@pytest.mark.parametrize(
    ("region", "expected"),
    [
        (lambda x: abs(x[0] - 0.5) < 0.07, (0,)),
        (lambda x: np.hypot(x[1] - 0.5, x[3] - 0.5) < 0.2, (1, 3)),
        (lambda x: (x[0] - 0.5) * (x[2] - 0.5) > 0.1, (0, 2)),
        (lambda x: x.sum(axis=0) > 2.8, (0, 1, 2, 3)),
    ],
)
def test_the_inputs_of_a_failed_region_are_found(region, expected, rng):
    x = rng.random((4, 200))
    assert inputs_behind(region(x), list(map(Column, x)), np.arange(200)) == expected


def test_a_level_that_always_fails_is_found(rng):
    X = pd.DataFrame({"x": rng.random(90), "solver": ["lu", "qr", "cg"] * 30})
    fit = hofdkit.decompose(X, X.x.where(X.solver != "cg"), nan_policy="omit", **QUICK)
    assert codes(fit.remarks.warnings)["failing_inputs"] == ["solver"]


def test_runs_that_lack_an_input_have_failed_too(cornered):
    X, y = cornered
    X[np.isnan(y), 2] = np.nan
    fit = hofdkit.decompose(X, X[:, 0], nan_policy="omit", **QUICK)
    assert codes(fit.remarks.warnings) == {"failing_inputs": ["x1", "x2"]}


def test_chance_failures_seldom_go_with_an_input(rng):
    found, points = [], np.repeat(np.arange(60), 3)
    for _ in range(60):
        x, failed = rng.random((4, 60))[:, points], (rng.random(60) < 0.1)[points]
        found.append(inputs_behind(failed, list(map(Column, x)), points))
    assert sum(map(bool, found)) <= 4


# The doubt in an inferred law


def test_an_inferred_law_keeps_its_doubt_until_it_is_confirmed(rng, tmp_path):
    X = rng.random((120, 3))
    y = X @ [1, 2, 3]
    first = hofdkit.analyze(X, y, **QUICK)
    first.law.save(path := tmp_path / "law.toml")
    first.save(tmp_path / "fit.json")
    for law in first.law, hofdkit.load_law(path), hofdkit.load(tmp_path / "fit.json").law:
        again = hofdkit.analyze(X, y, inputs=law, **QUICK)
        assert again.intervals()["x3"] == pytest.approx(first.intervals()["x3"])
        assert "unconfirmed_law" in codes(again.remarks.notes)
    path.write_text(path.read_text().replace("inferred = true", ""))
    for law in first.law.confirmed(), hofdkit.load_law(path):
        assert np.ptp(hofdkit.analyze(X, y, inputs=law, **QUICK).intervals()["x3"]) < 1e-6


# What "no effect" is said of


def test_no_effect_is_not_said_of_what_could_not_be_seen(rng):
    X = pd.DataFrame(rng.uniform(-1, 1, (300, 4)), columns=[*"abcd"]).assign(fixed=1.0)
    hidden = str(hofdkit.decompose(X, X.a + X.d + 2 * X.a * X.b * X.c, order=1, **QUICK))
    assert "No effect found" not in hidden
    assert "cannot rule out an effect: 'b', 'c', 'fixed'" in hidden
    linear = hofdkit.decompose(X, X.a + X.b**2, emulator=LinearRegression())
    assert "No effect found" not in str(linear)
    plain = str(hofdkit.decompose(X, X.a + X.d, **QUICK))
    assert "No effect found: 'b', 'c'\n" in plain
    assert "cannot rule out an effect: 'fixed'" in plain


def test_higher_orders_are_measured_on_the_rows_and_not_beyond_them(rng):
    X = rng.uniform(-1, 1, (300, 4))
    X = X[(X[:, :3] ** 2).sum(axis=1) < 1]
    y = X[:, 0] + X[:, 3] + (product := 5 * X[:, :3].prod(axis=1))
    fit = hofdkit.analyze(X, y)
    assert fit.summed_indices["x2"] == pytest.approx(np.cov(product, y)[0, 1] / y.var(), abs=0.02)


# Rows that follow one another


def chain(rng, n=2000, p=3, rho=0.95):
    steps = rng.normal(0, np.sqrt(1 - rho**2), (n + 500, p))
    return signal.lfilter([1], [1, -rho], steps, axis=0)[500:]


def test_intervals_on_a_chain_cover(rng):
    covered = 0
    for _ in range(12):
        X = chain(rng)
        fit = hofdkit.decompose(X, X @ [1, 2, 1], basis="legendre", degree=1, order=1, stop="bic")
        low, high = fit.intervals()["x2"]
        covered += low < 4 / 6 < high
    assert covered >= 10
    assert codes(fit.remarks.notes)["serial_rows"] == ["x1", "x2", "x3"]
    assert not hofdkit.decompose(X, X[:, 0], blocks=None, **QUICK).notes


def test_intervals_under_a_chain_as_the_law_cover(rng):
    X, covered = rng.normal(size=(100, 3)), 0
    for _ in range(12):
        low, high = hofdkit.decompose(X, X @ [1, 2, 1], inputs=chain(rng), **QUICK).intervals()[
            "x2"
        ]
        covered += low < 4 / 6 < high
    assert covered >= 10


def test_the_autocorrelation_time_is_that_of_the_chain(rng):
    assert find_series(chain(rng, 50_000, 1, 0.9).T).time == pytest.approx(1.9 / 0.1, rel=0.2)


SERIES = {
    "rejected moves": lambda rng: chain(rng)[np.sort(rng.integers(2000, size=3000))],
    "walkers in turn": lambda rng: chain(rng, 200, 48).reshape(-1, 3),
    "a time and a free input": lambda rng: np.c_[
        np.arange(500), chain(rng, 500, 1), rng.random(500)
    ],
    "measured with noise": lambda rng: chain(rng, 300, rho=0.98) + rng.normal(0, 0.7, (300, 3)),
    "smooth, with its time": lambda rng: np.c_[np.arange(500), chain(rng, 500).cumsum(axis=0)],
    "rounded": lambda rng: chain(rng, rho=0.7).round(1),
}


@pytest.mark.parametrize("kind", SERIES)
def test_a_series_is_found(kind, rng):
    assert find_series(SERIES[kind](rng).T) is not None


def correlated(rng, n=1000):
    return rng.normal(size=(n, 1)) + 0.3 * rng.normal(size=(n, 3))


NO_SERIES = {
    "random": correlated,
    "sorted by an input": lambda rng: (X := correlated(rng))[np.argsort(X[:, 0])],
    "sorted by the output": lambda rng: (X := correlated(rng))[np.argsort((X**2).sum(axis=1))],
    "sorted twice": lambda rng: (X := correlated(rng))[np.lexsort([X[:, 0], X[:, 1].round()])],
    "a function of the key": lambda rng: np.c_[x := np.sort(rng.random(500)), np.sin(9 * x)],
    "sorted by a label": lambda rng: np.c_[k := np.arange(600) // 60, k % 3 + rng.random(600)],
    "replicates": lambda rng: np.repeat(rng.random((100, 3)), 10, axis=0),
    "a grid": lambda rng: np.stack(np.meshgrid(*rng.random((3, 21))), -1).reshape(-1, 3),
    "Sobol": lambda rng: qmc.Sobol(10, seed=1).random(2048),
    "Halton": lambda rng: qmc.Halton(20, scramble=False).random(1000),
}


@pytest.mark.parametrize("kind", NO_SERIES)
def test_an_order_that_was_imposed_is_no_series(kind, rng):
    assert find_series(NO_SERIES[kind](rng).T) is None


@pytest.mark.parametrize("keys", [["y"], ["kind", "y"], ["kind", "a"]])
def test_a_table_that_was_sorted_is_no_series(keys, rng):
    a, noise = rng.random((2, 300))
    table = pd.DataFrame({"a": a, "b": a + 0.2 * noise, "kind": rng.choice([*"pqrst"], 300)})
    table = table.assign(y=np.sin(6 * a) + (table.kind == "q")).sort_values(keys)
    assert not hofdkit.decompose(table.drop(columns="y"), table.y, **QUICK).notes


# Categories, blanks and blocks


@pytest.mark.parametrize("fit", [hofdkit.decompose, hofdkit.analyze])
def test_a_category_that_is_constant_within_blocks_is_an_input(fit, rng):
    kinds, levels = rng.integers(25, size=100), rng.normal(size=25)
    X = pd.DataFrame(rng.random((100, 6))).assign(kind=[f"k{k}" for k in kinds])
    y = np.repeat(levels[kinds] + 2 * X[0].to_numpy(), 6) + rng.normal(0, 0.1, 600)
    exact = np.cov(np.repeat(levels[kinds], 6), y)[0, 1] / y.var()
    found = fit(X.loc[X.index.repeat(6)].reset_index(drop=True), y)
    assert found.indices["kind"] == pytest.approx(exact, abs=0.05)


def test_a_blank_in_whole_blocks_does_not_follow_from_their_numbers(rng):
    regions = rng.choice(np.array(["EU", "AS", None]), 60)
    X = pd.DataFrame({"a": rng.random(60), "b": rng.random(60), "region": regions})
    X = X.loc[X.index.repeat(3)].reset_index(drop=True).assign(lever=[0, 0.5, 1] * 60)
    y = (step := 3.0 * X.region.isna()) + X.b + X.lever
    fit = hofdkit.decompose(X, y, nan_policy="keep")
    assert fit.structural["region"] == pytest.approx(step.var() / y.var(), abs=1e-3)


@pytest.mark.parametrize("fit", [hofdkit.decompose, hofdkit.analyze])
def test_small_branches_do_as_well_as_their_means(fit, rng):
    model = np.repeat([*"abc"], [36, 7, 7])
    k = np.where(model == "a", rng.integers(3, 30, 50), np.nan)
    cost = np.where(model == "c", 10 ** rng.uniform(-2, 2, 50), np.nan)
    y = np.select([model == "a", model == "c"], [0.8 - 0.003 * k, 0.6 + 0.02 * np.log(cost)], 0.45)
    X = pd.DataFrame({"model": model, "k": k, "cost": cost})
    by_means = pd.Series(y).groupby(model).transform("mean").var(ddof=0) / y.var()
    assert fit(X, y, nan_policy="keep").r2 > by_means - 0.02


# Rounded relations


RELATIONS = {
    "shares": lambda x: np.c_[x[:, :3] / x[:, :3].sum(axis=1, keepdims=True), x[:, 3]],
    "a ratio": lambda x: np.c_[x[:, :2], x[:, 0] / x[:, 1], x[:, 3]],
    "a quadratic": lambda x: np.c_[x[:, :2], x[:, 0] * (x[:, 1] - 2) - 1, x[:, 3]],
}
ROUNDINGS = {
    "decimals": lambda x: x.round(3),
    "digits": np.vectorize(lambda x: float(f"{x:.3g}")),
    "single": lambda x: x.round(3).astype(np.float32),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("relation", RELATIONS)
def test_a_relation_is_found_through_rounding(relation, rounding, rng):
    X = ROUNDINGS[rounding](RELATIONS[relation](rng.uniform(1, 3, (300, 4))))
    fit = hofdkit.decompose(X, X[:, 0] + X[:, 3], **QUICK)
    assert codes(fit.remarks.warnings)["tied_inputs"] == ["x1", "x2", "x3"]


def test_a_curve_is_found_through_rounding_and_a_close_relative_is_not(rng):
    x, z = rng.random((2, 400))
    X = np.c_[x, np.sin(7 * x), z, z + rng.normal(0, 0.02, 400)].round(2)
    fit = hofdkit.decompose(X, x + z, **QUICK)
    assert codes(fit.remarks.warnings)["functions_of_inputs"] == ["x1", "x2"]
    assert "tied_inputs" not in codes(fit.remarks.warnings)


# One cause, one remark


def test_outputs_that_are_skipped_for_one_cause_get_one_remark(rng):
    X = rng.random((40, 2))
    Y = np.tile(X[:, :1], 21)
    Y[:, 1:11], Y[np.arange(10), np.arange(11, 21)] = np.nan, np.inf
    fits = hofdkit.decompose_outputs(X, Y, **QUICK)
    assert [own.fields["count"] for own in fits.remarks.warnings] == [10, 10]


def test_the_logarithm_of_an_input_called_y_leaves_an_unnamed_output_alone(rng):
    X = pd.DataFrame(rng.uniform(1, 9, (60, 2)), columns=["x", "y"])
    y = (X.x - 3 * np.log(X.y)).to_numpy()
    assert hofdkit.decompose(X, y, log=["y"], **QUICK).mean == pytest.approx(y.mean())
    fits = hofdkit.decompose_outputs(X.rename(columns={"y": "y1"}), y[:, None], log=["y1"], **QUICK)
    assert fits["y1"].mean == pytest.approx(y.mean())
