"""Checking X, y and the weights against one another."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.columns import Column, as_numbers, read_column, split_columns
from hofdkit.dataset.outcomes import counting_one
from hofdkit.dataset.row_labels import require_same_labels, row_labels
from hofdkit.errors import InputError, listing
from hofdkit.remarks.remark import phrase

OMIT = "Remove those rows, or pass nan_policy='omit' to leave them out."


def split_table(X: Any, names: Iterable[str] | None) -> tuple[list[Column], list[str]]:
    """Return the columns of X, and one distinct name for each."""
    columns = split_columns(X, "X")
    if not columns:
        raise InputError("X has no columns. Give at least one input.")
    headers = [f"x{i + 1}" if c.header is None else c.header for i, c in enumerate(columns)]
    names = distinct_names(headers if names is None else names, len(columns), "X")
    return in_named_order(columns, names, "X"), names


def in_named_order(columns: list[Column], names: list[str], table: str) -> list[Column]:
    """Give the columns of "X" or "Y" for these names, none of which may take another's label."""
    headers = [column.header for column in columns]
    by_header = dict(zip(headers, columns, strict=True))
    if by_header.keys() == set(names):
        return [by_header[name] for name in names]
    moved = [(h, n) for h, n in zip(headers, names, strict=True) if n != h and n in by_header]
    if moved and not _only_count(headers):
        cause = (
            "`{argument}` would call the column {header!r} of {table} {name!r}, which is the label "
            "of another column. Give the labels of {table} in any order, or new names in the "
            "order of its columns."
        )
        (header, name), argument = moved[0], "names" if table == "X" else "output_names"
        raise InputError(phrase(cause, argument=argument, header=header, table=table, name=name))
    return columns


def _only_count(labels: Sequence[str | None], start: int = 0) -> bool:
    """Whether these are what a library calls nameless columns: 0, x0, column_0 and so on."""
    stem = re.sub(r"\d+$", "", labels[0] or "")
    return all(label == f"{stem}{k}" for k, label in enumerate(labels, start))


def are_nameless(labels: Sequence[str], others: Iterable[str]) -> bool:
    """Whether labels only count columns, and name none of these others."""
    return (_only_count(labels) or _only_count(labels, 1)) and set(labels).isdisjoint(others)


def distinct_names(given: Any, count: int, table: str) -> list[str]:
    """Check the names for the `count` columns of "X" or "Y"."""
    argument, kind = ("names", "input") if table == "X" else ("output_names", "output")
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{argument}={given!r} is not a list. Give one name for each {kind}.")
    names = [str(name) for name in (given.ravel() if isinstance(given, np.ndarray) else given)]
    if len(names) != count:
        raise InputError(
            f"{argument} has {len(names)} entries, but {table} has {count} "
            f"{'columns' if table == 'X' else 'outputs'}. Give one for each."
        )
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"The {kind} name {listing(repeated)} is repeated. Rename the columns of {table}, or "
            f"pass distinct `{argument}`."
        )
    return names


def read_output(y: Any, X: Any, rows: int, nan_policy: str, argument: str = "y") -> Floats:
    """Return the output (rows,) in the precision given, with NaN where it is missing."""
    values = _read_aligned(y, X, rows, argument)
    require_finite(Column(values), argument, OMIT, allow_missing=nan_policy in ("omit", "keep"))
    return values


def read_outcome(
    y: Any, X: Any, rows: int, nan_policy: str
) -> tuple[Floats, tuple[str, str] | None]:
    """Do as `read_output` does, but take two labels for 0 and 1, and return those too."""
    column, labels = counting_one(read_column(y, "y"))
    if labels is None:
        cells = [] if column.is_numeric else [c for c in column.values.tolist() if c is not None]
        if cells and all(isinstance(cell, str) for cell in cells):
            raise InputError(
                f"y holds the labels {listing(dict.fromkeys(cells), 5)}, but must hold numbers or "
                "just two labels. Convert it or mend the spelling, with None where it is missing."
            )
        return read_output(y, X, rows, nan_policy), None
    _require_same_rows(column, y, X, rows, "y")
    return read_output(column.values, None, rows, nan_policy), labels


