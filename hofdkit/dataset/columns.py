"""Taking the columns out of arrays, frames and mappings."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.cells import as_array
from hofdkit.dataset.frames import Cells, named_columns, series_cells, series_name
from hofdkit.dataset.row_labels import require_one_labelling
from hofdkit.errors import InputError

_BLANKS = ("NAType", "NaTType", "MaskedConstant")
_UNREAL = {
    "Complex data": (complex, np.complexfloating),
    "Dates and durations are": (date, time, timedelta, np.datetime64, np.timedelta64),
}


@dataclass(frozen=True, slots=True)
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

    def level_numbers(self) -> Ints:
        """Number the distinct values (n,): numbers by their size, and labels as they appear."""
        if self.is_numeric:
            return np.unique(self.values, return_inverse=True)[1]
        seen: dict[object, int] = {}
        return np.array([seen.setdefault(label, len(seen)) for label in self.values], np.int64)

    def take(self, rows: Bools) -> "Column":
        return replace(self, values=self.values[rows])


def split_columns(table: Any, argument: str, wanted: Collection[str] = ()) -> list[Column]:
    """Split a 2-D array, a frame of any library, or a mapping of names to columns.

    Labels among the `wanted` tell which dimension of a DataArray holds the columns.
    """
    if (labelled := named_columns(table, argument, wanted)) is None:
        if (matrix := _as_matrix(table, argument)).dtype.kind == "f":
            return list(map(Column, matrix.T))
        return [_read(values, None, argument) for values in matrix.T]
    columns = [_read(series, str(label), argument) for label, series in labelled]
    if len({len(column.values) for column in columns}) > 1:
        raise InputError(f"The columns of {argument} differ in length. Give each one value a row.")
    if isinstance(table, Mapping):
        require_one_labelling(table, argument)
    return columns


def read_column(series: Any, argument: str, as_labels: bool = False) -> Column:
    """Read a series, or a table's only column. With `as_labels`, it may hold dates too."""
    if (only := _only_column(series, argument)) is not None:
        series = only[1]
    elif getattr(series, "shape", ())[1:] == (1,):
        series = as_array(series, argument)[:, 0]
    return _read(series, None, argument, as_labels)


def header_of(series: Any) -> str | None:
    """Return the name of a series, or of a table's only column."""
    only = _only_column(series, "y")
    name = series_name(series) if only is None else only[0]
    return None if name is None else str(name)


def _only_column(table: Any, argument: str) -> tuple[Any, Any] | None:
    labelled = named_columns(table, argument)
    return labelled[0] if labelled is not None and len(labelled) == 1 else None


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
    matrix = as_array(table, argument)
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


def _read(series: Any, header: str | None, argument: str, as_labels: bool = False) -> Column:
    what = argument if header is None else f"Column {header!r} of {argument}"
    values, is_category, levels = series_cells(series, what) or Cells(as_array(series, argument))
    order = None if levels is None else tuple(map(_label, levels))
    if values.ndim != 1:
        raise InputError(
            f"{what} has shape {values.shape}, but needs shape (rows,). Give one value a row"
            + ("; for several outputs, use hofdkit.decompose_outputs." if argument == "y" else ".")
        )
    if not (is_category or as_labels):
        _refuse_unreal(values, what)
    if values.dtype.kind in "fiu":
        # Integers too large for a float may be labels, which must not run together.
        is_kept = values.dtype.kind == "f" or np.abs(values).max(initial=0) > 2**53
        return Column(values if is_kept else values.astype(float), header)
    if values.dtype.kind in "mM":
        values = np.where(np.isnat(values), np.array(None), values.astype(str))
    labels = np.array([_label(value) for value in values], object)
    if not is_category and all(_is_number(label, as_labels) for label in labels):
        return Column(as_numbers(Column(labels), what), header)
    return Column(labels, header, order, is_category)


def _is_number(label: Any, as_labels: bool) -> bool:
    # As floats, long identifiers would run together.
    is_long = as_labels and type(label) is int and abs(label) > 2**53
    return label is None or (type(label) in (int, float) and not is_long)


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
    if value is None or type(value).__name__ in _BLANKS or value != value:
        return None
    return value if type(value) in (str, float, int, bool) else str(value)
