"""How much of a column's variance is the rounding of the file that it came from."""

import numpy as np

from hofdkit.arrays import Floats

# Values that rounding would change by more of their variance are the levels of a design, and exact.
COARSEST = 2e-3
# Beyond these, rounding is smaller than anything that is tested for.
_MOST_DIGITS = 6


@np.errstate(all="ignore")
def rounding_variances(columns: Floats) -> Floats:
    """Return that of each value (p, n), from the decimals or digits that all in its column have."""
    spreads = np.ptp(columns, axis=1, keepdims=True)
    places = np.floor(np.log10(np.abs(columns).clip(spreads * 1e-12)))
    steps = np.maximum(_steps(columns, np.floor(np.log10(spreads))), _steps(columns, places))
    variances = steps**2 / 12
    is_fine = variances.mean(axis=1) < COARSEST * columns.var(axis=1)
    return np.where(is_fine[:, None] & (spreads < 1e150), variances, 0.0)


def _steps(columns: Floats, places: Floats) -> Floats:
    """Return the largest steps (p, n), some digits after these places, that divide each column."""
    units, steps = 10.0**places, np.zeros(columns.shape)
    for digits in reversed(range(_MOST_DIGITS)):
        counts = columns / units * 10.0**digits
        # A column may have been through single precision since.
        divides = (abs(counts - counts.round()) <= (2e-7 * abs(counts)).clip(1e-9, 0.1)).all(axis=1)
        steps[divides] = units[divides] / 10.0**digits
    return steps
