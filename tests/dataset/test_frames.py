"""Tables of every library are read by name, with their row labels and their masks."""

import pickle
import warnings
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import hofdkit
from hofdkit import HofdkitWarning, InputError, salib
from hofdkit.dataset.arguments import read_labels, read_output, read_weights
from hofdkit.dataset.columns import split_columns
from hofdkit.dataset.outputs import split_outputs
from hofdkit.sklearn import HOFDRegressor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N = 200
X = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 3)), columns=list("abc"))
Y = 3 * X["a"] + X["b"]
TURNED = X[["c", "b", "a"]]
QUICK = {"basis": "legendre", "stop": "bic", "refit": True, "order": 1, "degree": 1}


def as_data_array(frame):
    return xr.DataArray(frame.to_numpy(), {"run": list(frame.index), "input": list(frame)})


def as_named_tuples(frame):
    return list(map(namedtuple("Row", frame.columns)._make, frame.to_numpy()))


TABLES = {
    "pandas": pd.DataFrame,
    "polars": pl.from_pandas,
    "arrow": pa.table,
    "record batch": pa.record_batch,
    "data array": as_data_array,
    "turned data array": lambda frame: as_data_array(frame).T,
    "dataset": xr.Dataset.from_dataframe,
    "mapping": dict,
    "structured": lambda frame: frame.to_records(index=False),
    "records": lambda frame: frame.to_dict("records"),
    "named tuples": as_named_tuples,
    "series for rows": lambda frame: [row for _, row in frame.iterrows()],
}
tables = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)


@pytest.fixture(scope="module")
def fit():
    return hofdkit.decompose(X, Y, **QUICK)


@tables
def test_columns_are_matched_by_name(fit, table):
    turned = table(TURNED)
    assert_allclose(fit.predict(turned), Y, atol=1e-8)
    assert_allclose(fit.components(turned)["a"], fit.components(X)["a"])
    assert_allclose(fit.predict(table(TURNED[:2])), Y[:2], atol=1e-8)
    law = hofdkit.decompose(X, Y, inputs=table(TURNED * [9, 3, 1]), **QUICK)
    assert law.indices["a"] == pytest.approx(0.5, abs=0.1)
    renamed = hofdkit.decompose(turned, Y, names=list("abc"), **QUICK)
    assert (renamed.names, renamed.indices) == (fit.names, fit.indices)
    with pytest.raises(InputError, match="lacks the column 'a'"):
        fit.predict(table(TURNED.rename(columns={"a": "z"})))


@tables
def test_the_regressor_matches_by_name(fit, table):
    regressor = HOFDRegressor(**QUICK).fit(table(TURNED), Y)
    assert regressor.decomposition_.indices["a"] == pytest.approx(fit.indices["a"])
    assert_allclose(regressor.predict(table(TURNED)), Y, atol=1e-8)
    with pytest.raises(ValueError, match="same order"):
        regressor.predict(table(X))


@pytest.mark.parametrize("table", [pd.DataFrame, as_data_array])
def test_salib_matches_by_name(fit, table):
    problem = {"names": list("abc"), "outputs": ["y", "z"]}
    assert salib.analyze(problem, table(TURNED), Y, **QUICK)["S"][0] == fit.indices["a"]


def test_the_regressor_respects_labels_that_are_numbers():
    numbered = X.set_axis([10, 20, 30], axis=1)
    regressor = HOFDRegressor(**QUICK).fit(numbered, Y)
    assert_allclose(regressor.predict(numbered[[30, 20, 10]]), Y, atol=1e-8)


def test_names_rename_but_never_relabel(fit):
    for labels, names in [("abc", "pqr"), ("abc", "pbc"), ("aac", "pqr"), ([0, 1, 2], "123")]:
        renamed = hofdkit.decompose(X.set_axis(list(labels), axis=1), Y, names=list(names), **QUICK)
        assert renamed.indices[names[0]] == fit.indices["a"]
    with pytest.raises(InputError, match="call the column 'c' of X 'a'"):
        hofdkit.decompose(TURNED, Y, names=list("abz"))
    outputs, _ = split_outputs(TURNED, X, N, list("abc"))
    assert_allclose(outputs["a"].values, X["a"])


