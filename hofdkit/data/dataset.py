"""The usable runs, as numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hofdkit.arrays import Bools, Floats
from hofdkit.data.arguments import OMIT, require_finite
from hofdkit.data.columns import Column
from hofdkit.data.encoding import RARE_BELOW, Encoding, choose_encoding
from hofdkit.errors import InputError
from hofdkit.options import Options
from hofdkit.remarks import Remark, phrase
from hofdkit.wording import remark

FEWEST_ROWS = 10
_NONE_VARIES = (
    "No input{@of X} varies (labels that never repeat do not count), so none can drive the "
    "output. Give runs at different inputs, and declare only labels as categorical."
)


@dataclass(frozen=True)
class Dataset:
    """The inputs of the n usable runs, as numbers.

    Attributes
    ----------
    encodings : tuple of p Encoding
    columns : ndarray of shape (p, n)
        A private copy.
    weights : ndarray of shape (n,)
        Positive, and they sum to 1.
    varies : ndarray of shape (p,)
        False for a constant input.
    used : ndarray of shape (rows given,)
        Which of the user's rows these are.
    omitted : int
        The rows left out for a missing value.
    notes : tuple of Remark
    """

    encodings: tuple[Encoding, ...]
    columns: Floats
    weights: Floats
    varies: Bools
    used: Bools
    omitted: int
    notes: tuple[Remark, ...]

    @property
    def names(self) -> list[str]:
        return [encoding.name for encoding in self.encodings]


def read_dataset(
    columns: list[Column], names: list[str], options: Options, weights: Floats, failed: Bools
) -> Dataset:
    """Encode the rows that are complete, have weight, and whose run has not `failed` (rows,)."""
    missing, omits = failed.copy(), options.nan_policy == "omit"
    for name, column in zip(names, columns, strict=True):
        require_finite(column, f"Input {name!r} of X", OMIT, allow_missing=omits)
        if omits:
            missing |= column.missing
    used = ~missing & (weights > 0)
    omitted = int(missing.sum())
    _require_rows(weights[used], omitted)
    if not used.all():
        columns = [column.take(used) for column in columns]

    encodings = tuple(
        choose_encoding(name, column, name in options.factors)
        for name, column in zip(names, columns, strict=True)
    )
    encoded = np.empty((len(columns), used.sum()))
    for i, (encoding, column) in enumerate(zip(encodings, columns, strict=True)):
        encoded[i] = encoding.encode(column, "X")
    encoded.flags.writeable = False
    rounding = np.array([_rounding(column.values.dtype, 8) for column in columns])
    varies = _varies(encoded, rounding)
    if not varies.any():
        raise InputError(phrase(_NONE_VARIES))
    notes = tuple(_notes(encodings, varies, omitted, used))
    shares = weights[used] / weights[used].sum()
    return Dataset(encodings, encoded, shares, varies, used, omitted, notes)


def require_variation(y: Floats, argument: str = "y") -> None:
    """Refuse an output (n,) that is constant, or constant but for rounding."""
    if not _varies(y, _rounding(y.dtype, 256)):
        rounding = " up to rounding" if y.min() < y.max() else ""
        cause = (
            "{what} is constant{rounding} ({value:.6g}), so it has no variance to decompose. "
            "Check that it is the right column, and that the runs differ."
        )
        raise InputError(Remark("constant", cause, what=argument, rounding=rounding, value=y[0]))


def _rounding(dtype: np.dtype[Any], double_steps: int) -> float:
    if dtype.kind == "f" and dtype.itemsize < 8:
        return 4 * float(np.finfo(dtype).eps)
    return double_steps * float(np.finfo(float).eps)


def _varies(values: Floats, rounding: Floats | float) -> Bools:
    low, high = values.min(axis=-1), values.max(axis=-1)
    return np.asarray(high - low > rounding * np.maximum(abs(low), abs(high)))


def _require_rows(weights: Floats, omitted: int) -> None:
    if len(weights) < FEWEST_ROWS:
        after = f", after {omitted} with missing values were left out" if omitted else ""
        cause = (
            "{@X} has too few usable rows: {count} sample(s){after}. Give at least {fewest}, and "
            "preferably ten or more for each input that matters."
        )
        raise InputError(phrase(cause, count=len(weights), after=after, fewest=FEWEST_ROWS))
    if (effective := weights.sum() ** 2 / (weights @ weights)) < FEWEST_ROWS / 2:
        cause = (
            "{@sample_weight} leaves too few rows: they count as {effective:.1f}. Use more even "
            "weights, or add runs where the weights are large."
        )
        raise InputError(phrase(cause, effective=effective))


def _notes(
    encodings: tuple[Encoding, ...], varies: Bools, omitted: int, used: Bools
) -> Iterator[Remark]:
    constant, n, given = [], int(used.sum()), len(used)
    if omitted:
        yield remark("rows_omitted", count=omitted, total=given)
    if weightless := given - n - omitted:
        yield remark("weightless_rows", count=weightless, total=given)
    for encoding, changes in zip(encodings, varies, strict=True):
        levels, inputs = len(encoding.codes), [encoding.name]
        if encoding.is_factor and 2 * levels > n:
            loss = "most of its effect is missed" if changes else "its index is 0"
            yield remark("many_levels", inputs=inputs, levels=levels, n=n, loss=loss)
        elif (pooled := levels - len(set(encoding.codes)) + 1) > 1:
            loss = "" if changes else ", so its index is 0"
            yield remark("rare_levels", inputs=inputs, count=pooled, rare=RARE_BELOW, loss=loss)
        elif not changes:
            constant.append(encoding.name)
    if constant:
        yield remark("constant_inputs", inputs=constant)
