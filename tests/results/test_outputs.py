"""The tables and maps of many outputs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from twins.fields import field, grid


def test_the_table_and_the_overall_indices_are_those_of_the_outputs():
    fits = field()[2]
    expected = pd.concat(
        {name: fit.to_frame() for name, fit in fits.items()}, names=["output", None]
    )
    pd.testing.assert_frame_equal(
        fits.to_frame(), expected.reset_index("output").reset_index(drop=True)
    )
    assert dict(fits.indices) == pytest.approx(fits.overall(lambda fit: fit.indices))
    assert dict(fits.summed_indices) == pytest.approx(fits.overall(lambda fit: fit.summed_indices))


def test_maps_go_to_netcdf_with_their_coordinates(tmp_path):
    grid().to_dataset().to_netcdf(tmp_path / "maps.nc")
    maps = xr.load_dataset(tmp_path / "maps.nc")
    assert maps["depth"].attrs == {"units": "m"}
    xr.testing.assert_equal(
        maps["index"].sel(term="x1 × x2", drop=True), grid().to_xarray(("x1", "x2"))
    )
    assert maps["r2"][3, 4] == grid()["y[3,4]"].r2
    assert np.allclose((maps["index"].sum("term") + maps["unexplained"]).values.ravel()[1:], 1)
