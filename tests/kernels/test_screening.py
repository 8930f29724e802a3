"""These kernels agree with their dense twins."""

import numpy as np
import pytest
from twins import kernels as twin

from hofdkit.kernels import (
    screening,
)


def test_keep_best_over_two_tiles(rng):
    products, penalties = rng.normal(size=(8, 30)).astype(np.float32), rng.uniform(1, 3, 30)
    limits = rng.integers(20, size=8), rng.integers(1, 4, size=8), rng.integers(6, size=(8, 2))
    parents, parent_penalties = np.column_stack([np.arange(8), *limits]), rng.uniform(1, 3, 8)
    columns = np.column_stack([np.arange(30), np.arange(30) // 10 + 1, np.arange(30) % 6])
    scores, places = np.zeros(11), np.zeros((11, 2), np.int64)
    for own in (slice(0, 14), slice(14, 30)):
        tile = products[:, own].copy()
        screening.keep_best(
            tile, parents, parent_penalties, columns[own], penalties[own], scores, places
        )
    expected = twin.best_entries(products, parents, parent_penalties, columns, penalties, 11)
    found = dict(zip(map(tuple, places.tolist()), scores, strict=True))
    assert found == pytest.approx(expected, rel=1e-8)


def test_gather(table):
    chosen, columns = np.array([3, 0, 3]), np.array([7, 0, 19, 7])
    screening.gather(table, chosen, columns, out := np.empty((3, 4), np.float32))
    assert np.array_equal(out, table[np.ix_(chosen, columns)].astype(np.float32))
