"""Orthonormalising agrees with a dense twin, however much cancels and in any units."""

import numpy as np
import pytest
from twins import kernels as twin

from hofdkit.expansion.orthonormal import orthonormalise


def assert_spans(raw, independent, weights):
    recipe = orthonormalise(raw, weights)
    expected = twin.orthonormal(independent, weights)
    np.testing.assert_allclose(recipe[:, :1] + recipe[:, 1:] @ raw, expected, rtol=1e-8, atol=1e-8)


def test_what_adds_nothing_is_dropped(rng):
    a, b, c = rng.normal(size=(3, 320))
    raw = np.array([1e9 * a, 0 * a, 1e-9 * b, 2 * a - b + 1, c])
    assert_spans(raw, np.array([a, b, c]), rng.dirichlet(np.ones(300)))


@pytest.mark.parametrize("factors", [(1, 1), (1, 1e-5), (0, 1e-9), (0, 1e200)])
def test_no_digits_are_lost(rng, factors):
    a, b = rng.normal(1, 2, size=(2, 300))
    raw = np.array([a, factors[0] * a + factors[1] * b])
    assert_spans(raw, np.array([a, b]), rng.dirichlet(np.ones(300)))


def test_rounding_on_the_sample_is_not_scaled_up():
    x = np.array([-1.0, 0.0, 1.0, 0.5])
    assert_spans(np.array([np.sin(np.pi * x), x]), x[None], np.full(3, 1 / 3))
