"""The points on which a copula's moments are taken."""

import numpy as np
import pytest

from hofdkit.laws import lattice


@pytest.mark.parametrize("most", [0, 5000, 10_000, 20_000, np.inf])
def test_each_lattice_has_the_moments_of_the_normal_law(most):
    points, weights = lattice.normal_points(size := lattice.size_within(most), 3)
    assert all(len(np.unique(own)) == size for own in points)
    assert np.cov(points**2, aweights=weights, bias=True) == pytest.approx(2 * np.eye(3), abs=2e-3)
