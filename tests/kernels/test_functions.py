"""These kernels agree with their dense twins."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from twins import kernels as twin
from twins.kernels import N, assert_close

from hofdkit.kernels import (
    functions,
)


def test_the_recurrence_gives_the_orthonormal_polynomials(rng, weights):
    z, shifts, scales = rng.uniform(-1, 1, N + 9), np.empty(7), np.empty(7)
    assert functions.fit_recurrence(z[:N], weights, shifts, scales) == 7
    functions.run_recurrence(z, shifts, scales, out := np.empty((7, len(z))))
    assert_close(out, twin.orthonormal(z ** np.arange(1, 8)[:, None], weights))


def test_the_recurrence_ends_with_the_distinct_values():
    z, weights = np.array([-1.0, 0.2, 1.0]), np.array([0.2, 0.3, 0.5])
    assert functions.fit_recurrence(z, weights, np.empty(5), np.empty(5)) == 2


def test_cubic_splines(rng):
    knots, heights = np.sort(rng.uniform(size=7)), rng.normal(size=(7, 3))
    spline = CubicSpline(knots, heights, bc_type="natural")
    z = np.concatenate([knots, rng.uniform(knots[0], knots[-1], 50)])
    functions.cubic_splines(z, knots, heights, spline(knots, 2), out := np.empty((len(z), 3)))
    assert_close(out, spline(z))


def test_smooth_rank(rng):
    x, centres, widths = rng.normal(size=50), rng.normal(size=4), rng.uniform(0.1, 1, 4)
    expected = np.sin(np.arctan((x[:, None] - centres) / widths)).mean(axis=1)
    assert_close(functions.smooth_rank(x, centres, widths), expected)


def test_combine(rng):
    recipe, raw = np.tril(rng.normal(size=(4, 6)), 1), rng.normal(size=(5, N))
    functions.combine(recipe, raw, out := np.empty((4, N)))
    assert_close(out, recipe[:, :1] + recipe[:, 1:] @ raw)


@pytest.mark.parametrize("copies", [1, 2])
def test_nested_leave_one_out(rng, copies):
    groups = np.repeat(np.arange(40), copies)
    x, factor, noise = rng.normal(size=(3, 40))[:, groups]
    curves, weights = np.sin(np.arange(1, 6)[:, None] * x), rng.dirichlet(np.full(len(x), 5))
    target, shares = factor * curves[1] + 0.3 * noise, np.bincount(groups, weights)[groups]
    design = (factor * np.vstack([np.ones(len(x)), curves])).T
    expected = min(twin.leave_one_out(design[:, :k], target, weights, groups) for k in range(1, 7))
    factor = np.ascontiguousarray(factor)
    assert_close(
        functions.nested_leave_one_out(
            curves, np.arange(len(x)), factor, target, weights, shares, 5
        ),
        expected,
    )
