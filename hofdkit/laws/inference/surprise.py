"""The tests speak in surprises: minus the logarithm of a p-value."""

from math import log
from typing import Any

import numpy as np


def of_normal(z: Any) -> Any:
    """Return the surprise of standard normal values, on either side."""
    from scipy.special import log_ndtr

    return -log_ndtr(-np.abs(z)) - log(2)


def of_squares(total: Any, dof: Any) -> Any:
    """Return the surprise of χ² values, by Wilson and Hilferty's cube root."""
    from scipy.special import log_ndtr

    variance = 2 / (9 * dof)
    return -log_ndtr((1 - variance - np.cbrt(total / dof)) / np.sqrt(variance))


def limit(level: float, tests: float = 1) -> float:
    """Return the surprise that the largest of so many exceeds by chance at this level."""
    return log(max(tests, 1) / level)
