"""Runs that were chosen for what they would teach, and so are no sample of the inputs' law."""

from typing import Any

import numpy as np

from hofdkit.arrays import Bools
from hofdkit.dataset.arguments import read_labels
from hofdkit.dataset.columns import Column
from hofdkit.errors import InputError
from hofdkit.tables.bookkeeping import BOOKKEEPING, CHOSEN, DESIGN, SAMPLED


def split_chosen(
    chosen: Any, X: Any, columns: list[Column], names: list[str]
) -> tuple[list[Column], list[str], Bools | None]:
    """Check the `chosen` argument, or else the column that says so, and drop a record's columns."""
    given = columns[names.index(DESIGN)] if DESIGN in names else None
    if chosen is not None:
        given = read_labels(chosen, X, len(columns[0].values), "chosen")
    kept = [k for k, name in enumerate(names) if name not in BOOKKEEPING]
    if not kept:
        raise InputError("X has only the columns of a study's bookkeeping. Add its inputs.")
    marks = None if given is None else _marks(given)
    return [columns[k] for k in kept], [names[k] for k in kept], marks


def _marks(column: Column) -> Bools:
    meanings = {CHOSEN: True, SAMPLED: False, True: True, False: False}
    values = np.where(column.missing, False, column.values.astype(object)).tolist()
    for value in set(values) - meanings.keys():
        raise InputError(
            f"{column.header or 'chosen'} holds {value!r}. Mark each run {CHOSEN!r} or "
            f"{SAMPLED!r}, or True or False."
        )
    return np.array([meanings[value] for value in values], bool)
