"""How much of a column's variance is the rounding of the file that it came from."""

import numpy as np

from hofdkit.arrays import Floats

# Coarser values are the levels of a design, and exact.
_COARSEST = 2e-3
# Beyond these, rounding is smaller than anything that is tested for.
_MOST_DIGITS = 6


def rounding_variances(x: Floats) -> Floats:
    """Return that of each value (n,), from the decimals or the digits that all of them have."""
    if not 0 < (spread := np.ptp(x)) < 1e150:
        return np.zeros(len(x))
    places = np.floor(np.log10(np.abs(x).clip(spread * 1e-12)))
    steps = np.maximum(_step(x, np.floor(np.log10(spread))), _step(x, places))
    variances = steps**2 / 12
    return np.asarray(variances * (variances.mean() < _COARSEST * x.var()))


def _step(x: Floats, places: Floats | float) -> Floats:
    """Return the largest steps (n,), some digits after these places, that x is a multiple of."""
    for digits in range(_MOST_DIGITS):
        counts = x / (step := 10.0 ** (places - digits))
        # A column may have been through single precision since.
        if (abs(counts - counts.round()) <= (2e-7 * abs(counts)).clip(1e-9, 0.1)).all():
            return step * np.ones(len(x))
    return np.zeros(len(x))
