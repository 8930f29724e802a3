"""Designs that are more even than chance."""

import numpy as np
from twins import laws
from twins.laws import families, sets


def test_designs_are_recognised(infer, rng):
    grid = np.reshape(np.meshgrid([0, 0.1, 1], np.linspace(0, 1, 7), [1, 2, 4]), (3, -1)).T
    assert (law := infer(grid)).design == "full grid"
    assert (families(law), law.dependent_sets) == (["levels"] * 3, ())
    cut = np.tile(grid[grid[:, 0] + grid[:, 1] < 1.4], (2, 1))
    assert sets(infer(cut, blocks=None), "rows") == [["x1", "x2"]]
    assert infer(laws.hypercube(8)(rng, 80)).design == "Latin hypercube"
    assert infer(laws.sobol(np.eye(5))(rng, 128)).design == "low-discrepancy sequence"
    assert infer(rng.random((80, 8))).design is None
