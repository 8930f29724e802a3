"""Turning each input into numbers, the same way for the runs and for later rows."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.arguments import match_columns, require_finite
from hofdkit.dataset.columns import Column, as_numbers
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.options.checked import Options
from hofdkit.remarks.remark import phrase
from hofdkit.remarks.wording import remark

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
    blank : {None, "state", "inapplicable"}
        What a blank means: an error; a state with an effect of its own; or no effect, because
        another input has the credit. It is encoded as NaN, or as a factor's level None.
    log : bool
        Whether the number is the logarithm of the column.
    """

    name: str
    header: str | None = None
    levels: tuple[Any, ...] | None = None
    codes: tuple[int, ...] = ()
    ordered: bool = False
    blank: str | None = None
    log: bool = False

    @property
    def is_factor(self) -> bool:
        """Whether this is an unordered category."""
        return self.levels is not None and not self.ordered

    @property
    def has_blank_function(self) -> bool:
        """Whether the first function of this input is the indicator of a blank."""
        return self.blank == "state" and not self.is_factor

    def encode(self, column: Column, argument: str) -> Floats:
        """Return numbers (n,), with NaN for a blank and for a level that the runs did not have."""
        if self.levels is None:
            numbers = as_numbers(column, f"Input {self.name!r} of {argument}")
            return logarithm(numbers, self.name) if self.log else numbers
        known = dict(zip(self.levels, self.codes, strict=True))
        labels = _labels(column)
        for label in set(labels) - known.keys():
            known.update((label, known[own]) for own in self.levels if _is_rounded(own, label))
        return np.array([known.get(label, np.nan) for label in labels], float)

    def encode_new(self, column: Column, argument: str) -> Floats:
        """Check and encode a column of other rows than the runs, and warn of new levels."""
        what = f"Input {self.name!r} of {argument}"
        require_finite(column, what, "Fill in or remove those rows.", bool(self.blank))
        encoded = self.encode(column, argument)
        if self.levels is not None and (unseen := np.isnan(encoded) & ~column.missing).any():
            levels = list(dict.fromkeys(column.values[unseen].tolist()))
            of = phrase("{@of X}" if argument == "X" else " of {@inputs}")
            unseen_levels = remark("unseen_levels", inputs=[self.name], of=of, levels=levels)
            warnings.warn(unseen_levels, HofdkitWarning, stacklevel=4)
        return encoded


def logarithm(values: Floats, name: str) -> Floats:
    """Return the logarithm of a column (n,) that must be positive."""
    if count := int(np.count_nonzero(values <= 0)):
        cause = (
            "A logarithm needs positive values, but {name!r} has {count} of 0 or less, down to "
            "{least:.6g}. Leave out those rows, or fit without {@log} for that column."
        )
        raise InputError(phrase(cause, name=name, count=count, least=np.nanmin(values)))
    return np.log(values, dtype=float)


def choose_encoding(
    name: str, column: Column, options: Options, blank: str | None, rare_below: int
) -> Encoding:
    """Number the levels of a category without regard to their labels."""
    plain, categorical = Encoding(name, column.header, blank=blank), name in options.factors
    # One value and a blank are two states, and no curve.
    categorical |= blank == "state" and len(set(_labels(column))) <= 2
    if column.is_numeric and not categorical:
        return replace(plain, log=name in options.logs)
    if name in options.logs:
        raise InputError(phrase("{@log} needs numbers, but {name!r} holds labels.", name=name))
    if column.order is not None and not categorical:
        return replace(plain, levels=column.order, codes=(*range(len(column.order)),), ordered=True)
    counts = Counter(label for label in _labels(column) if label is not None or blank == "state")
    if not (categorical or column.is_category):
        _refuse_numbers_as_text(name, counts)
    # Levels of equal frequency stay in the order in which they first appear.
    levels, sizes = zip(*counts.most_common(), strict=True)
    common = min(sum(size >= rare_below for size in sizes), MOST_LEVELS)
    return replace(plain, levels=levels, codes=tuple(min(k, common) for k in range(len(levels))))


@np.errstate(over="ignore")
def _is_rounded(a: Any, b: Any) -> bool:
    """Whether one label is the other in single precision, in which 0.1 is 0.10000000149."""
    are_floats = isinstance(a, float) and isinstance(b, float)
    return are_floats and (float(np.float32(a)) == b or float(np.float32(b)) == a)


def _labels(column: Column) -> list[Any]:
    return [label if label == label else None for label in column.values.tolist()]


def _refuse_numbers_as_text(name: str, counts: Counter[Any]) -> None:
    words = [label for label in counts if label is not None and not _reads_as_number(label)]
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
    columns = match_columns(
        table, [e.name for e in encodings], [e.header for e in encodings], argument
    )
    encoded = []
    for encoding, column in zip(encodings, columns, strict=True):
        encoded.append(encoding.encode_new(column, argument))
    return encoded