def test_position_decides_only_without_names():
    named = hofdkit.decompose(X.to_numpy(), Y, names=list("pqr"), **QUICK)
    for nameless in (pd.DataFrame(X.to_numpy()), pl.DataFrame(X.to_numpy())):
        assert_allclose(named.predict(nameless), Y, atol=1e-8)
    with pytest.raises(InputError, match="lacks the column 'p'"):
        named.predict(X)
    assert_allclose(hofdkit.decompose(X.to_numpy(), Y, **QUICK).predict(X), Y, atol=1e-8)


@pytest.mark.parametrize(
    "kind", ["pandas", "data array", "turned data array", "dataset", "mapping"]
)
@pytest.mark.parametrize("series", [pd.Series, xr.DataArray, pd.DataFrame])
def test_row_labels_that_disagree_are_refused(kind, series):
    inputs, other = TABLES[kind](X.drop(150)), series(Y.drop(160).abs())
    for call in (
        lambda: hofdkit.decompose(inputs, other),
        lambda: hofdkit.decompose_outputs(inputs, other),
        lambda: read_weights(other, inputs, N - 1),
        lambda: read_labels(other, inputs, N - 1, "blocks"),
        lambda: HOFDRegressor().fit(inputs, other),
    ):
        with pytest.raises(InputError, match=r"row labels, first in row 150 .*: 150 and 151"):
            call()


def test_a_mapping_of_series_must_agree():
    with pytest.raises(InputError, match=r"X\['a'\] and X\['b'\] have the same row labels in"):
        hofdkit.decompose({"a": X["a"], "b": X["b"].sort_values()}, Y.to_numpy())


def test_a_reset_index_is_matched_by_position():
    kept = X[X["c"] > 0]
    y = Y[kept.index].reset_index(drop=True)
    with pytest.warns(HofdkitWarning, match="matched by position"):
        assert_allclose(hofdkit.decompose(kept, y, **QUICK).predict(kept), y, atol=1e-8)
    with warnings.catch_warnings(action="error"):
        read_output(Y, X.set_axis(pd.date_range("2020", periods=N)), N, "raise")


def masked(dtype=float):
    cells = np.ma.array((100 * X.to_numpy()).astype(dtype))
    cells[7, 1] = np.ma.masked
    return cells


@pytest.mark.parametrize(
    "table",
    [
        masked(),
        masked(int),
        masked(str),
        list(masked()),
        tuple(masked(int)),
        [list(row) for row in masked()],
        dict(zip("abc", masked().T, strict=True)),
        {name: list(column) for name, column in zip("abc", masked().T, strict=True)},
        masked().ravel().copy().view("f8,f8,f8"),
    ],
)
def test_masked_cells_are_missing(table):
    missing = np.array([column.missing for column in split_columns(table, "X")])
    assert np.argwhere(missing).tolist() == [[1, 7]]
    with pytest.raises(ValueError, match="NaN"):
        HOFDRegressor().fit(table, Y)


def test_masked_outputs_are_missing():
    for y in (masked()[:, 1], list(masked()[:, 1]), masked()[:, [1]]):
        assert np.flatnonzero(np.isnan(read_output(y, X, N, "keep"))).tolist() == [7]
        with pytest.raises(InputError, match=r"missing .NaN. in row 7"):
            HOFDRegressor().fit(X, y)
    outputs, _ = split_outputs(list(masked().reshape(N, 3, 1)), X, N, None)
    assert outputs["y[1,0]"].missing[7]
    with pytest.raises(ValueError, match="NaN"):
        HOFDRegressor(**QUICK).fit(X.to_numpy(), Y).predict(masked())


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize(
    "table", [pa.table, dict, lambda data: pa.table(data).to_pandas(types_mapper=pd.ArrowDtype)]
)
def test_an_arrow_dictionary_of_integers_is_a_category(table, ordered):
    codes = pa.DictionaryArray.from_arrays([1, None, 0, 2], [30, 10, 20], ordered=ordered)
    (column,) = split_columns(table({"site": codes}), "X")
    assert (column.is_category, column.values.tolist()) == (True, [10, None, 30, 20])
    assert column.order == ((30, 10, 20) if ordered else None)


