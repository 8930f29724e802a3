"""The noise of a stochastic simulator, and its part in events."""

import numpy as np
import pytest
from scipy import stats
from twins import linear
from twins.linear import QUICK

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
LAW = [stats.uniform(-1, 2)] * 2
GRID = np.random.default_rng(1).uniform(-1, 1, (100_000, 2))


def simulate(X, slope=1.0):
    """x1 moves the mean, and x2 the scatter."""
    return 2 * X[:, 0] + np.exp(slope * X[:, 1]) * np.random.default_rng(2).normal(size=len(X))


@pytest.fixture(scope="module")
def fit():
    return hofdkit.analyze(GRID[:1200], simulate(GRID[:1200]), inputs=LAW, **QUICK)


def test_the_variance_and_what_drives_it(fit):
    noise, exact = fit.noise(), np.exp(2 * GRID[:, 1])
    assert np.mean((noise.predict(GRID) - exact) ** 2) < 0.05 * exact.var()
    assert noise.predict(50 * GRID).min() >= 0
    assert noise.mean == pytest.approx(np.sinh(2) / 2, rel=0.1)
    assert noise.indices["x2"] > 0.95
    assert not noise.warnings


def test_repeats_show_the_noise_whatever_the_fit_misses():
    X = np.repeat(GRID[:200], 5, axis=0)
    y = simulate(X) + 10 * np.sin(9 * X[:, 0] * X[:, 1])
    noise = hofdkit.decompose(X, y, **QUICK).noise()
    assert noise.mean == pytest.approx(np.mean(np.exp(2 * X[:, 1])), rel=0.15)
    assert noise.indices["x2"] > 0.9


def test_an_input_that_only_widens_the_scatter_drives_an_event(fit, tmp_path):
    chances = stats.norm.sf((3 - 2 * GRID[:, 0]) / np.exp(GRID[:, 1]))
    event, p = fit.event(above=3), chances.mean()
    given_x2 = chances[np.argsort(GRID[:, 1])].reshape(50, -1).mean(axis=1)
    assert event.probability == pytest.approx(p, rel=0.15)
    assert event.first_order_effects()["x2"] == pytest.approx(
        given_x2.var() / p / (1 - p), abs=0.02
    )
    assert fit.delta_effects()["x2"] > 0.08
    fit.save(tmp_path / "fit.json")
    with pytest.warns(hofdkit.HofdkitWarning, match="only the overall size of the noise"):
        (loaded := hofdkit.load(tmp_path / "fit.json")).event(above=3)
    with pytest.raises(hofdkit.InputError, match="`noise` needs the original rows"):
        loaded.noise()


def test_even_noise_has_no_driver():
    noise = hofdkit.analyze(GRID[:400], simulate(GRID[:400], 0), inputs=LAW, **QUICK).noise()
    assert not noise.indices
    assert noise.predict(GRID[:1]) == pytest.approx(1, rel=0.2)
    assert "no input was found" in noise.notes[-1]


def test_no_noise_is_said(tmp_path):
    with pytest.warns(hofdkit.HofdkitWarning, match="no noise to speak of"):
        noise = linear.fit().noise()
    assert not noise.predict(linear.rows(3)).any()
    assert set(noise.unique_effects().intervals().values()) == {(0, 0)}
    noise.save(tmp_path / "noise.json")
    assert "no noise to speak of" in str(hofdkit.load(tmp_path / "noise.json"))


def test_what_an_emulator_misses_of_a_kink_is_no_noise():
    X = GRID[:100]
    fit = hofdkit.analyze(X, abs(X.sum(axis=1)), inputs=LAW, emulator="gaussian_process")
    assert 1 - fit.r2 > 1e-4
    assert fit.noise().mean == 0


@pytest.mark.parametrize(("repeated", "code"), [(100, "no_noise"), (10, "repeats_agree")])
def test_repeats_that_agree_speak_against_noise(repeated, code):
    X = np.random.default_rng(0).normal(size=(100, 3))
    X = np.r_[X, X[:repeated]]
    noise = hofdkit.decompose(X, X[:, 0] + X[:, 1] * X[:, 2], order=1).noise()
    assert code in [own.code for own in noise.remarks.warnings]
    assert bool(noise.mean) == (repeated < 100)
