"""Taking the outputs out of Y, and standardising one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Floats
from hofdkit.dataset.arguments import distinct_names, in_named_order, require_aligned
from hofdkit.dataset.cells import as_array
from hofdkit.dataset.columns import Column, header_of, split_columns
from hofdkit.dataset.fields import Layout, is_xarray, read_field
from hofdkit.dataset.frames import named_columns
from hofdkit.dataset.row_labels import require_same_labels, row_dimension, row_labels
from hofdkit.errors import InputError


@dataclass(frozen=True)
class Output:
    """An output as centre + scale × `values` (n,), which have mean 0 and variance 1.

    `link` is "logit" if it has two values, and "log" if it holds squares whose mean is a variance.
    """

    values: Floats
    centre: float
    scale: float
    link: str = "identity"

    @property
    def limits(self) -> tuple[float, float]:
        """What its mean cannot pass, in the units of `values`."""
        if self.link == "logit":
            return float(self.values.min()), float(self.values.max())
        return -self.centre / self.scale if self.link == "log" else -np.inf, np.inf

    @classmethod
    def of(cls, y: Floats, weights: Floats) -> "Output":
        centre = float(weights @ y.astype(float))
        # Dividing by the extent first keeps squares in range, whatever the units.
        extent = float(np.abs(y.astype(float) - centre).max())
        values = (y.astype(float) - centre) / extent
        drift = float(weights @ values)
        spread = float(np.sqrt(weights @ (values - drift) ** 2))
        return cls((values - drift) / spread, centre + extent * drift, extent * spread)


def split_outputs(
    Y: Any, X: Any, rows: int, output_names: Iterable[str] | None, argument: str = "Y"
) -> tuple[dict[str, Column], Layout]:
    """Return each output by its name, and how one run's outputs are laid out."""
    if is_xarray(Y, "Dataset") or is_xarray(Y, "DataArray"):
        columns, layout = _xarray_columns(Y, X, rows)
    else:
        columns, layout = _columns(Y, argument)
        _require_rows(columns, layout, rows, argument)
        require_aligned(Y, X, argument)
    names = _names(columns, layout.shape, output_names)
    ordered = in_named_order(columns, names, "Y")
    if layout.dims and any(a is not b for a, b in zip(ordered, columns, strict=True)):
        raise InputError(
            "output_names has the labels of Y in another order. Leave it out, and order Y by its "
            "coordinates with Y.sel."
        )
    return dict(zip(names, ordered, strict=True)), layout


def _require_rows(columns: list[Column], layout: Layout, rows: int, argument: str = "Y") -> None:
    if not columns:
        raise InputError(f"{argument} has no columns. Give at least one output.")
    if (given := len(columns[0].values)) != rows:
        remedy = "Pass its transpose." if layout.shape[-1] == rows else "Give one row a run."
        raise InputError(f"{argument} has {given} rows, but X has {rows}. {remedy}")


def _xarray_columns(Y: Any, X: Any, rows: int) -> tuple[list[Column], Layout]:
    """Read a field, or the fields of a Dataset one after another."""
    is_dataset = isinstance(Y, Mapping)
    fields, columns = list(Y.values()) if is_dataset else [Y], []
    if not fields:
        raise InputError("Y has no variables. Give at least one output.")
    for field in fields:
        runs = row_dimension(field, X, rows)
        values, headers, layout = read_field(field, runs, is_among_others=len(fields) > 1)
        own = _flattened(values)[0]
        _require_rows(own, layout, rows)
        require_same_labels(field.indexes.get(runs), row_labels(X), "Y", "X")
        if headers is not None:
            own = [replace(c, header=header) for c, header in zip(own, headers, strict=True)]
        columns += own
    return columns, layout if len(fields) == 1 else Layout((len(columns),))


def _columns(Y: Any, argument: str) -> tuple[list[Column], Layout]:
    if named_columns(Y, argument) is not None or hasattr(Y, "toarray"):
        columns = split_columns(Y, argument)
    elif name := header_of(Y):
        columns = split_columns({name: Y}, argument)
    elif (array := as_array(Y, argument)).ndim:
        return _flattened(array)
    else:
        raise InputError(f"{argument}={Y!r} is not a table. Give an array with one row a run.")
    return columns, Layout((len(columns),))


def _flattened(array: NDArray[Any]) -> tuple[list[Column], Layout]:
    shape = array.shape[1:] or (1,)
    return split_columns(array.reshape(len(array), prod(shape)), "Y"), Layout(shape)


def _names(columns: list[Column], shape: tuple[int, ...], given: Any) -> list[str]:
    if given is None:
        pairs = zip(columns, Layout(shape).positional_names(), strict=True)
        given = [place if column.header is None else column.header for column, place in pairs]
    return distinct_names(given, len(columns), "Y")
