"""These kernels agree with their dense twins."""

import numpy as np
import pytest
from twins import kernels as twin
from twins.kernels import assert_close

from hofdkit.kernels import (
    pruning,
)


def test_correlations(rng):
    values, places = rng.normal(1, 2, size=(6, 50)), np.array([4, 0, 3])
    own = values[places]
    gram = pruning.correlations(values @ values.T / 50, places, own.mean(axis=1), own.std(axis=1))
    assert_close(gram, np.corrcoef(own))


@pytest.mark.parametrize("inside", [[], [3, 7], [3, 7, 3]])
def test_partial_out(regression, inside):
    design, y = regression
    places = np.array([*inside, 9, 0, 5])
    left = twin.residuals(design[:, inside], np.column_stack([design[:, [9, 0, 5]], y]))
    products = pruning.partial_out(design.T @ design, design.T @ y, places, len(inside))
    assert_close(products, left.T @ left)


@pytest.mark.parametrize("seed", range(3))
def test_prune(regression, seed):
    (design, y), rng = regression, np.random.default_rng(seed)
    places = rng.permutation(12)[:10]
    penalties = 80.0, rng.uniform(2, 8, 10), rng.integers(5, size=10), rng.uniform(0, 6, 5)
    rest = np.arange(5) < 3, np.array([0.1, 1.0, 5.0, 1000.0])
    fits = pruning.prune(design.T @ design, design.T @ y, places, *penalties, *rest)
    assert_close(fits, twin.prune(design[:, places], y, *penalties, *rest))
    assert np.count_nonzero(fits[0]) > np.count_nonzero(fits[2]) > np.count_nonzero(fits[3])
