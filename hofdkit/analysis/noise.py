"""The error of the fit that is returned, which joins its variance under a law."""

from math import exp

import numpy as np

from hofdkit import thresholds
from hofdkit.arrays import Bools
from hofdkit.surrogate.validation import Surrogate, held_out_error
from hofdkit.surrogate.workspace import Workspace


def fit_error(searched: Workspace, surrogate: Surrogate, among: Bools | bool = True) -> float:
    """Return the mean squared error to expect on new runs, judged by the searched rows or some.

    Two estimates both err high, and the lower stands. One is the folds' held-out error: with fewer
    runs, they can miss what the final fit found. The other is the fit's own residual, raised by
    all that selection could have taken from it by chance, which its atoms' penalties bound.
    """
    # A fit that uses up its runs has no held-out error, and no residual either.
    held_out = float(np.nan_to_num(held_out_error(searched, surrogate, among)))
    bases, atoms = searched.bases, surrogate.atoms
    if not 0 < len(atoms) < (n := bases.effective_blocks) - 1:
        return held_out
    grammar = searched.at_order(surrogate.choice.order).grammar
    gained = grammar.total_penalty(atoms, n) / (n - 1 - len(atoms))
    fitted = surrogate.expansion.predict(bases.dataset.columns[:, searched.chosen])
    squares = (surrogate.output.values[searched.chosen] - fitted) ** 2
    # Rounding hides how much smaller still an exact fit's residual is.
    residual = max(float(np.average(squares, weights=searched.weights * among)), 1e-30)
    return min(held_out, residual * exp(min(thresholds.SELECTION_OPTIMISM * gained, 700)))
