"""Telling the blanks that mean "does not apply" from those that mark a failed run."""

import pandas as pd

from hofdkit.dataset.blanks import determiners
from hofdkit.dataset.columns import split_columns
from hofdkit.tables.table import Aside, Table

# A conditional choice has few levels. Text with more, and mostly blank, is someone's comments.
_MOST_LEVELS = 10


def determined_blanks(inputs: pd.DataFrame) -> list[str]:
    """Name the inputs whose blanks another input determines."""
    # A row with no input at all is a failed run, and says nothing of which apply.
    inputs = inputs.dropna(how="all")
    if not inputs.isna().to_numpy().any():
        return []
    causes = determiners(split_columns(inputs, "X"))
    return [str(inputs.columns[i]) for i in sorted(causes) if causes[i] is not None]


def conditional_choices(table: Table, taken: set[str]) -> set[str]:
    """Name the columns of text that are mostly blank only because they seldom apply.

    In the rows that --where has kept, they may no longer be.
    """
    free = [name for name in table.names if name not in taken and name not in table.faults]
    sparse = [name for name in free if table.aside.get(name) is Aside.SPARSE_TEXT]
    choices = [name for name in sparse if table.frame[name].nunique() <= _MOST_LEVELS]
    if not choices:
        return set()
    others = [name for name in free if name not in table.aside and name not in table.outputs]
    filled = {name for name in choices if table.frame[name].notna().mean() >= 0.5}
    return filled | set(choices).intersection(determined_blanks(table.frame[others + choices]))
