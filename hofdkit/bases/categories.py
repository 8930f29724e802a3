"""Indicators of the levels of an unordered input."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.bases.protocol import Marginal


@dataclass(frozen=True)
class Categories:
    """One indicator for each level but the last.

    The core numbers the levels from the most to the least frequent, so labels play no part.
    """

    def fit(self, marginal: Marginal) -> Mapping[str, Any]:
        return {"levels": marginal.values[: marginal.size].copy()}

    def evaluate(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        return np.asarray(x[:, None] == state["levels"], dtype=float)
