"""NetCDF files: their runs, coordinates and marks of missing values."""

from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from tables.samples import FIELD, INPUTS, SERIES, TIMES, X, Y

from hofdkit import read_table
from hofdkit.cli.dialect import worded
from hofdkit.errors import InputError

COORDS = {"time": pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04"])}
COORDS["lat"] = np.float32([0.1, 52])


def test_netcdf_times_are_no_runs(load):
    rest = {"level": (("time", "k"), SERIES.T), "t": ("time", TIMES)}
    xr.Dataset({"X": (("k", "p"), X), **rest}).to_netcdf("f.nc")
    np.testing.assert_array_equal(load("f.nc").outputs, SERIES)
    xr.Dataset({"A": (("k", "p"), X), **rest}).to_netcdf("g.nc")
    with pytest.raises(InputError, match="which dimension counts the runs"):
        load("g.nc")


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize(
    ("dtype", "attributes", "bad"),
    [
        ("f4", {}, netCDF4.default_fillvals["f4"]),
        ("i2", {"scale_factor": 0.5, "add_offset": 3.0}, netCDF4.default_fillvals["i2"]),
        ("i2", {"scale_factor": 0.5, "valid_range": np.int16([0, 30])}, 31),
        ("f8", {"valid_min": 0.0}, -1),
        ("f8", {"valid_max": 30.0}, 31),
        ("f4", {"missing_value": np.float32([-1, 1e20])}, 1e20),
    ],
)
def test_netcdf_marks_of_missing_values(kind, dtype, attributes, bad):
    with netCDF4.Dataset("f.nc", "w", format=kind) as file:
        file.createVariable("crs", "i4")
        y = file.createVariable("y", dtype, file.createDimension("run", 4))
        y[:] = [2, bad, 30, 8]
        y.setncatts(attributes)
    scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    expected = np.array([2, np.nan, 30, 8]) * scale + offset
    np.testing.assert_array_equal(read_table("f.nc")["y"], expected)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
@pytest.mark.parametrize("run", ["member", "k"])
def test_a_netcdf_field_keeps_its_coordinates(load, kind, run):
    field = xr.DataArray(FIELD.copy(), COORDS, (run, "time", "lat"), "gpp")
    field[3, 0, 0] = np.nan
    field.transpose("time", run, "lat").to_netcdf(
        "f.nc", format=kind, encoding={"gpp": {"_FillValue": -1.0}}
    )
    study = load(INPUTS, "--outputs f.nc")
    assert (study.field.dims, study.field.shape) == (("time", "lat"), (4, 2))
    np.testing.assert_array_equal(study.field.coords["time"], COORDS["time"])
    np.testing.assert_array_equal(study.outputs, field.to_numpy().reshape(20, 8))
    assert study.outputs.columns[2] == "gpp[time=2020-01-02,lat=0.1]"


def test_netcdf_members_are_matched_by_their_numbers(load):
    order = np.random.default_rng(0).permutation(20)
    field = xr.DataArray(FIELD, {"member": range(20)}, ("member", "time", "lat"), "gpp")
    field[order].to_netcdf("f.nc")
    study = load(INPUTS.assign(member=range(20)), "--outputs f.nc")
    np.testing.assert_array_equal(study.outputs, FIELD.reshape(20, 8))
    assert list(study.inputs) == [*"abc"]


def test_netcdf_with_its_own_inputs(load):
    variables = {"params": (("run", "p"), X), "q": (("run", "time"), FIELD[:, :, 0])}
    months = ("time", range(4), {"units": "months since 2000-01-01"})
    xr.Dataset(variables, {"p": [*"abc"], "time": months}).to_netcdf("f.nc")
    study = load("f.nc")
    assert (list(study.inputs), study.outputs.columns[1]) == ([*"abc"], "q[time=1]")


def test_the_run_dimension_is_not_guessed(load):
    square = np.outer(Y, range(20))
    xr.DataArray(square.T, dims=("depth", "k"), name="q").to_netcdf("f.nc")
    with pytest.raises(InputError) as refusal:
        load(INPUTS, "--outputs f.nc")
    assert "--run-dimension" in worded(refusal.value)
    np.testing.assert_array_equal(load(INPUTS, "--outputs f.nc --run-dimension k").outputs, square)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_netcdf_file_that_is_cut_short(load, kind):
    xr.DataArray(FIELD, dims=("run", "time", "lat"), name="q").to_netcdf("f.nc", format=kind)
    Path("f.nc").write_bytes(Path("f.nc").read_bytes()[:-200])
    with pytest.raises(InputError, match="cannot be read"):
        load(INPUTS, "--outputs f.nc")
