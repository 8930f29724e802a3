"""Outputs with two labels for values, such as pass and fail."""

from dataclasses import replace

import numpy as np

from hofdkit.dataset.columns import Column


def counting_one(column: Column) -> tuple[Column, tuple[str, str] | None]:
    """Return an output of two labels as False and True, and those labels. Any other stays.

    The later in the alphabet counts, as in scikit-learn, unless a category has its own order.
    """
    labels = () if column.is_numeric else set(column.values.tolist()) - {None}
    if len(labels) != 2 or all(type(label) in (int, float) for label in labels):
        return column, None
    order = column.order or sorted(labels, key=lambda label: (str(label).casefold(), str(label)))
    other, counted = (label for label in order if label in labels)
    values = np.array([None if own is None else own == counted for own in column.values], object)
    return replace(column, values=values), (str(other), str(counted))
