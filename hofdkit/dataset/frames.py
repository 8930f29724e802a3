"""Reading the frames and series of any library, through narwhals.

narwhals is imported only for an argument that is neither an array nor a built-in container.
"""

import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hofdkit.dataset.fields import is_xarray, labelled_columns
from hofdkit.errors import InputError, listing


class Cells(NamedTuple):
    """The values of a series, whether its type is a category, and the levels of an ordered one."""

    values: NDArray[Any]
    is_category: bool = False
    order: Sequence[Any] | None = None


def is_plain(value: Any) -> bool:
    """Whether this is of no frame library."""
    return value is None or isinstance(value, np.ndarray | list | tuple | range | str)


def is_dask(value: Any) -> bool:
    """Whether this is a frame or a series of Dask. If so, that is imported already."""
    dask = sys.modules.get("dask.dataframe")
    return dask is not None and isinstance(value, dask.DataFrame | dask.Series)


def named_columns(
    table: Any, argument: str, wanted: Collection[str] = ()
) -> list[tuple[Any, Any]] | None:
    """Return each column with its label, or None if this is no table with labelled columns."""
    if isinstance(table, np.ndarray):
        return [(name, table[name]) for name in table.dtype.names] if table.dtype.names else None
    if is_xarray(table, "Dataset") and len({field.dims for field in table.values()}) > 1:
        raise InputError(
            f"The variables of {argument} have different dimensions. Keep those that have one "
            f"value a run, with {argument}[[names]]."
        )
    if isinstance(table, Mapping):
        return None if hasattr(table, "toarray") else list(table.items())  # SciPy's DOK is a dict.
    if is_plain(table):
        return _columns_of_records(table, argument) if isinstance(table, list | tuple) else None
    if is_xarray(table, "DataArray"):
        return labelled_columns(table, wanted)
    return _columns_of_frame(table, argument)


def _columns_of_frame(table: Any, argument: str) -> list[tuple[Any, Any]] | None:
    import narwhals.stable.v2 as nw
    from narwhals.exceptions import DuplicateError

    table = table.compute() if is_dask(table) else table
    if nw.dependencies.is_pandas_like_dataframe(table):
        # narwhals refuses repeated labels, which `names` can mend, and is slower on wide frames.
        return list(table.items())
    if (arrow := sys.modules.get("pyarrow")) and isinstance(table, arrow.RecordBatch):
        table = arrow.table(table)
    try:
        frame = nw.from_native(table, pass_through=True)
    except DuplicateError as error:
        raise InputError(f"{argument} repeats a column name. Rename or drop one.") from error
    if isinstance(frame, nw.LazyFrame):
        raise InputError(f"{argument} is a lazy frame. Pass {argument}.collect().")
    if isinstance(frame, nw.DataFrame):
        return [(series.name, series) for series in frame.iter_columns()]
    # A table that narwhals does not know, such as astropy's, still has names to respect.
    if hasattr(table, "columns") and hasattr(table, "items"):
        return list(table.items())
    return None


def _columns_of_records(rows: Sequence[Any], argument: str) -> list[tuple[Any, Any]] | None:
    """Read rows that each name their cells: mappings, named tuples, records or pandas Series."""
    if not rows or (first := _record(rows[0])) is None:
        return None
    records = [_record(row) or {} for row in rows]
    for place, record in enumerate(records):
        if record.keys() != first.keys():
            raise InputError(
                f"Row {place} (from 0) of {argument} does not name the same cells as the first: "
                f"{listing(first)}. Give every row the same names."
            )
    return [(name, [record[name] for record in records]) for name in first]


def _record(row: Any) -> Mapping[Any, Any] | None:
    if isinstance(row, Mapping):
        return row
    if isinstance(row, tuple) and hasattr(row, "_fields"):
        return dict(zip(row._fields, row, strict=True))
    if isinstance(row, np.void | np.ma.mvoid) and row.dtype.names:
        fields: Any = row
        return {name: fields[name] for name in row.dtype.names}
    is_series = (pandas := sys.modules.get("pandas")) and isinstance(row, pandas.Series)
    if is_series and row.index.is_unique and row.index.inferred_type == "string":
        return dict(row.items())
    return None


def series_name(series: Any) -> Any:
    """Return the name of a series or a DataArray, if it has one."""
    if is_xarray(series, "DataArray"):
        return series.name
    known = None if is_plain(series) else _as_series(series)
    return None if known is None else known.name


def series_cells(series: Any, what: str) -> Cells | None:
    """Read a series, with None or NaN where a value is missing. None leaves it to NumPy."""
    dtype = getattr(series, "dtype", None)
    if is_plain(series) or (isinstance(dtype, np.dtype) and dtype.kind != "O"):
        return None
    if (known := _as_series(series)) is None:
        return None
    import narwhals.stable.v2 as nw

    kind = known.dtype
    if kind.is_nested():
        raise InputError(f"{what} has several values in each cell. Give each a column of its own.")
    fits_numpy = kind.is_integer() and kind not in (nw.Int128, nw.UInt128)
    if kind.is_float() or (fits_numpy and not known.null_count()):
        return Cells(known.to_numpy())
    # `to_numpy` would give a level for each null of an Arrow dictionary.
    values = np.fromiter(known.to_list(), object, len(known))
    values[np.asarray(known.is_null().to_numpy(), bool)] = None
    if kind not in (nw.Categorical, nw.Enum):
        return Cells(values)
    if isinstance(kind, nw.Enum):
        return Cells(values, True, kind.categories)
    is_ordered = known.implementation.is_pyarrow() and nw.is_ordered_categorical(known)
    return Cells(values, True, known.cat.get_categories().to_list() if is_ordered else None)


def _as_series(values: Any) -> Any:
    """Return a narwhals series, or None. Bare arrays of pandas and Arrow are wrapped first."""
    import narwhals.stable.v2 as nw

    pandas, arrow = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    values = values.compute() if is_dask(values) else values
    if is_xarray(values, "DataArray") and values.ndim == 1:
        values = values.to_series()
    if pandas and isinstance(values, pandas.Index | pandas.api.extensions.ExtensionArray):
        values = pandas.Series(values)
    name = None
    if pandas and isinstance(values, pandas.Series) and isinstance(values.dtype, pandas.ArrowDtype):
        # narwhals cannot reach the levels of an Arrow dictionary inside pandas.
        name, values = values.name, sys.modules["pyarrow"].array(values)
    if arrow and isinstance(values, arrow.Array):
        values = arrow.chunked_array([values])
    series = nw.from_native(values, allow_series=True, pass_through=True)
    if not isinstance(series, nw.Series):
        return None
    return series if name is None else series.alias(name)
