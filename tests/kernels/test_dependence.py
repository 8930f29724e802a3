"""These kernels agree with their dense twins."""

import numpy as np
from twins import kernels as twin

from hofdkit.kernels import (
    dependence,
)


def test_functions_of(rng):
    x, level = rng.normal(size=200), rng.integers(8, size=200)
    columns = np.array([x, np.sin(2 * x), x > 0, level, level % 3, rng.normal(size=200)], float)
    variety = (columns[:, 1:] != columns[:, :-1]).mean(axis=1)
    found = dependence.functions_of(columns, np.argsort(columns, axis=1), variety, variety < 0)
    assert found.tolist() == [
        [i != j and twin.is_function_of(a, b, variety[j]) for j, b in enumerate(columns)]
        for i, a in enumerate(columns)
    ]
    assert {(0, 1), (0, 2), (3, 4)} <= set(map(tuple, np.argwhere(found).tolist()))