@pytest.mark.parametrize("series", [np.array, list, pd.Series, pd.Index, pl.Series, pa.array])
def test_labels_may_be_dates(series):
    days = np.array(["2020-01-01", "NaT", "2020-01-02", "2020-01-01"], "M8[ns]")
    first, blank, second, again = read_labels(series(days), None, 4, "blocks").values
    assert (first == again != second, blank) == (True, None)
    with pytest.raises(InputError, match="blocks has 4 values, but X has 5 rows"):
        read_labels(series(days), None, 5, "blocks")


@pytest.fixture
def field():
    share = xr.DataArray([[0, 1, 0], [1, 1, 0]], {"lat": [10.5, 20.0], "lon": [1, 2, 3]})
    a, b = (xr.DataArray(X[name].to_numpy(), dims="run") for name in "ab")
    share["lat"].attrs["units"] = "degrees"
    share = share.assign_coords(height=share * 5, seed=7)
    return (a * share + b * (1 - share)).rename("heat").assign_coords(day=a), share


@pytest.mark.parametrize("names", [None, list("pqrstu")])
@pytest.mark.parametrize("dims", [("run", "lat", "lon"), ("lat", "lon", "run")])
def test_a_field_keeps_its_coordinates(field, names, dims):
    heat, share = field
    fits = hofdkit.decompose_outputs(X, heat.transpose(*dims), output_names=names, **QUICK)
    assert fits.output_names[1] == ("q" if names else "heat[lat=10.5,lon=2]")
    found = pickle.loads(pickle.dumps(fits)).to_xarray("a")
    xr.testing.assert_allclose(found, share.astype(float), atol=1e-8)
    assert (found["lat"].attrs, type(fits.to_array("a"))) == ({"units": "degrees"}, np.ndarray)


def test_the_names_of_other_xarray_outputs(field):
    def names(outputs):
        return list(split_outputs(outputs, X, N, None)[0])

    line = field[0].isel(lon=0)
    assert names(line) == ["10.5", "20.0"]
    assert names(line.assign_coords(lat=pd.date_range("2020", periods=2)))[0] == "2020-01-01"
    assert names(xr.DataArray(field[0].values))[1] == "y[0,1]"
    both = xr.Dataset({"heat": line, "cost": ("run", Y.to_numpy())})
    assert names(both) == ["heat[lat=10.5]", "heat[lat=20.0]", "cost"]
    with pytest.raises(InputError, match="another order"):
        split_outputs(line, X, N, [20.0, 10.5])
    table = hofdkit.decompose_outputs(X, X[["b", "a"]], **QUICK).to_xarray("a")
    assert table.sel(output="a") == pytest.approx(1)


def test_the_outputs_of_a_field_answer_to_their_places_too():
    rows = np.random.default_rng(0).normal(size=(40, 2))
    field = xr.DataArray(rows, {"t": [0.5, 1.5]}, ("run", "t"))
    fits = hofdkit.decompose_outputs(rows, field, order=1, degree=1)
    assert fits["y2"] is fits[fits.output_names[1]]
    assert "y3" not in fits


def test_dask_frames_are_compared_as_those_of_pandas_are():
    import dask.dataframe as dd

    X = pd.DataFrame(np.random.default_rng(0).random((40, 2)), np.arange(40) + 7, ["a", "b"])
    y, options = X.a + 3 * X.b, {"basis": "legendre", "degree": 1, "stop": "bic"}

    def lazy(table):
        return dd.from_pandas(table, 2, sort=False)

    for given in (lazy(X), y[::-1]), (X, lazy(y[::-1])), (lazy(X), lazy(y.set_axis(X.index + 1))):
        with pytest.raises(hofdkit.InputError, match="row labels"):
            hofdkit.decompose(*given, **options)
    fit = hofdkit.decompose(lazy(X), lazy(y), **options)
    assert fit.predict(lazy(X[["b", "a"]])) == pytest.approx(y.to_numpy())
    named = hofdkit.decompose(lazy(X[["b", "a"]]), lazy(y), names=["a", "b"], **options)
    assert named.indices["b"] == pytest.approx(fit.indices["b"])
