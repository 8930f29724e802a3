"""Turning each input into numbers, the same way for the runs and for later rows."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.data.arguments import match_columns, require_finite
from hofdkit.data.columns import Column, as_numbers
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.remarks import phrase
from hofdkit.wording import remark

RARE_BELOW = 3
MOST_LEVELS = 200


@dataclass(frozen=True)
class Encoding:
    """How one input becomes a number.

    Attributes
    ----------
    name : str
    header : str or None
        The label of its column in the frame that was fitted.
    levels : tuple or None
        The labels of a category; None for a number.
    codes : tuple of int
        The number of each level. Rare levels share one.
    ordered : bool
        Whether the codes have a meaningful order, and so take a numeric basis.
    """

    name: str
    header: str | None = None
    levels: tuple[Any, ...] | None = None
    codes: tuple[int, ...] = ()
    ordered: bool = False

    @property
    def is_factor(self) -> bool:
        """Whether this is an unordered category."""
        return self.levels is not None and not self.ordered

    def encode(self, column: Column, argument: str) -> Floats:
        """Return numbers (n,), with NaN for a level that the runs did not have."""
        if self.levels is None:
            return as_numbers(column, f"Input {self.name!r} of {argument}")
        known = dict(zip(self.levels, self.codes, strict=True))
        return np.array([known.get(label, np.nan) for label in column.values.tolist()], float)


def choose_encoding(name: str, column: Column, categorical: bool) -> Encoding:
    """Number the levels of a category without regard to their labels."""
    if column.is_numeric and not categorical:
        return Encoding(name, column.header)
    counts = Counter(column.values.tolist())
    if column.order is not None and not categorical:
        return Encoding(name, column.header, column.order, tuple(range(len(column.order))), True)
    if not (categorical or column.is_category):
        _refuse_stray_text(name, counts)
    # Levels of equal frequency stay in the order in which they first appear.
    levels, sizes = zip(*counts.most_common(), strict=True)
    common = min(sum(size >= RARE_BELOW for size in sizes), MOST_LEVELS)
    return Encoding(name, column.header, levels, tuple(min(k, common) for k in range(len(levels))))


def _refuse_stray_text(name: str, counts: Counter[Any]) -> None:
    words = [label for label in counts if not _reads_as_number(label)]
    numbers = len(counts) - len(words)
    if numbers > 10 and numbers > 2 * len(words):
        cause = f"mixes numbers with text such as {words[0]!r}" if words else "has numbers as text"
        remedy = (
            "Input {name!r} {cause}. Convert it to numbers, with NaN for a missing value, or name "
            "it in {@categorical} if its values are labels."
        )
        raise InputError(phrase(remedy, name=name, cause=cause))


def _reads_as_number(label: Any) -> bool:
    try:
        float(label)
    except ValueError:
        return False
    return True


def encode_rows(table: Any, encodings: Sequence[Encoding], argument: str) -> list[Floats]:
    """Encode new rows as one array (n,) an input. A frame is matched by its column names."""
    encoded = []
    columns = match_columns(
        table, [e.name for e in encodings], [e.header for e in encodings], argument
    )
    for encoding, column in zip(encodings, columns, strict=True):
        what = f"Input {encoding.name!r} of {argument}"
        require_finite(column, what, "Fill in or remove those rows.")
        encoded.append(encoding.encode(column, argument))
        if encoding.levels is not None and (unseen := np.isnan(encoded[-1])).any():
            levels = list(dict.fromkeys(column.values[unseen].tolist()))
            of = phrase("{@of X}" if argument == "X" else " of {@inputs}")
            unseen_levels = remark("unseen_levels", inputs=[encoding.name], of=of, levels=levels)
            warnings.warn(unseen_levels, HofdkitWarning, stacklevel=3)
    return encoded
