"""Many targets on the command: modes, maps, and one saved file."""

import json
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

LINEAR = ("--order", "1", "--basis", "legendre", "--degree", "1")
TARGET = ("field.nc", "--target", "heat")


@pytest.fixture
def share(run):
    """Save a field a·lat + b·lon on a full grid of a and b, and return the exact index of a."""
    a, b = (own.ravel() for own in np.meshgrid(*[np.linspace(-1, 1, 8)] * 2))
    lat, lon = np.meshgrid(np.arange(1.0, 6), np.arange(2.0, 8), indexing="ij")
    heat = a[:, None, None] * lat + b[:, None, None] * lon
    variables = {"a": ("run", a), "b": ("run", b), "heat": (("run", "lat", "lon"), heat)}
    xr.Dataset(variables, {"lat": lat[:, 0], "lon": lon[0]}).to_netcdf("field.nc")
    return lat**2 / (lat**2 + lon**2)


def test_analyze_uses_modes_and_writes_maps(run, share):
    status, _, remarks = run("analyze", *TARGET, "--maps", "maps.nc", "--csv", "terms.csv")
    assert status == 0
    assert "(2 in all)" in remarks
    maps = xr.load_dataset("maps.nc")
    assert maps["index"].sel(term="a").values == pytest.approx(share, abs=1e-3)
    assert maps["lon"].values.tolist() == [2, 3, 4, 5, 6, 7]
    table = pd.read_csv("terms.csv").query("term == 'a'")
    assert table["index"].to_numpy() == pytest.approx(share.ravel(), abs=1e-3)


@pytest.mark.parametrize(
    ("command", "flags", "uses_modes"),
    [
        ("decompose", [], False),
        ("decompose", ["--modes", "2"], True),
        ("analyze", ["--modes", "none"], False),
    ],
)
def test_the_flag_decides(run, share, command, flags, uses_modes):
    _, printed, remarks = run(command, *TARGET, *LINEAR, "--json", *flags)
    assert ("modes" in remarks) == uses_modes
    found = [own["summed_indices"]["a"] for own in json.loads(printed)["outputs"].values()]
    assert found == pytest.approx(share.ravel(), abs=1e-3)


def test_a_field_is_saved_in_one_file_that_predicts(run, share):
    run("analyze", *TARGET, "--save", "fits.json")
    assert [file.name for file in Path().glob("*.json")] == ["fits.json"]
    Path("new.csv").write_text("b,a\n0.5,0.25\n,1\n")
    status, printed, _ = run("predict", "fits.json", "new.csv")
    predicted = pd.read_csv(StringIO(printed))
    assert (status, predicted.shape) == (0, (2, 30))
    assert predicted.iloc[0, [0, -1]].tolist() == pytest.approx([1.25, 4.75], abs=1e-3)
    assert predicted.iloc[1].isna().all()


@pytest.mark.parametrize("flags", [("--modes", "0"), ("--modes", "some"), ("--maps", "field.nc")])
def test_mistakes_are_refused(run, share, flags):
    status, _, message = run("analyze", *TARGET, *flags)
    assert status == 2
    assert flags[0] in message
