"""Telling the noise of an output from what its fit misses."""

import numpy as np

from hofdkit.arrays import Bools, Floats
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.folds import repeat_groups
from hofdkit.emulation.emulation import Emulation
from hofdkit.expansion.validation import EXACT_ERROR

# Without noise, emulators leave a far smaller part of their held-out error on their own runs.
NOISY_RESIDUAL = 0.3
# Nor does what they miss pass for more noise than this share, unless the runs are far too few.
CLEAR_NOISE = 0.003
# Repeats that agree prove that there is no noise, unless they are so few as to be copies of rows.
_ALL_REPEATED = 0.9


def noise_squares(dataset: Dataset, emulation: Emulation) -> Floats | None:
    """Return an estimate (n,) of the noise's variance at each run, or None if there is no noise.

    Repeats show it directly. Otherwise a run's residual is too small by the factor by which its
    held-out residual is too large, so their product is about right.
    """
    y, weights = emulation.output.values, dataset.weights
    own = y - emulation.function.predict(dataset.columns)
    held_out = y - emulation.unseen(dataset.columns)
    squares = (own * held_out).clip(0)

    is_repeated, within = scatter_of_repeats(dataset, y)
    if weights @ within > EXACT_ERROR:
        return np.where(is_repeated, within, squares) if weights @ is_repeated >= 0.5 else squares
    if weights @ is_repeated > _ALL_REPEATED:
        return None
    is_left = weights @ own**2 > NOISY_RESIDUAL * (weights @ held_out**2)
    return squares if weights @ squares > (EXACT_ERROR if is_left else CLEAR_NOISE) else None


def scatter_of_repeats(dataset: Dataset, y: Floats) -> tuple[Bools, Floats]:
    """Return which runs (n,) have another at the same inputs, and the variance (n,) they show."""
    groups = repeat_groups(dataset.columns)
    counts = np.bincount(groups)[groups]
    squares = (y - np.bincount(groups, y)[groups] / counts) ** 2
    return counts > 1, squares * counts / (counts - 1).clip(1)
