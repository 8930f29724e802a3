"""Emulators in saved fits: the same numbers again, or a clear error."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from twins import tipping
from twins.damage import damaged_loads

import hofdkit

DATA = Path(__file__).parents[2] / "data"
QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}
X, y = tipping.sample(50)


class Slope:
    def __init__(self, sign=1):
        self.sign = sign

    def fit(self, training):
        return {"slopes": np.linalg.lstsq(training.x, training.y)[0]}

    def predict(self, x, state):
        return self.sign * x @ state["slopes"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


def expected(name):
    return json.loads((DATA / f"{name}_expected.json").read_text())


@pytest.mark.parametrize(
    "emulator", [["networks", "gaussian_process", "expansion"], "gaussian_process"]
)
def test_a_loaded_fit_is_the_same_and_saves_again(path, emulator):
    fit = hofdkit.decompose(X, 1e100 * y, emulator=emulator, order=2, **QUICK)
    fit.save(path)
    hofdkit.load(path).save(path)
    loaded = hofdkit.load(path)
    assert np.array_equal(loaded.predict(3 * X), fit.predict(3 * X))
    assert loaded.mean + sum(loaded.components(X).values()) == pytest.approx(fit.predict(X))
    for name in ("indices", "summed_indices", "diagnostics", "unexplained"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert loaded.summary() == fit.summary()
    assert loaded.runs.bounds(0).tolist() == [X[:, 0].min(), X[:, 0].max()]


def test_a_regressor_cannot_be_saved_and_the_old_file_stays(path):
    path.write_text("an older fit")
    with pytest.raises(hofdkit.InputError, match=r"'LinearRegression' cannot be saved.*plain data"):
        hofdkit.decompose(X, y, emulator=LinearRegression(), **QUICK).save(path)
    assert [own.read_text() for own in path.parent.iterdir()] == ["an older fit"]


def test_an_emulator_that_is_not_registered_must_be_given(path):
    (fit := hofdkit.decompose(X, y, emulator=Slope(), **QUICK)).save(path)
    assert np.array_equal(hofdkit.load(path, emulators=[Slope()]).predict(X), fit.predict(X))
    with pytest.raises(hofdkit.PluginError, match="'Slope', which is not installed"):
        hofdkit.load(path)
    with pytest.raises(hofdkit.PluginError, match="no longer gives the values"):
        hofdkit.load(path, emulators=[Slope(-1)])


def test_version_3_is_read_for_good():
    fit, known = hofdkit.load(DATA / "version_3.json"), expected("version_3")
    assert fit.predict(pd.DataFrame(known["rows"])) == pytest.approx(known["predictions"], rel=1e-7)
    assert [[list(term), index] for term, index in fit.indices.items()] == known["indices"]
    assert dict(fit.summed_indices) == pytest.approx(known["summed"])
    assert fit.diagnostics.emulators == known["emulators"]
    assert fit.first_order_effects() == known["effects"]
    for name, ends in fit.first_order_effects().intervals().items():
        assert list(ends) == pytest.approx(known["intervals"][name])


def test_many_outputs_of_version_2_give_the_figures_that_they_stored():
    fits, known = hofdkit.load(DATA / "version_2_outputs.json"), expected("version_2_outputs")
    assert fits.predict(np.array(known["rows"])) == pytest.approx(np.array(known["predictions"]))
    assert fits.to_array("x1") == pytest.approx(known["map"])
    assert fits["y2"].shapley_effects() == known["shapley"]
    with pytest.raises(hofdkit.InputError, match="needs the original rows"):
        fits["y2"].shapley_effects().intervals()


def test_no_malformed_emulator_gives_another_error_or_a_crash(monkeypatch):
    fit = json.loads((DATA / "version_3.json").read_text())["fit"]
    rows = pd.DataFrame(expected("version_3")["rows"])
    # Each ensemble is damaged in a fit that has little else to read.
    fit |= {"terms": [], "effects": [], "standard_errors": None}
    fit["inputs"] = [own | {"functions": None} for own in fit["inputs"]]
    for ensemble in fit["emulator"]["ensembles"]:
        own = fit | {"emulator": fit["emulator"] | {"ensembles": [ensemble], "expansions": []}}
        for loaded in damaged_loads(monkeypatch, own, [own["pooled"], ensemble], [None, [], -7]):
            assert loaded is None or np.isfinite(loaded.predict(rows)).all()
