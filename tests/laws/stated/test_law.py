"""The law in a law file and in a saved fit."""

from pathlib import Path

import numpy as np
import pytest
from twins import laws

import hofdkit
from hofdkit import InputError

QUICK = {"basis": "legendre", "degree": 3, "refit": True}


def test_an_inferred_law_comes_back_from_both_kinds_of_file(rng, tmp_path):
    a, b, c, d = np.hstack([laws.copula(laws.equal(2, 0.6))(rng, 300), laws.ring(rng, 300)]).T
    steel = rng.choice(["mild", 'é "hard"'], 300)
    X = {"span (m)": a, "c": c, "load": np.exp(3 * b), "d": d, "steel": steel}
    y, options = a * c + b + d * (steel == "mild"), {"log": ["load"], **QUICK}
    fit = hofdkit.analyze(X, y, **options)
    assert fit.law.dependent_sets == (("span (m)", "load"), ("c", "d"))
    bounds = fit.intervals()
    fit.law.save(tmp_path / "law.toml")
    fit.save(tmp_path / "fit.json")
    loaded = hofdkit.load(tmp_path / "fit.json")
    assert (str(loaded), loaded.intervals(), loaded.law.is_inferred) == (str(fit), bounds, True)
    assert repr(float(c[0])) not in (tmp_path / "fit.json").read_text()
    for law in (fit.law, loaded.law, hofdkit.load_law(tmp_path / "law.toml")):
        again = hofdkit.decompose(dict(reversed(X.items())), y, inputs=law, **options)
        assert again.law.is_inferred
        assert dict(again.summed_indices) == pytest.approx(dict(fit.summed_indices), abs=1e-4)


def test_a_table_is_named_but_not_saved(rng, tmp_path):
    X = rng.random((50, 2))
    fit = hofdkit.decompose(X, X[:, 0], inputs=rng.random((1000, 2)), **QUICK)
    assert hofdkit.decompose(X, X[:, 0], inputs=fit.law, **QUICK).indices == fit.indices
    fit.save(tmp_path / "fit.json")
    law = hofdkit.load(tmp_path / "fit.json").law
    assert str(law) == str(fit.law) == "a table of 1,000 rows"
    with pytest.raises(InputError, match="a table of 1,000 rows, which a saved fit does not hold"):
        hofdkit.decompose(X, X[:, 0], inputs=law)
    with pytest.raises(InputError, match="which a law file does not hold"):
        fit.law.to_toml()


def test_a_version_1_file_has_a_law():
    fit = hofdkit.load(Path(__file__).parents[2] / "data" / "version_1.json")
    assert str(fit.law) == "the runs' own rows"
