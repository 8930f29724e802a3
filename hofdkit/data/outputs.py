"""Taking the outputs out of Y, and standardising one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.data.arguments import distinct_names, require_aligned
from hofdkit.data.columns import Column, split_columns
from hofdkit.errors import InputError


@dataclass(frozen=True)
class Output:
    """An output as centre + scale × `values` (n,), which have mean 0 and variance 1."""

    values: Floats
    centre: float
    scale: float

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
    Y: Any, X: Any, rows: int, output_names: Iterable[str] | None
) -> tuple[dict[str, Column], tuple[int, ...]]:
    """Return each output by its name, and the shape of one run's outputs."""
    columns, shape = _columns(Y)
    if not columns:
        raise InputError("Y has no columns. Give at least one output.")
    if (given := len(columns[0].values)) != rows:
        remedy = "Pass its transpose." if shape[-1] == rows else "Give one row a run."
        raise InputError(f"Y has {given} rows, but X has {rows}. {remedy}")
    for part in Y.values() if isinstance(Y, Mapping) else [Y]:
        require_aligned(part, X, "Y")
    return dict(zip(_names(columns, shape, output_names), columns, strict=True)), shape


def _columns(Y: Any) -> tuple[list[Column], tuple[int, ...]]:
    if hasattr(Y, "to_frame") and len(Y.shape) == 1 and Y.name not in (None, ""):
        Y = Y.to_frame()
    is_table = isinstance(Y, Mapping) or hasattr(Y, "columns") or hasattr(Y, "toarray")
    if is_table or getattr(getattr(Y, "dtype", None), "names", None):
        columns = split_columns(Y, "Y")
        return columns, (len(columns),)
    try:
        array = np.asanyarray(Y)
    except ValueError as error:
        raise InputError(
            "The rows of Y differ in length. Make them equal, with NaN for a missing value."
        ) from error
    if array.dtype.kind in "US":
        array = np.asarray(Y, object)
    if not array.ndim:
        raise InputError(f"Y={Y!r} is not a table. Give an array with one row a run.")
    shape = array.shape[1:] or (1,)
    return split_columns(array.reshape(len(array), np.prod(shape)), "Y"), shape


def _names(columns: list[Column], shape: tuple[int, ...], given: Any) -> list[str]:
    if given is None and len(shape) > 1:
        given = [f"y[{','.join(map(str, place))}]" for place in np.ndindex(shape)]
    elif given is None:
        given = [f"y{k + 1}" if c.header is None else c.header for k, c in enumerate(columns)]
    return distinct_names(given, len(columns), "Y")
