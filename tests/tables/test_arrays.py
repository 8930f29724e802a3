"""Files of named arrays: npz, MATLAB, NetCDF and the archives of EMA Workbench."""

import io
import json
import tarfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from hofdkit import read_table
from hofdkit.cli.dialect import worded
from hofdkit.errors import InputError

X = np.random.default_rng(0).uniform(size=(20, 3))
Y = X @ [2.0, 1, 0]
FIELD = Y[:, None, None] * np.arange(1, 9).reshape(4, 2)
COORDS = {"time": pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04"])}
COORDS["lat"] = np.float32([0.1, 52])
INPUTS = pd.DataFrame(X, columns=[*"abc"])


@pytest.fixture(params=["npz", "mat", "packed mat"])
def save(request):
    def save(**arrays):
        with Path("runs").open("wb") as file:
            if request.param == "npz":
                np.savez(file, **arrays)
            else:
                savemat(file, arrays, do_compression=request.param != "mat")
        return "runs"

    return save


@pytest.mark.parametrize(
    "arrays",
    [
        {"X": X, "Y": Y},
        {"Y": Y[:, None], "X": X, "low": np.zeros(3), "n": 20, "cost": Y**2},
        {"X": X.T, "Y": Y[None, :]},
        {"A": X, "b": Y},
        {"p": X[:, 0], "q": X[:, 1], "r": X[:, 2], "stress": Y},
        {"data": np.c_[X, Y]},
        {"data": np.c_[X, Y].T},
        {"data": np.c_[X, Y], "start": np.sin(range(4)), "u": np.sin(range(9)), "v": np.ones(9)},
        {"X": X, "Y": Y, "mesh": np.ones((500, 2)).cumsum(axis=0)},
    ],
)
def test_inputs_and_outputs_need_no_flag(load, save, arrays):
    study = load(save(**arrays))
    np.testing.assert_array_equal(study.inputs, X)
    np.testing.assert_array_equal(study.outputs, Y[:, None])


def test_an_array_of_outputs_is_a_field(load, save, said):
    study = load(save(X=X, T=FIELD, grid=np.zeros(4), names=np.array([*"abc"])))
    assert (study.field.shape, list(study.inputs)) == ((4, 2), [*"abc"])
    np.testing.assert_array_equal(study.outputs["T[2,1]"], FIELD[:, 2, 1])
    assert "Passed over 'grid'" in said(study)
    assert load("runs", "--target 'T[2,*'").field is None
    assert list(load("runs", "--names p,q,r").inputs) == [*"pqr"]


def test_arrays_that_could_each_be_the_output(load, save):
    with pytest.raises(InputError, match="Give --target"):
        load(save(A=X, B=FIELD[:, 0]))
    study = load("runs", "--target B")
    np.testing.assert_array_equal(study.inputs, X)
    np.testing.assert_array_equal(study.outputs, FIELD[:, 0])


SERIES = np.outer(Y, np.linspace(1, 2, 50))
TIMES = np.arange(50.0)


@pytest.mark.parametrize(
    "arrays",
    [
        {"X": X, "Y": SERIES, "t": TIMES},
        {"X": X.T, "Y": SERIES.T, "t": TIMES, "observed": np.sin(TIMES)},
        {**INPUTS, "level": SERIES.T, "t": TIMES},
        {"X": X.T, "Y": SERIES[:, :20].T},
    ],
)
def test_the_times_of_a_series_are_no_runs(load, save, arrays):
    study = load(save(**{name: np.asarray(array) for name, array in arrays.items()}))
    np.testing.assert_array_equal(study.inputs, X)
    np.testing.assert_array_equal(study.outputs, SERIES[:, : study.outputs.shape[1]])


def test_arrays_that_could_lie_either_way(load, save):
    with pytest.raises(InputError) as refusal:
        load(save(a=X[:, 0], b=X[:, 1], level=SERIES, observed=np.sin(TIMES)))
    assert "--run-dimension 20" in worded(refusal.value)
    np.testing.assert_array_equal(load("runs", "--run-dimension 20").outputs, SERIES)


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


def test_a_matlab_struct(load):
    savemat("runs.mat", {"study": {"X": X, "Y": Y, "title": "beams"}})
    np.testing.assert_array_equal(load("runs.mat").outputs["study.Y"], Y)


def test_pickled_arrays_are_not_loaded(load, said):
    np.savez("runs.npz", X=X, Y=Y, extra=np.array([{}] * 20))
    assert "Passed over 'extra'" in said(load("runs.npz"))


def test_nested_records():
    records = np.zeros(20, [("p", [("a", float)]), ("x", float, 2), ("y", float)])
    records["p"]["a"], records["x"], records["y"] = X[:, 0], X[:, 1:], Y
    np.save("runs.npy", records)
    np.savez("runs.npz", runs=records)
    for name in "runs.npy", "runs.npz":
        frame = read_table(name)
        assert list(frame) == ["p.a", "x1", "x2", "y"]
        np.testing.assert_array_equal(frame, np.c_[X, Y])


def test_an_npy_field(load):
    np.save("field.npy", FIELD)
    assert load(INPUTS, "--outputs field.npy").field.shape == (4, 2)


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


def test_one_warning_speaks_for_all_cells(load):
    field = np.outer(Y, np.linspace(1, 2, 1200))
    field[:, ::2] = field[[3, 7]] = -9999
    np.savez("runs.npz", X=X, Y=field)
    (warning,) = load("runs.npz").warnings
    assert "and 597 more have -9999" in warning
    assert warning.endswith("give --missing=-9999.")


def archive(files):
    with tarfile.open("results.tar.gz", "w:gz") as tar:
        for name, content in files.items():
            data = content if isinstance(content, bytes) else content.encode()
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return "results.tar.gz"


def csv(values, header=False):
    return pd.DataFrame(values).to_csv(header=header, index=False)


@pytest.mark.parametrize("is_new", [True, False])
def test_ema_archives(load, is_new):
    failed = np.where(np.arange(20) % 19, Y, np.nan)
    files = {
        "experiments.csv": csv(
            INPUTS.assign(scenario=range(20), policy="None", model="lake"), True
        ),
        "cost.csv": csv(failed),
        "level.csv": csv(FIELD[:, :, 0], header=is_new),
    }
    if is_new:
        np.save(cube := io.BytesIO(), FIELD)
        listed = [
            ["ScalarOutcome", "cost", "cost.csv"],
            ["TimeSeriesOutcome", "level", "level.csv"],
        ]
        listed += [["ArrayOutcome", "cube", "cube.npy"]]
        files["cube.npy"] = cube.getvalue()
        files["metadata.json"] = json.dumps({"outcomes": listed, "experiments": {"a": "float64"}})
    else:
        files |= {f"cube_{k}.csv": csv(FIELD[:, :, k]) for k in range(2)}
        files["outcomes metadata.csv"] = "cost,(20,)\nlevel,(20L, 4L)\ncube,(20, 4, 2)"
    study = load(archive(files))
    pd.testing.assert_frame_equal(study.inputs.reset_index(drop=True), INPUTS, check_exact=True)
    np.testing.assert_array_equal(
        study.outputs, np.c_[failed, FIELD[:, :, 0], FIELD.reshape(20, 8)]
    )
    study = load("results.tar.gz", "--target level")
    assert (list(study.inputs), study.field.shape, study.blocks) == ([*"abc"], (4,), None)


@pytest.mark.parametrize("has_lever", [True, False])
def test_ema_scenarios_are_blocks(load, has_lever):
    experiments = pd.concat([INPUTS[:10].assign(scenario=range(10), policy=k) for k in (10, 11)])
    experiments = experiments.assign(
        model="lake", **{"dam": experiments["policy"] / 7} if has_lever else {}
    )
    study = load(archive({"./experiments.csv": csv(experiments, True), "./cost.csv": csv(Y)}))
    assert list(study.inputs) == [*"abc", "dam" if has_lever else "policy"]
    assert (study.inputs.dtypes.iloc[3] == "category") != has_lever
    assert study.blocks.tolist() == list("0123456789" * 2)


def test_an_outcome_of_another_length(load):
    with pytest.raises(InputError, match="each of the 20 experiments, and has 19"):
        load(archive({"experiments.csv": csv(INPUTS, True), "cost.csv": csv(Y[1:])}))
    with pytest.raises(InputError, match="a tar archive"):
        load(archive({"runs.csv": csv(INPUTS, True)}))
