"""These kernels agree with their dense twins."""

import numpy as np
from twins.kernels import assert_close

from hofdkit.kernels import (
    lapack,
)


def test_lapack_reads_only_the_lower_triangle(rng):
    root, right = rng.normal(size=(20, 30)), rng.normal(size=20)
    matrix = root @ root.T
    factor = np.where(np.tri(20), matrix, np.nan)
    assert lapack.cholesky(factor)
    assert_close(lapack.solve(factor, right), np.linalg.solve(matrix, right))
    assert_close(lapack.inverse_diagonal(factor.copy()), np.linalg.inv(matrix).diagonal())
    lapack.invert(factor)
    assert_close(np.tril(factor), np.tril(np.linalg.inv(matrix)))
    assert not lapack.cholesky(matrix - 100 * np.eye(20))
    assert not lapack.cholesky(np.full((2, 2), np.nan))
