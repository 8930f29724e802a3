"""How many modes a field gets, and which outputs are fitted alone."""

import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from twins.fields import (
    alone,
    by_modes,
    decay,
    field,
    inputs,
    noisy,
)

import hofdkit
from hofdkit.modes import principal


def test_sizes_constants_and_an_output_unlike_the_rest():
    X, Y, plain = field()
    Y = Y * np.geomspace(1e-200, 1e200, 120)
    Y[:, 3], Y[:, 4], Y[0, 5], Y[:, 6] = 7.0, np.nan, np.inf, np.sin(12 * X[:, 2])
    fits = by_modes(X, Y, degree={"x1": 4, "x2": 4, "x3": 12})
    assert set(fits.skipped) == {"y4", "y5", "y6"}
    assert "constant" in fits.skipped["y4"]
    assert np.isnan(fits.to_array("x1")[3:6]).all()
    assert fits["y7"].indices["x3"] == pytest.approx(1, abs=0.01)
    assert fits.to_array("x1")[7:] == pytest.approx(plain.to_array("x1")[7:], abs=0.01)
    assert sum(fits.weights.values()) == pytest.approx(1)


def test_a_number_of_modes_is_kept_to():
    X, Y, _ = field()
    assert by_modes(X, Y, modes=3).modes == 3
    assert by_modes(X, Y[:, :3], modes="auto").modes == 0


@pytest.mark.parametrize("modes", [0, -1, 2.5, "all", True])
def test_other_modes_are_refused(modes):
    with pytest.raises(hofdkit.InputError, match=r"modes=.* is not known"):
        by_modes(*field()[:2], modes=modes)


def test_neither_processes_nor_later_changes_to_y_matter():
    X, Y, fits = field()
    with ProcessPoolExecutor(1) as executor:
        again = by_modes(X, Y := Y.copy(), executor=executor)
    Y[:] = 0
    assert np.array_equal(again.to_array("x1"), fits.to_array("x1"))
    assert again["y2"].runs.held_out()[0] == pytest.approx(field()[1][:, 1])


def test_memory_stays_near_one_more_copy_of_y(monkeypatch):
    # The sample that shows the modes has a fixed size, which is small only beside a huge field.
    monkeypatch.setattr(principal, "_SAMPLE_VALUES", 2**19)
    X = inputs(500)
    Y = decay(X, 8000)
    field()
    tracemalloc.start()
    by_modes(X, Y, degree=3).to_array("x1")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * Y.nbytes


def modes_for(share, **options):
    X = inputs(150)
    return by_modes(X, noisy(decay(X, 36), share), **options)


def a_faint_effect_of_one_output():
    X = inputs(400)
    Y = noisy(decay(X), 0.5)
    Y[:, 60:] = noisy(Y[:, 60:], 3, seed=2)
    Y[:, 0] += 3 * Y[:, 0].std() * (X[:, 2] - 0.5) * (X[:, 0] - 0.5) * 4
    return "y1" in alone(by_modes(X, Y))


def an_output_that_no_simple_atom_shows():
    X = inputs(300)
    Y = noisy(decay(X, 3000), 0.5)
    Y[:, 0] = (X[:, 0] - 0.5) * np.cos(10 * np.pi * X[:, 2])
    return "y1" in alone(hofdkit.decompose_outputs(X, Y, modes="auto"))


def ever_fainter_modes():
    X, t = inputs(150), np.linspace(0, 3, 99)
    parts = (0.1**k * np.cos(k * t) * X[:, [k % 3]] ** (1 + k // 3) for k in range(9))
    return by_modes(X, sum(parts)).modes == 4


def shared_noise():
    X, rng = inputs(150), np.random.default_rng(0)
    Y = decay(X) + rng.normal(size=(150, 1)) + 0.03 * rng.normal(size=(150, 120))
    return by_modes(X, Y, basis="legendre", degree=1, refit=True).modes <= 4


# For each threshold: the value that turns it off, and what holds only with it.
CASES = {
    "FEWEST_FOR_MODES": (1, lambda: not by_modes(X := inputs(150), decay(X, 9)).modes),
    "MISSED_BY_MODES": (0, ever_fainter_modes),
    "MISSED_OVER_ERROR": (0, shared_noise),
    "USELESS_MODE": (-9, lambda: modes_for(0.5).modes <= 8),
    "LEFT_TO_EXPLAIN": (9, a_faint_effect_of_one_output),
    "OWN_GAIN": (9, an_output_that_no_simple_atom_shows),
    "LEFT_BY_REQUEST": (0, lambda: len(alone(modes_for(0, modes=2))) < 4),
}


@pytest.mark.parametrize("name", CASES)
def test_each_threshold_earns_its_place(name, set_threshold):
    off, holds = CASES[name]
    assert holds()
    set_threshold(name, off)
    assert not holds()
