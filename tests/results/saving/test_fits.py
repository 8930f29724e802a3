"""Saved fits: the same numbers again, or a clear error."""

import copy
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from twins.damage import damaged_loads

import hofdkit
from hofdkit.plugins import registry
from hofdkit.results.saving import expansions
from hofdkit.results.saving.file import checksum

VERSION_1 = Path(__file__).parents[2] / "data" / "version_1.json"
EXPECTED = json.loads(VERSION_1.with_name("version_1_expected.json").read_text())
BARE = {"terms": [], "effects": [], "standard_errors": None}
QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}
rng = np.random.default_rng(0)
X = pd.DataFrame({"a": rng.normal(size=150), "b": rng.lognormal(size=150)})
X = X.assign(kind=rng.choice(np.array(["é", 2, True], object), 150), flat=1.0)
y = (X.a * (1 + (X.kind == 2)) + np.log(X.b) + 0.1 * rng.normal(size=150)).rename("out")


class Powers:
    """A basis that is not registered, with every kind of plain data in its state."""

    def __init__(self, sign=1):
        self.sign = sign

    def fit(self, marginal):
        odd = {"array": (None, np.nan, -np.inf), "small": np.float32(0.1), "no": np.zeros((0, 2))}
        return {"powers": np.arange(1, 4, dtype=np.int16), "odd": [odd, True, "text"]}

    def evaluate(self, x, state):
        return self.sign * x[:, None] ** state["powers"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


@pytest.fixture(scope="module")
def fit():
    return hofdkit.decompose(X, y)


def rewritten(path, contents):
    """Write a file whose checksum is right, whatever it holds."""
    document = {"format": "hofdkit", "version": 1, "sha256": checksum(contents), "fit": contents}
    path.write_text(json.dumps(document))
    return path


@pytest.mark.parametrize(
    ("output", "options"),
    [
        (y, {}),
        (1e200 * y, {"order": 1, "inputs": "independent"}),
        (y * X.b, {"order": 3, **QUICK}),
        (y, {"basis": "fourier:bounds=(-9, 30)", "degree": 3, **hofdkit.PAPER}),
        (rng.normal(size=150), {"basis": "legendre"}),
    ],
    ids=["default", "huge", "triples", "paper", "noise"],
)
def test_a_loaded_fit_is_the_same(path, output, options):
    fit = hofdkit.decompose(X, output, **options)
    fit.save(str(path))
    loaded, rows = hofdkit.load(path), X.assign(a=3 * X.a)
    names = "indices", "structural", "correlative", "mean", "variance", "r2", "diagnostics"
    for name in (*names, "settings"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert np.array_equal(loaded.predict(rows), fit.predict(rows))
    assert np.array_equal(loaded.components(rows)["a"], fit.components(rows)["a"])
    loaded.save(again := path.with_name("again.json"))
    assert again.read_bytes() == path.read_bytes()
    assert str(loaded) == str(fit)
    json.loads(path.read_text(), parse_constant=pytest.fail)


def test_version_1_is_read_for_good():
    fit = hofdkit.load(VERSION_1)
    built_in = {"categorical", "fourier", "hermite", "legendre", "log", "rank", "spline"}
    assert set(fit.diagnostics.bases.values()) == built_in
    assert fit.predict(EXPECTED["rows"]) == pytest.approx(EXPECTED["predictions"], rel=1e-9)
    assert [[list(term), index] for term, index in fit.indices.items()] == EXPECTED["indices"]
    np.testing.assert_allclose(list(fit.intervals().values()), EXPECTED["intervals"], atol=1e-12)
    assert (fit.r2, fit.unique_effects()) == (EXPECTED["r2"], EXPECTED["unique"])
    assert fit.shapley_effects({"pair": ["legendre", "hermite"]}) == EXPECTED["shapley"]


def test_version_2_is_read_for_good():
    fit = hofdkit.load(VERSION_1.with_name("version_2.json"))
    expected = json.loads(VERSION_1.with_name("version_2_expected.json").read_text())
    assert np.isnan(expected["rows"]["coating"]).any()
    assert fit.predict(expected["rows"]) == pytest.approx(expected["predictions"], rel=1e-9)
    assert [[list(term), index] for term, index in fit.indices.items()] == expected["indices"]
    np.testing.assert_allclose(list(fit.intervals().values()), expected["intervals"], atol=1e-12)
    assert [note.code for note in fit.remarks.notes] == expected["codes"]
    assert json.loads(json.dumps(fit.law.fields())) == expected["law"]
    assert (fit.output_name, fit.law.is_inferred) == ("log(stress)", True)


@pytest.mark.parametrize("method", ["intervals", "unique_effects", "shapley_effects"])
def test_what_needs_the_rows_says_so_unless_it_was_saved(path, method):
    fit = hofdkit.decompose(X, y, **QUICK)
    fit.save(path)
    with pytest.raises(hofdkit.InputError, match=f"`{method}` needs the original rows"):
        getattr(hofdkit.load(path), method)()
    expected = getattr(pickle.loads(pickle.dumps(fit)), method)()
    assert getattr(fit, method)() == expected
    fit.save(path)
    assert getattr(pickle.loads(pickle.dumps(hofdkit.load(path))), method)() == expected


def test_a_basis_that_is_not_registered_must_be_supplied(path):
    fit = hofdkit.decompose(X, y, **QUICK | {"basis": {"a": Powers()}})
    fit.save(path)
    with pytest.raises(hofdkit.PluginError, match="'Powers' for input 'a', which is not installed"):
        hofdkit.load(path)
    with pytest.raises(hofdkit.PluginError, match="no longer gives the values"):
        hofdkit.load(path, bases=[Powers(sign=-1)])
    loaded = hofdkit.load(path, bases=[Powers()])
    assert np.array_equal(loaded.predict(X), fit.predict(X))
    assert repr(loaded._record.expansion.functions[0].state) == repr(Powers().fit(None))


def test_a_plugin_basis_is_found_by_name(path):
    if not registry.is_registered("basis", "haar"):
        pytest.skip("hofdkit-wavelets is not installed")
    fit = hofdkit.decompose(X, y, basis="haar", order=1)
    fit.save(path)
    assert np.array_equal(hofdkit.load(path).predict(X), fit.predict(X))


def test_a_failed_save_leaves_the_old_file(fit, path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*fit\.json"):
        fit.save(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_saving_to_a_bad_place(fit, tmp_path):
    with pytest.raises(hofdkit.InputError, match="not a file"):
        fit.save(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"fit\.json"):
        fit.save(tmp_path / "absent" / "fit.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: content[: len(content) // 2], "truncated"),
        (lambda content: content[:5], "truncated"),
        (lambda content: b"", "truncated"),
        (lambda content: content.replace(b'"version":1', b'"version":99'), "newer.*Upgrade"),
        (lambda content: content.replace(b'"version":1', b'"version":"1"'), "its version"),
        (lambda content: content.replace(b'"structural":0.', b'"structural":1.'), "checksum"),
        (lambda content: b"a,b\n1,2\n", "not a saved fit"),
        (lambda content: b'{"a": 1}', "not a saved fit"),
        (lambda content: pickle.dumps({"format": "hofdkit"}), "not a saved fit"),
    ],
)
def test_a_bad_file_is_explained(path, change, message):
    path.write_bytes(change(VERSION_1.read_bytes()))
    with pytest.raises(hofdkit.InputError, match=message):
        hofdkit.load(path)


def test_the_layout_of_the_text_does_not_matter(path):
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()), indent=2, sort_keys=True))
    assert hofdkit.load(path).indices == hofdkit.load(VERSION_1).indices


