"""Taking the columns out of arrays and data frames, without importing a frame library."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Bools, Floats
from hofdkit.errors import InputError

_UNREAL = {
    "Complex data": (complex, np.complexfloating),
    "Dates and durations are": (date, time, timedelta, np.datetime64, np.timedelta64),
}


@dataclass(frozen=True)
class Column:
    """One column as the user gave it.

    Attributes
    ----------
    values : ndarray of shape (n,)
        Numbers, or objects with None where a value is missing. Never written to.
    header : str or None
        Its label in a frame.
    order : tuple or None
        The levels of an ordered category, lowest first.
    is_category : bool
        Whether its dtype says that it holds labels.
    """

    values: NDArray[Any]
    header: str | None = None
    order: tuple[Any, ...] | None = None
    is_category: bool = False

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype != object

    @property
    def missing(self) -> Bools:
        if self.is_numeric:
            return np.asarray(np.isnan(self.values))
        return np.array([value is None for value in self.values], bool)

    def take(self, rows: Bools) -> "Column":
        return replace(self, values=self.values[rows])


def split_columns(table: Any, argument: str) -> list[Column]:
    """Split a 2-D array, a pandas or polars frame, or a mapping of names to columns."""
    if isinstance(table, np.ndarray) and table.dtype.names:
        table = {name: table[name] for name in table.dtype.names}
    if hasattr(table, "get_columns"):
        labelled = [(series.name, series) for series in table.get_columns()]
    elif isinstance(table, Mapping) or (hasattr(table, "columns") and hasattr(table, "items")):
        labelled = list(table.items())
    else:
        return [_read(values, None, argument) for values in _as_matrix(table, argument).T]
    columns = [_read(series, str(label), argument) for label, series in labelled]
    if len({len(column.values) for column in columns}) > 1:
        raise InputError(f"The columns of {argument} differ in length. Give each one value a row.")
    return columns


def read_numbers(series: Any, argument: str) -> NDArray[Any]:
    """Return one numeric column (n,), with NaN where a value is missing."""
    if len(getattr(series, "shape", ())) == 2 and series.shape[1] == 1:
        series = split_columns(series, argument)[0].values
    return as_numbers(_read(series, None, argument), argument)


def header_of(series: Any) -> str | None:
    """Return the name of a series, or of a frame's only column."""
    is_frame = hasattr(type(series), "columns")
    name = next(iter(series.columns), None) if is_frame else getattr(series, "name", None)
    return None if name is None else str(name)


def as_numbers(column: Column, what: str) -> Floats:
    """Return the column's numbers (n,), counting booleans as 0 and 1."""
    if column.is_numeric:
        return column.values
    for row, value in enumerate(column.values):
        if not (value is None or isinstance(value, Real)):
            raise InputError(
                f"{what} must hold numbers, but row {row} (from 0) holds {value!r}. "
                "Convert it to numbers, with NaN for a missing value."
            )
    return np.array([np.nan if value is None else value for value in column.values], float)


def _as_matrix(table: Any, argument: str) -> NDArray[Any]:
    if hasattr(table, "toarray"):
        raise InputError(f"{argument} is a sparse matrix. Pass {argument}.toarray().")
    if hasattr(type(table), "collect"):
        raise InputError(f"{argument} is a lazy frame. Pass {argument}.collect().")
    matrix = _as_array(table, argument)
    if matrix.ndim != 2:
        remedy = (
            f"Reshape your data: {argument}.reshape(-1, 1) for one input, (1, -1) for one row."
            if matrix.ndim == 1
            else "Give a 2-D array or a data frame."
        )
        raise InputError(
            f"{argument} has shape {matrix.shape}, but needs shape (rows, inputs). {remedy}"
        )
    return matrix


def _as_array(values: Any, argument: str) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"The rows of {argument} differ in length. Make them equal.") from error
    # NumPy turns a list of numbers and text into all text.
    return np.asarray(values, object) if array.dtype.kind in "US" else array


def _read(series: Any, header: str | None, argument: str) -> Column:
    what = argument if header is None else f"Column {header!r} of {argument}"
    dtype = getattr(series, "dtype", None)
    is_category = type(dtype).__name__ in ("CategoricalDtype", "Categorical", "Enum")
    order = None
    if getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum":
        order = tuple(map(_label, dtype.categories))  # type: ignore[union-attr]
    if hasattr(series, "isna") and series.ndim == 1 and (is_category or series.dtype.kind == "O"):
        values = np.where(np.asarray(series.isna()), np.array(None), np.asarray(series, object))
    elif hasattr(series, "to_list") and not hasattr(series, "isna") and is_category:
        values = np.array(series.to_list(), object)
    else:
        values = _as_array(series, argument)
    if values.ndim != 1:
        raise InputError(
            f"{what} has shape {values.shape}, but needs shape (rows,). Give one value a row"
            + ("; for several outputs, use hofdkit.decompose_outputs." if argument == "y" else ".")
        )
    if not is_category:
        _refuse_unreal(values, what)
    if values.dtype.kind in "fiu":
        # Integers too large for a float may be labels, which must not run together.
        is_kept = values.dtype.kind == "f" or np.abs(values).max(initial=0) > 2**53
        return Column(values if is_kept else values.astype(float), header)
    labels = np.array([_label(value) for value in values], object)
    if not is_category and all(label is None or type(label) in (int, float) for label in labels):
        return Column(as_numbers(Column(labels), what), header)
    return Column(labels, header, order, is_category)


def _refuse_unreal(values: NDArray[Any], what: str) -> None:
    """Refuse what has a size but is no real number. As labels, its values would never repeat."""
    kinds = set(map(type, values)) if values.dtype == object else {values.dtype.type}
    for subject, refused in _UNREAL.items():
        if any(issubclass(kind, refused) for kind in kinds):
            raise InputError(f"{what}: {subject} not supported. Convert it to real numbers.")


def _label(value: Any) -> str | float | int | bool | None:
    """Reduce a cell to a plain value that can be saved, or to None where it is missing."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Decimal | Fraction):
        value = float(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType") or value != value:
        return None
    return value if type(value) in (str, float, int, bool) else str(value)
