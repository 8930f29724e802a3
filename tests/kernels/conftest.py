import numpy as np
import pytest
from twins.kernels import N


@pytest.fixture(params=[np.float64, np.float32])
def table(rng, request):
    return np.vstack([np.ones(N), rng.normal(size=(9, N))]).astype(request.param)


@pytest.fixture(params=[1, 2, 4])
def rows(rng, request):
    return rng.integers(10, size=(13, request.param))


@pytest.fixture
def weights(rng):
    return rng.dirichlet(np.ones(N))


@pytest.fixture
def regression(rng):
    """Twelve correlated atoms and an output, all centred and of unit norm."""
    design = rng.normal(size=(80, 12)) + rng.normal(size=(80, 1))
    y = design[:, :8] @ np.geomspace(2, 0.1, 8) + rng.normal(size=80)
    both = np.column_stack([design, y])
    both = (both - both.mean(axis=0)) / (both.std(axis=0) * np.sqrt(80))
    return both[:, :-1], both[:, -1]
