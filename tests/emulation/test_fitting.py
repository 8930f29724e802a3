"""`analyze` on a model that tips: exact effects, the identities, and every kind of table."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from twins import tipping

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


def law(rho):
    return hofdkit.GaussianCopula([stats.norm()] * 5, tipping.correlation(rho))


def values(mapping):
    return np.array(list(mapping.values()))


def missed(fit, X, y):
    return np.mean((fit.predict(X) - y) ** 2) / np.var(y)


def assert_identities(fit, X, predicted=None):
    predicted = fit.predict(X) if predicted is None else predicted
    assert sum(fit.indices.values()) + fit.unexplained == pytest.approx(1)
    assert fit.mean + sum(fit.components(X).values()) == pytest.approx(predicted)
    assert sum(fit.shapley_effects().values()) == pytest.approx(1 - fit.unexplained)
    assert sum(fit.order_shares.values()) == pytest.approx(1 - fit.unexplained)


@pytest.fixture(scope="module")
def independent():
    return hofdkit.analyze(*tipping.sample(200), inputs=law(0))


def test_independent_inputs(independent):
    fit, exact = independent, tipping.effects(0)
    for kind, truth in exact.items():
        assert values(getattr(fit, kind)()) == pytest.approx(truth, abs=0.005)
    assert values(fit.first_order_effects()) == pytest.approx([fit.indices[x] for x in fit.names])
    assert values(fit.summed_indices) == pytest.approx(values(fit.unique_effects()))
    pair = fit.first_order_effects({"pair": ["x1", "x2"]})["pair"]
    assert pair == pytest.approx(tipping.worth(0)((0, 1)), abs=0.005)
    assert_identities(fit, tipping.sample(50, seed=1)[0])
    new = tipping.sample(2000, seed=1)
    assert missed(fit, *new) < missed(hofdkit.decompose(*tipping.sample(200)), *new) / 100


def test_what_the_expansion_misses_is_one_term(independent):
    term = "x1", "x2", "x3", "x4"
    assert [u for u in independent.indices if len(u) > 3] == [term]
    assert independent.indices[term[::-1]] == independent.structural[term] > 0.005
    text = str(independent)
    assert "\nhigher orders " in text
    assert "No effect found: 'x5'" in text
    assert "Emulator — networks" in text
    assert independent.to_frame().set_index("term").loc["higher orders", "order"] == 4
    assert pickle.loads(pickle.dumps(independent)).summary() == independent.summary()


@pytest.mark.parametrize("given", ["copula", "table"])
def test_dependent_inputs(given):
    inputs = law(0.5) if given == "copula" else tipping.sample(8000, 0.5, seed=2)[0]
    fit = hofdkit.analyze(*tipping.sample(200, 0.5), inputs=inputs)
    for kind, truth in tipping.effects(0.5).items():
        tolerance = 0.01 if given == "copula" else 0.025
        assert values(getattr(fit, kind)()) == pytest.approx(truth, abs=tolerance)
    assert_identities(fit, tipping.sample(50, 0.5, seed=1)[0])


def test_the_runs_own_rows():
    X, y = tipping.sample(300, 0.5)
    fit = hofdkit.decompose(X, y, emulator="auto")
    assert_identities(fit, X)
    assert fit.variance == pytest.approx(y.var())
    assert fit.mean == pytest.approx(fit.predict(X).mean())
    for term, own in fit.components(X).items():
        assert fit.structural[term] == pytest.approx(own.var() / y.var())
    assert fit.unexplained == pytest.approx(1 - fit.predict(X).var() / y.var(), abs=1e-6)
    assert sum(len(term) > 2 for term in fit.indices) == 1


def test_an_option_that_shapes_the_expansion_keeps_its_meaning():
    X, y = tipping.sample(100)
    fit = hofdkit.analyze(X, y, order=2)
    assert fit.diagnostics.emulators == {"expansion": 1}
    assert max(map(len, fit.indices)) <= 2
    plain = hofdkit.decompose(X, y, order="auto", inputs="auto")
    assert hofdkit.analyze(X, y, emulator=None).indices == plain.indices
    assert "emulator" not in plain.settings


def test_workers_batches_and_units_change_nothing():
    X, y = tipping.sample(100, 0.5)
    one, two = (hofdkit.analyze(X, y, inputs=law(0.5), workers=k) for k in (1, 2))
    assert one.indices == two.indices
    with ThreadPoolExecutor(2) as executor:
        assert one.unique_effects().intervals() == two.unique_effects().intervals(executor=executor)
    assert np.array_equal(one.predict(X), np.concatenate([one.predict(X[:1]), one.predict(X[1:])]))
    far = hofdkit.analyze(1e-150 * X, 1e150 * (y + 273))
    assert far.predict(1e-150 * X) / 1e150 - 273 == pytest.approx(y, abs=0.01)


def test_categories_blanks_weights_and_logarithms():
    def runs(n, seed):
        rng = np.random.default_rng(seed)
        X = pd.DataFrame({"a": rng.normal(size=n), "size": rng.lognormal(size=n)})
        X["kind"] = rng.choice(["p", "q", "r"], n)
        X["dose"] = np.where(rng.random(n) < 0.25, np.nan, rng.normal(size=n))
        push = X.kind.map({"p": -1, "q": 0, "r": 1.5}) + X.dose.fillna(1) + np.log(X["size"])
        return X, np.exp(special.ndtr(1.5 * X.a + push)).rename("y")

    (X, y), (new, truth) = runs(300, 0), runs(500, 1)
    weights = np.random.default_rng(2).uniform(0.5, 1, len(X))
    fit = hofdkit.analyze(X, y, log=["size", "y"], nan_policy="keep", sample_weight=weights)
    assert missed(fit, new, truth) < 1e-3
    assert_identities(fit, new, np.log(fit.predict(new)))
    assert 1 <= fit.predict(new[:1].assign(kind="unseen", a=1e300))[0] < 10


def test_blocks_are_held_out_whole():
    """Each block has noise of its own, which an emulator can learn but never foretell."""
    rng = np.random.default_rng(0)
    X = np.c_[np.repeat(rng.normal(size=(60, 3)), 5, axis=0), rng.normal(size=300)]
    y = X[:, 3] + np.repeat(rng.normal(size=60), 5)
    assert hofdkit.analyze(X, y).r2 < 0.6
    assert hofdkit.analyze(X, y, blocks=None).r2 > 0.9


def test_a_wide_table_emulates_what_screening_keeps():
    X, y = tipping.sample(300, p=100)
    fit = hofdkit.analyze(X, y, inputs=[stats.norm()] * 100)
    truth = np.pad(tipping.effects(0)["unique_effects"], (0, 95))
    assert values(effects := fit.unique_effects()) == pytest.approx(truth, abs=0.01)
    assert effects.intervals()["x100"][1] < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_has_no_effects(seed):
    rng = np.random.default_rng(seed)
    fit = hofdkit.analyze(rng.random((80, 8)), rng.normal(size=80))
    assert not fit.indices
    assert fit.r2 < 0.05


@pytest.mark.parametrize("inputs", ["given", None])
def test_a_field_through_its_modes(inputs, tmp_path):
    X, new = tipping.sample(150)[0], tipping.sample(300, seed=1)[0]
    shares = np.linspace(0, 1, 24)

    def field(X):
        return np.outer(tipping.model(X), shares) + np.outer(np.tanh(X[:, 4]), 1 - shares)

    options = {"emulator": "auto", "order": "auto", "inputs": inputs and law(0)}
    fits = hofdkit.decompose_outputs(X, field(X), modes=2, **options)
    assert fits.modes == 2
    assert fits.predict(new) == pytest.approx(field(new), abs=0.15)
    assert_identities(last := fits["y24"], new, fits.predict(new)[:, -1])
    if inputs:
        truth = tipping.effects(0)["unique_effects"]
        assert values(last.unique_effects()) == pytest.approx(truth, abs=0.02)
    else:
        assert last.unexplained == pytest.approx(0, abs=0.01)
    for term, index in last.indices.items():
        assert fits.to_array(term)[-1] == pytest.approx(index)
    low, high = last.intervals()["x1"]
    assert low < last.indices["x1"] < high
    fits.save(tmp_path / "fits.json")
    loaded = hofdkit.load(tmp_path / "fits.json")
    assert loaded.predict(new) == pytest.approx(fits.predict(new))
    for name in ("y12", "y24"):
        assert dict(loaded[name].indices) == pytest.approx(dict(fits[name].indices))
        assert loaded[name].predict(new) == pytest.approx(fits[name].predict(new))


def test_more_runs_would_pay():
    curve = hofdkit.analyze(*tipping.sample(60), inputs=law(0)).convergence()
    assert curve["held-out R²"].iloc[0] < curve["held-out R²"].iloc[-1]
    assert curve["x1"].iloc[-2] == pytest.approx(curve["x1"].iloc[-1], abs=0.05)


def test_a_model_without_noise_that_is_missed_gets_a_warning(independent):
    X = np.random.default_rng(0).uniform(-1, 1, (60, 3))
    fit = hofdkit.analyze(X, np.sin(3 * X[:, 0] * X[:, 1] + 3 * X[:, 2]) + np.cos(4 * X[:, 0]))
    assert "inaccurate" in [own.code for own in fit.remarks.warnings]
    assert independent.warnings == ()


def test_a_law_beyond_the_runs_gets_a_warning():
    fit = hofdkit.analyze(*tipping.sample(100), inputs=[stats.norm(0, 4)] * 5)
    assert "uncovered_mass" in [own.code for own in fit.remarks.warnings]
