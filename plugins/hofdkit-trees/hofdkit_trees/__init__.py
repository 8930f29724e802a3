"""Boosted regression trees, as an emulator for hofdkit.

scikit-learn grows the trees. They are then kept as plain arrays, so that a fit can be saved.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hofdkit import Training

__all__ = ["BoostedTrees"]


class BoostedTrees:
    """A sum of shallow trees, which suits outputs that jump at thresholds of single inputs.

    Parameters
    ----------
    trees : int, default 200
    depth : int, default 4
    rate : float, default 0.08
        The share of each tree's fit that is kept.
    """

    def __init__(self, trees: int = 200, depth: int = 4, rate: float = 0.08) -> None:
        if not (trees >= 1 and 1 <= depth <= 10 and 0 < rate <= 1):
            raise ValueError("give trees from 1 up, a depth from 1 to 10, and a rate up to 1")
        self.trees, self.depth, self.rate = trees, depth, rate

    def fit(self, training: Training) -> dict[str, Any]:
        """Grow the trees, and number the nodes of all of them in one sequence."""
        from sklearn.ensemble import GradientBoostingRegressor

        model = GradientBoostingRegressor(
            n_estimators=self.trees,
            max_depth=self.depth,
            learning_rate=self.rate,
            subsample=0.7,
            random_state=int(training.rng.integers(2**31)),
        )
        model.fit(training.x, training.y, training.weights, monitor=lambda *_: training.check())
        trees = [own.tree_ for own in model.estimators_[:, 0]]
        roots = np.cumsum([0, *(tree.node_count for tree in trees)])[:-1]
        children = []
        for root, tree in zip(roots, trees, strict=True):
            own = np.column_stack([tree.children_left, tree.children_right])
            # A leaf leads to itself, so every row can take the same number of steps.
            children.append(root + np.where(own < 0, np.arange(len(own))[:, None], own))
        return {
            "mean": float(np.average(training.y, weights=training.weights)),
            "depth": self.depth,
            "roots": roots,
            "children": np.concatenate(children),
            "features": np.concatenate([tree.feature for tree in trees]).clip(0),
            "thresholds": np.concatenate([tree.threshold for tree in trees]),
            "values": self.rate * np.concatenate([tree.value.ravel() for tree in trees]),
        }

    def predict(self, x: NDArray[Any], state: Mapping[str, Any]) -> NDArray[Any]:
        """Return the output (m,) at features x (m, d)."""
        # scikit-learn split the features in single precision.
        x, rows, total = x.astype(np.float32), np.arange(len(x)), np.full(len(x), state["mean"])
        for root in state["roots"]:
            nodes = np.full(len(x), root)
            for _ in range(state["depth"]):
                is_right = x[rows, state["features"][nodes]] > state["thresholds"][nodes]
                nodes = state["children"][nodes, is_right.astype(np.intp)]
            total += state["values"][nodes]
        return total
