"""Which outputs the test of the residuals sends to fits of their own."""

import numpy as np
import pytest
from twins.fields import alone, by_itself, by_modes, distance


def test_lone_interactions_are_found_in_a_noisy_field():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 100)
    X = rng.uniform(-1, 1, (300, 6))
    Y = X[:, [0]] * (1 - t) + X[:, [1]] * t + 0.3 * rng.normal(size=(300, 100))
    Y[:, -5:] = rng.normal(size=(300, 5))
    parts = {
        ("x4", "x5"): np.sin(5 * X[:, 3]) * np.sin(5 * X[:, 4]),
        ("x4", "x5", "x6"): 3 * X[:, 3:].prod(axis=1),
    }
    Y[:, :2] = X[:, [0]] + np.column_stack([*parts.values()])
    fits = by_modes(X, Y, order=3, degree=8)
    for j, term in enumerate(parts):
        assert fits[f"y{j + 1}"].r2 > 0.99
        assert distance(fits[f"y{j + 1}"], by_itself(X, Y[:, j], order=3, degree=8)) < 0.01
        assert fits[f"y{j + 1}"].indices[term] > 0.3
    assert "modes=None" in fits["y50"].notes[0]


@pytest.mark.parametrize(("n", "blocks"), [(200, 10), (30, None)])
def test_a_lone_main_effect_is_found_on_few_blocks_or_runs(n, blocks):
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 100)
    X = rng.uniform(-1, 1, (n, 5))
    Y = X[:, [0]] * (1 - t) + X[:, [1]] * t + 0.3 * rng.normal(size=(n, 100))
    Y[:, -10:], Y[:, 0] = rng.normal(size=(n, 10)), X[:, 0] + X[:, 4]
    fits = by_modes(X, Y, blocks=blocks and np.arange(n) % blocks)
    assert fits["y1"].r2 > 0.99


def test_the_noise_of_blocks_sends_no_outputs_to_fits_of_their_own():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 300)
    blocks = np.arange(400) // 10
    X = np.column_stack([rng.uniform(-1, 1, (40, 2))[blocks], rng.uniform(-1, 1, 400)])
    Y = X[:, [0]] * (1 - t) + X[:, [2]] * t + 0.3 * rng.normal(size=(40, 300))[blocks]
    assert len(alone(by_modes(X, Y, blocks=blocks))) <= 4
