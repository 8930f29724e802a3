"""Many outputs in one saved file."""

import json

import numpy as np
import pytest
import xarray as xr
from twins.fields import (
    by_modes,
    field,
    grid,
    inputs,
)

import hofdkit
from hofdkit.results.saving.file import checksum


@pytest.mark.parametrize("kind", ["modes", "alone"])
def test_the_whole_result_saves_to_one_file(tmp_path, kind):
    X, Y, _ = field()
    fits = grid() if kind == "modes" else by_modes(X, Y[:, :3] * [1e-170, 1, 1e170], modes=None)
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
    fits = by_modes(
        X,
        np.exp(2 * X[:, [2]]) * (2 + t) + np.abs(X[:, [2]] - 0.5) * t,
        basis="auto",
        degree="auto",
        stop="auto",
    )
    fit = fits["y3"]
    assert fit._record.standard.functions[2].more
    fit.save(tmp_path / "fit.json")
    wider = 1.2 * inputs(50, 1) - 0.1
    assert hofdkit.load(tmp_path / "fit.json").predict(wider) == pytest.approx(
        fits.predict(wider)[:, 2]
    )


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    grid().save(path := tmp_path_factory.mktemp("saved") / "fits.json")
    return path.read_text()


@pytest.mark.parametrize("key", ["outputs", "modes", "loadings", "structural", "r2", "dominated"])
@pytest.mark.parametrize("value", [None, [], [10**6], {"shape": [1], "float64": "AAAAAAAAAAA="}])
def test_a_damaged_mixture_is_refused(saved, tmp_path, key, value):
    path, document = tmp_path / "fits.json", json.loads(saved)
    document["fit"]["mixtures"][0][key] = [{}] if (key, value) == ("dominated", []) else value
    path.write_text(json.dumps(document | {"sha256": checksum(document["fit"])}))
    with pytest.raises(hofdkit.InputError, match="damaged"):
        hofdkit.load(path)
