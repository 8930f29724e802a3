"""Law files, and the law in a saved fit."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from twins import laws

import hofdkit
from hofdkit import InputError

QUICK = {"basis": "legendre", "degree": 3, "refit": True}


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "law.toml").write_text(text, encoding="utf-8")
        return hofdkit.load_law(tmp_path / "law.toml")

    return from_text


@pytest.mark.parametrize(
    ("entry", "twin"),
    [
        ('"uniform", low = 1, high = 3', stats.uniform(1, 2)),
        ('"integers", low = 1, high = 6', stats.randint(1, 7)),
        ('"loguniform", low = 1, high = 9', stats.loguniform(1, 9)),
        ('"triangular", low = 0, mode = 1, high = 4', stats.triang(0.25, 0, 4)),
        ('"normal", mean = 2, sd = 1, low = 1, high = 4', stats.truncnorm(-1, 2, 2)),
        ('"lognormal", median = 2, sigma = 0.3', stats.lognorm(0.3, scale=2)),
        ('"exponential", mean = 1, high = 3', stats.truncexpon(3)),
        ('"gamma", shape = 3, scale = 0.5', stats.gamma(3, scale=0.5)),
        ('"weibull", shape = 2, scale = 3', stats.weibull_min(2, scale=3)),
        ('"levels", values = [0, 1], probabilities = [0.7, 0.3]', stats.bernoulli(0.3)),
        ('"quantiles", probabilities = [0, 0.5, 1], values = [0, 1, 2]', stats.uniform(0, 2)),
        ('"scipy.beta", a = 2, b = 5, scale = 4', stats.beta(2, 5, scale=4)),
    ],
    ids=lambda own: own.split('"')[1] if isinstance(own, str) else "",
)
def test_each_family_has_its_moments(load, entry, twin):
    law, x = load(f"[inputs]\nx1 = {{ family = {entry} }}"), np.linspace(-1, 12, 30)
    fit = hofdkit.decompose(x[:, None], x, inputs=law, **QUICK)
    assert (fit.mean, fit.variance) == pytest.approx(twin.stats(), rel=1e-4)
    assert load(law.to_toml()).fields() == law.fields()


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


def test_a_distribution_without_a_name_is_written_as_quantiles(load):
    class Logistic:
        def icdf(self, u):
            return np.log(u / (1 - u))

    x = np.linspace(-20, 20, 30)
    law = hofdkit.decompose(x[:, None], x, inputs=[Logistic()], **QUICK).law
    fit = hofdkit.decompose(x[:, None], x, inputs=load(law.to_toml()), **QUICK)
    assert fit.variance == pytest.approx(np.pi**2 / 3, rel=1e-3)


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
    fit = hofdkit.load(Path(__file__).parents[1] / "data" / "version_1.json")
    assert str(fit.law) == "the runs' own rows"


TWO = '[inputs]\nx1 = { family = "observed" }\nx2 = { family = "normal", mean = 0, sd = 1 }\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x1 = {", "is not TOML"),
        ("[input]", "unknown key 'input'. Did you mean 'inputs'"),
        ("[inputs]\nx1 = 3", "'x1' has no family"),
        (TWO.replace("normal", "normall"), "Did you mean 'normal'"),
        (TWO.replace("sd", "std"), "unknown key 'std'. Did you mean 'sd'"),
        (TWO.replace(", sd = 1", ""), "lacks 'sd'"),
        (TWO.replace("sd = 1", "sd = -1"), "needs sd > 0"),
        (TWO.replace("sd = 1", 'sd = "1 + 1"'), "in place of a number"),
        (TWO.replace("sd = 1", "sd = 1, low = 2, high = 1"), "no mass between"),
        (TWO.replace("normal", "scipy.describe"), "not a distribution of SciPy's"),
        (TWO.replace('"observed"', '"scipy.beta", a = -1, b = 1'), "SciPy refuses"),
        (TWO.replace('"observed"', '"levels", values = [1], probabilities = [2]'), "sum to 1"),
        (TWO.replace('"observed"', '"levels", values = ["a"]'), "labels, but it holds numbers"),
        (TWO + '[copula]\ninputs = ["x1", "x2"]', "double brackets"),
        (TWO + '[[copula]]\ninputs = ["x1", "x3"]\ncorrelation = 0.5', "'x3' is not an input"),
        (TWO + '[[copula]]\ninputs = ["x1", "x2"]\ncorrelation = 1', "not positive definite"),
        (TWO + '[[copula]]\ninputs = ["x1", "x2"]\ncorrelation = 0.5\n' * 2, "named twice"),
        (TWO + '[[rows]]\ninputs = ["x1", "x2"]', "its family must be"),
        (TWO.replace("x1", "x0"), "no distribution for 'x1'"),
    ],
)
def test_a_bad_file_is_refused(load, rng, text, words):
    with pytest.raises(InputError, match=words):
        hofdkit.decompose(rng.random((30, 2)), rng.random(30), inputs=load(text))