def test_indices_beyond_the_functions_are_refused(path):
    original = json.loads(VERSION_1.read_text())["fit"]
    for key, value in [("atoms", [[99]]), ("atoms", [[-1]]), ("inputs", [99]), ("inputs", [8])]:
        contents = copy.deepcopy(original)
        contents["terms"][0].update({"atoms": [[1]], "coefficients": [1.0], key: value})
        with pytest.raises(hofdkit.InputError, match=rf"terms\[0\].{key} is not valid"):
            hofdkit.load(rewritten(path, contents))


def test_every_array_of_a_state_is_checked_before_a_kernel_sees_it(path):
    original = json.loads(VERSION_1.read_text())["fit"]
    refused = 0
    for own in (own for own in original["inputs"] if own["functions"] and not own["levels"]):
        for place, (_, value) in enumerate(own["functions"]["state"]["mapping"]):
            if isinstance(value, dict):
                short = copy.deepcopy(own)
                array = short["functions"]["state"]["mapping"][place][1]["array"]
                array["shape"][0] -= 1
                array["values"] = array["values"][: np.prod(array["shape"])]
                with pytest.raises(hofdkit.InputError, match="state is not valid"):
                    hofdkit.load(rewritten(path, {**original, "inputs": [short], **BARE}))
                refused += 1
    assert refused >= 13


def test_the_shapes_of_every_built_in_state_are_known():
    values = np.linspace(1, 2, 30) ** 3
    marginal = hofdkit.Marginal(values=values, weights=np.full(30, 1 / 30), size=4)
    for plugin in registry.list_plugins():
        if (plugin.distribution, plugin.kind) == ("hofdkit", "basis"):
            state = registry.create("basis", plugin.name).fit(marginal)
            assert state.keys() == expansions._STATES[plugin.name].keys()


def test_a_missing_or_mistyped_field_is_refused_or_harmless(fit, path, monkeypatch):
    fit.save(path)
    contents, predicted = json.loads(path.read_text())["fit"], fit.predict(X)
    loads = list(damaged_loads(monkeypatch, contents, [contents], [None, [[]]]))
    assert loads.count(None) > 200
    assert all(np.array_equal(own.predict(X), predicted) for own in loads if own is not None)


def test_only_an_older_version_may_lack_a_newer_field(fit, path):
    fit.save(path)
    document = json.loads(path.read_text())
    del document["fit"]["log"]
    path.write_text(json.dumps(document | {"sha256": checksum(document["fit"])}))
    with pytest.raises(hofdkit.InputError, match="damaged: fit lacks 'log'"):
        hofdkit.load(path)
    assert hofdkit.load(rewritten(path, document["fit"])).output_name == "out"
