"""Telling the noise of an output from what its fit misses."""

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.folds import repeat_groups
from hofdkit.emulation.emulation import Emulation
from hofdkit.expansion.validation import EXACT_ERROR

# Without noise, emulators leave a far smaller part of their held-out error on their own runs.
NOISY_RESIDUAL = 0.3
# Nor does what they miss pass for more noise than this share, unless the runs are far too few.
CLEAR_NOISE = 0.003


def noise_squares(dataset: Dataset, emulation: Emulation) -> Floats | None:
    """Return an estimate (n,) of the noise's variance at each run, or None if there is no noise.

    Repeats show it directly. Otherwise a run's residual is too small by the factor by which its
    held-out residual is too large, so their product is about right.
    """
    y, weights = emulation.output.values, dataset.weights
    own = held_out = y - emulation.function.predict(dataset.columns)
    # Where only some rows were held out, there are so many that the two hardly differ.
    if emulation.held_out is not None and len(emulation.held_out) == len(y):
        held_out = np.nan_to_num(y - emulation.held_out)
    squares = (own * held_out).clip(0)

    groups = repeat_groups(dataset.columns)
    counts = np.bincount(groups)[groups]
    within = (y - np.bincount(groups, y)[groups] / counts) ** 2 * counts / (counts - 1).clip(1)
    # A few repeats, or exact ones, may be copies of a row.
    if weights @ (counts > 1) >= 0.5 and weights @ within > EXACT_ERROR:
        return np.where(counts > 1, within, squares)
    is_left = weights @ own**2 > NOISY_RESIDUAL * (weights @ held_out**2)
    return squares if weights @ squares > (EXACT_ERROR if is_left else CLEAR_NOISE) else None
