"""Targets that are no plain numbers: a column with two values, and whether a run failed."""

import pandas as pd

from hofdkit.cli.study.design import held_out_r2
from hofdkit.errors import InputError
from hofdkit.tables.table import Table

# Two fits of nothing differ by less than this in held-out R².
_BETTER_PREDICTED = 0.03
# Labels on so few of the rows are more likely misspelt than levels of their own.
_STRAY = 0.1


def has_two_values(table: Table, name: str) -> bool:
    """Whether a column holds just two labels, as an output may."""
    is_text = not table.is_numeric(name) and name not in table.faults
    return is_text and table.frame[name].nunique() == 2


def stray_labels(table: Table, name: str) -> list[object]:
    """Return the rare labels of a column that would otherwise hold just two."""
    if table.is_numeric(name) or name in table.faults:
        return []
    shares = table.frame[name].value_counts(normalize=True)
    return list(shares.index[2:]) if 0 < shares.iloc[2:].sum() <= _STRAY else []


def is_outcome(table: Table, name: str, numeric: str, taken: set[str]) -> bool:
    """Whether a column of two labels is the output, and the last `numeric` one an input.

    It could as well be a factor, or the runs' status. So the one that the others predict better is
    the output.
    """
    barred = {*taken, *table.aside, *table.faults}
    runs = table.frame[[own for own in table.names if own not in barred or own == numeric]]
    runs = runs.dropna(subset=[name, numeric])
    numbers, labels = (held_out_r2(runs.drop(columns=own), runs[own]) for own in (numeric, name))
    return labels > max(numbers, 0) + _BETTER_PREDICTED


def failures_of(outputs: pd.DataFrame) -> pd.DataFrame:
    """Return the one target that says whether a run lacks any of these."""
    if not (failed := outputs.isna().any(axis=1)).any():
        raise InputError(
            "--failures needs failed runs, but every run has its output. If a number marks them, "
            "give it to --missing."
        )
    return failed.to_frame("failed")