def read_weights(sample_weight: Any, X: Any, rows: int) -> Floats:
    """Return non-negative weights (rows,), the largest of which is 1."""
    if sample_weight is None:
        return np.ones(rows)
    weights = _read_aligned(sample_weight, X, rows, "sample_weight").astype(float)
    require_finite(Column(weights), "sample_weight", "Give those rows a weight, or 0.")
    if (negative := np.flatnonzero(weights < 0)).size:
        cause = "{@sample_weight} is negative in {rows:rows}. Give weights of 0 or more."
        raise InputError(phrase(cause, rows=[int(negative[0])]))
    if not weights.any():
        raise InputError(phrase("{@sample_weight} is zero in every row. Give some rows a weight."))
    return np.asarray(weights / weights.max())


def read_labels(series: Any, X: Any, rows: int, argument: str) -> Column:
    """Return one label for each row of X: numbers, text or dates, of which some may be missing."""
    column = read_column(series, argument, as_labels=True)
    _require_same_rows(column, series, X, rows, argument)
    return column


def _read_aligned(series: Any, X: Any, rows: int, argument: str) -> Floats:
    column = read_column(series, argument)
    values = as_numbers(column, argument)
    _require_same_rows(column, series, X, rows, argument)
    return values


def _require_same_rows(column: Column, series: Any, X: Any, rows: int, argument: str) -> None:
    if (given := len(column.values)) != rows:
        raise InputError(
            f"{argument} has {given} values, but X has {rows} rows. Give one value a row."
        )
    require_aligned(series, X, argument)


def require_aligned(series: Any, X: Any, argument: str) -> None:
    """Refuse rows whose labels disagree with those of X."""
    if (labels := row_labels(series)) is not None:
        require_same_labels(labels, row_labels(X), argument, "X")


def require_finite(column: Column, what: str, remedy: str, allow_missing: bool = False) -> None:
    """Name the first row that is infinite or, unless that is allowed, missing."""
    if column.is_numeric and np.isfinite(column.values).all():
        return
    if column.is_numeric and (infinite := np.flatnonzero(np.isinf(column.values))).size:
        cause = (
            "{what} is infinite in row {row} (from 0; {count} in all). Correct or remove the rows "
            "with infinity."
        )
        raise InputError(phrase(cause, what=what, row=int(infinite[0]), count=len(infinite)))
    if not allow_missing and (missing := np.flatnonzero(column.missing)).size:
        raise InputError(
            f"{what} is missing (NaN) in row {missing[0]} (from 0; {len(missing)} in all). {remedy}"
        )


def match_columns(
    table: Any, names: Sequence[str], headers: Sequence[str | None], argument: str
) -> list[Column]:
    """Return the columns of new rows for the inputs of these names, fitted under these headers."""
    columns = split_columns(table, argument, {*names, *filter(None, headers)})
    by_header = {column.header: column for column in columns if column.header is not None}
    counts = Counter(column.header for column in columns)
    for labels in (headers, names):
        if all(label in by_header for label in labels) and len(set(labels)) == len(labels):
            if repeated := [label for label in labels if counts[label] > 1]:
                raise InputError(f"{argument} repeats the column {listing(repeated)}. Keep one.")
            return [by_header[str(label)] for label in labels]
    # Position decides only where the fit or the table has no names of its own.
    is_nameless = _only_count(names, 1) or _only_count([c.header for c in columns] or [None])
    if by_header and (headers[0] is not None or by_header.keys() & set(names) or not is_nameless):
        absent = [name for name in names if name not in by_header]
        raise InputError(
            f"{argument} lacks the column {listing(absent)}. Give it the inputs {listing(names)}."
        )
    if len(columns) != len(names):
        raise InputError(
            f"{argument} has {len(columns)} columns, but the fit has {len(names)} inputs. "
            f"Give it {listing(names)}, in that order."
        )
    return columns
