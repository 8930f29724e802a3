"""Finding outputs among the inputs by the design of the runs."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import hofdkit
from hofdkit.errors import InputError
from hofdkit.laws.inference.designs import is_stratified

# With fewer runs or stratified columns, a random sample may pass for a Latin hypercube.
_FEWEST_RUNS = 30
_FEWEST_STRATIFIED = 2
# An input that correlates 0.9 with another stays below this held-out R².
_DETERMINED = 0.9
# These bound the cost of the check. Outputs tend to be the last columns.
_MOST_RUNS = 500
_MOST_SUSPECTS = 12


def outside_design(inputs: pd.DataFrame, cleared: set[str]) -> list[str]:
    """Name the columns that break the Latin hypercube of the others, and follow from them.

    Those that are `cleared` are not looked into.
    """
    stratified, suspects = list[str](), list[str]()
    for name, column in inputs.select_dtypes(float).items():
        values = np.unique(column.dropna())
        if len(values) >= max(_FEWEST_RUNS, len(column) / 2):
            # Rounding makes ties, which would pass for unequal weights.
            is_even = is_stratified((values, np.ones(len(values))))
            (stratified if is_even else suspects).append(str(name))
    if len(stratified) < _FEWEST_STRATIFIED:
        return []
    design = inputs.drop(columns=suspects)
    suspects = [name for name in suspects if name not in cleared]
    return [name for name in suspects[-_MOST_SUSPECTS:] if _determines(design, inputs[name])]


def _determines(design: pd.DataFrame, column: "pd.Series[float]") -> bool:
    # A skewed output is easier to fit by its ranks.
    return any(held_out_r2(design, y) > _DETERMINED for y in (column, column.rank()))


def held_out_r2(inputs: pd.DataFrame, column: "pd.Series[Any]") -> float:
    """Return how well a quick fit to some of the runs predicts a column, or 0 if there is none."""
    step = 1 + len(inputs) // _MOST_RUNS
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore")  # They are about a fit that the user never sees.
        return hofdkit.decompose(inputs.iloc[::step], column.iloc[::step], nan_policy="keep").r2
    return 0.0
