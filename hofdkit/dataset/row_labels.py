"""Checking that rows which are paired by position do not bear different labels."""

import warnings
from bisect import bisect_left
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from hofdkit.dataset.fields import is_xarray, rows_first
from hofdkit.dataset.frames import is_dask, is_plain
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.remarks.remark import Remark, phrase

_REMEDY = (
    "Align them with {ours}.loc[{theirs}.index] (in xarray, with `sel`), or pass "
    "{ours}.to_numpy() to match by position."
)


def row_labels(table: Any) -> Any:
    """Return the pandas index that labels the rows of a table or a series, or None."""
    if isinstance(table, Mapping):
        return _leading(_labels_by_column(table))[1]
    if is_plain(table):
        return None
    if is_xarray(table, "DataArray"):
        return table.indexes.get(rows_first(table).dims[0]) if table.ndim else None
    from narwhals.dependencies import is_pandas_like_dataframe, is_pandas_like_series

    if is_dask(table):
        return table.index.compute()
    is_labelled = is_pandas_like_dataframe(table) or is_pandas_like_series(table)
    return table.index if is_labelled else None


def row_dimension(field: Any, X: Any, rows: int) -> Hashable:
    """Return the dimension of a DataArray that runs along the rows of X."""
    if not field.ndim:
        raise InputError(f"{field.name or 'Y'} has no dimensions. Give outputs with a value a run.")
    labels = row_labels(X)
    name = None if labels is None else labels.name
    if is_xarray(X, "DataArray") or is_xarray(X, "Dataset"):
        name = (next(iter(X.values())) if isinstance(X, Mapping) else rows_first(X)).dims[0]
    fitting: list[Hashable] = [dim for dim in field.dims if field.sizes[dim] == rows]
    if name in fitting:
        return name
    if len(fitting) > 1 and field.dims[0] not in fitting:
        raise InputError(
            f"The dimensions {fitting} of Y all have as many entries as X has rows. Put that of "
            "the runs first, with Y.transpose."
        )
    return fitting[0] if fitting else field.dims[0]


def require_one_labelling(table: Mapping[Any, Any], argument: str) -> None:
    """Refuse a mapping of series whose row labels disagree."""
    labelled = _labels_by_column(table)
    leader, checked = _leading(labelled)
    for name, labels in labelled.items():
        if not labels.equals(checked):
            ours, theirs = f"{argument}[{name!r}]", f"{argument}[{leader!r}]"
            require_same_labels(labels, labelled[leader], ours, theirs)
            checked = labels


def require_same_labels(ours: Any, theirs: Any, our_name: str, their_name: str) -> None:
    """Refuse two indices that disagree, unless one is only the numbering that pandas supplies."""
    if ours is None or theirs is None or len(ours) != len(theirs) or ours.equals(theirs):
        return
    names = {"ours": our_name, "theirs": their_name}
    if set(ours) == set(theirs):
        if ours.tolist() == theirs.tolist():
            return
        cause = "{ours} and {theirs} have the same row labels in different orders. "
        raise InputError(phrase(cause + _REMEDY, **names))
    # Whole stretches are compared, since single labels may be NaN, or of types that cannot be.
    row = bisect_left(range(len(ours) - 1), True, key=lambda k: _differ(ours, theirs, k + 1))
    (our,), (their,) = ours[row : row + 1].tolist(), theirs[row : row + 1].tolist()
    fields = {**names, "rows": [row], "our": our, "their": their}
    cause = (
        "{ours} and {theirs} have different row labels, first in {rows:rows}: {our!r} and "
        "{their!r}. "
    )
    if not (_only_counts(ours) or _only_counts(theirs)):
        raise InputError(phrase(cause + _REMEDY, **fields))
    # An index that was reset looks just like one that lost its last rows, so this is only a doubt.
    if ours.dtype.kind in "iuf" and theirs.dtype.kind in "iuf":
        cause += "One of them only counts from 0, so the rows were matched by position. "
        warnings.warn(Remark("row_labels", cause + _REMEDY, **fields), HofdkitWarning, stacklevel=6)


def may_be_positions(numbers: Any, labels: Any) -> bool:
    """Whether some rows' `numbers` could be their places in a filtered table with these labels."""
    if numbers.dtype.kind not in "iu" or labels.dtype.kind not in "iu":
        return bool(numbers.dtype.kind in "iu")
    skipped = (np.asarray(labels, np.int64) - np.asarray(numbers, np.int64))[np.argsort(numbers)]
    return bool((np.diff(skipped, prepend=0) >= 0).all())


def _differ(ours: Any, theirs: Any, rows: int) -> bool:
    return not ours[:rows].equals(theirs[:rows])


def _labels_by_column(table: Mapping[Any, Any]) -> dict[Any, Any]:
    labelled = {name: row_labels(series) for name, series in table.items()}
    return {name: labels for name, labels in labelled.items() if labels is not None}


def _leading(labelled: Mapping[Any, Any]) -> tuple[Any, Any]:
    """Return the first column, with its labels, whose labels say more than their positions."""
    telling = (pair for pair in labelled.items() if not _only_counts(pair[1]))
    return next(telling, next(iter(labelled.items()), (None, None)))


def _only_counts(labels: Any) -> bool:
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))
