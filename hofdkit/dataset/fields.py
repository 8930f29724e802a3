"""xarray's arrays, which narwhals does not read: tables with labelled columns, and fields."""

import sys
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Floats
from hofdkit.errors import InputError, import_extra

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Layout:
    """How the outputs of one run are arranged.

    Attributes
    ----------
    shape : tuple of int
    dims : tuple
        The dimensions of an xarray field, without that of the runs. Empty for any other Y.
    coords : mapping
        Its coordinates that do not vary with the run: xarray's own, or as `plain_coords` has them.
    """

    shape: tuple[int, ...]
    dims: tuple[Hashable, ...] = ()
    coords: Mapping[Any, Any] = field(default_factory=dict)

    def positional_names(self) -> list[str]:
        """Name the outputs by their places: "y1" to "ym", or "y[0,0]" and so on."""
        if len(self.shape) == 1:
            return [f"y{k + 1}" for k in range(self.shape[0])]
        return [f"y[{','.join(map(str, place))}]" for place in np.ndindex(self.shape)]

    def plain_coords(self) -> dict[str, tuple[tuple[str, ...], NDArray[Any], Mapping[Any, Any]]]:
        """Return each coordinate's dimensions, values and attributes, without needing xarray."""
        plain = {}
        for name, own in self.coords.items():
            dims, values, attrs = (
                own if isinstance(own, tuple) else (own.dims, own.values, own.attrs)
            )
            # The levels of a stacked index are coordinates of their own.
            if not (values.dtype == object and values.size and isinstance(values.flat[0], tuple)):
                plain[str(name)] = tuple(map(str, dims)), values, attrs
        return plain

    def labelled(self, values: Floats, name: str, outputs: Sequence[str]) -> "xr.DataArray":
        """Return `values`, of this shape, with the coordinates or else the names of `outputs`."""
        dims, coords = self.dims or None, self.coords
        if not self.dims and len(self.shape) == 1:
            dims, coords = ("output",), {"output": list(outputs)}
        array: xr.DataArray = import_extra("xarray", "netcdf").DataArray(values, coords, dims, name)
        return array

    def dataset(
        self, maps: Mapping[str, Floats], terms: list[str], outputs: Sequence[str]
    ) -> "xr.Dataset":
        """Label maps (m,), and those (t, m) of each of these terms."""
        plain = self.labelled(np.zeros(self.shape), "", outputs)
        if taken := sorted({"term", *maps} & {*map(str, plain.dims), *map(str, plain.coords)}):
            raise InputError(
                f"The maps need the name {taken[0]!r}, which a coordinate of the outputs has. "
                "Rename that, or take one map at a time with `to_xarray`."
            )
        variables = {
            name: (
                ("term",) * (own.ndim - 1) + plain.dims,
                own.reshape(*own.shape[:-1], *self.shape),
            )
            for name, own in maps.items()
        }
        dataset: xr.Dataset = import_extra("xarray", "netcdf").Dataset(variables, plain.coords)
        return dataset.assign_coords(term=np.array(terms, str))


def is_xarray(value: Any, kind: str) -> bool:
    """Whether this is a "DataArray" or a "Dataset". If so, xarray is imported already."""
    return isinstance(value, getattr(sys.modules.get("xarray"), kind, ()))


def rows_first(table: Any, wanted: Collection[str] = ()) -> Any:
    """Turn a 2-D DataArray whose first dimension plainly holds the columns."""
    if table.ndim != 2:
        return table
    labels = [table.indexes.get(dim) for dim in table.dims]
    known = [index is not None and any(str(k) in wanted for k in index) for index in labels]
    is_text = [index is not None and index.inferred_type == "string" for index in labels]
    if known[0] != known[1] and is_text[known.index(True)]:
        is_turned = known[0]
    else:
        # Runs may have names too, but then they outnumber the inputs.
        is_turned = is_text[0] and not is_text[1] and table.shape[0] <= table.shape[1]
    return table.T if is_turned else table


def labelled_columns(table: Any, wanted: Collection[str]) -> list[tuple[Any, Any]] | None:
    """Return the columns of a 2-D DataArray with their labels, or None if they have none."""
    table = rows_first(table, wanted)
    if table.ndim != 2 or table.dims[1] not in table.indexes:
        return None
    return list(zip(_spelt(table[table.dims[1]].values), table.values.T, strict=True))


def read_field(
    array: Any, runs: Hashable, is_among_others: bool
) -> tuple[NDArray[Any], list[str] | None, Layout]:
    """Return the values with the runs first, the outputs' names if it gives any, and the layout."""
    array = array.transpose(runs, ...)
    dims, name = array.dims[1:], array.name
    if not dims:
        return array.values, None if name is None else [str(name)], Layout((1,))
    along_runs = [key for key, coordinate in array.coords.items() if runs in coordinate.dims]
    layout = Layout(array.shape[1:], dims, array.drop_vars(along_runs).coords.to_dataset().coords)
    labels = {dim: _spelt(array[dim].values) for dim in dims if dim in array.indexes}
    labels = {dim: own for dim, own in labels.items() if len(set(own)) == len(own)}
    if not is_among_others and (len(dims) == 1 or not labels):
        return array.values, labels.get(dims[0]), layout
    axes = [[f"{dim}={at}" for at in labels.get(dim, range(array.sizes[dim]))] for dim in dims]
    stem = "y" if name is None else name
    return array.values, [f"{stem}[{','.join(place)}]" for place in product(*axes)], layout


def _spelt(coordinate: NDArray[Any]) -> list[str]:
    if coordinate.dtype.kind == "M":
        return list(map(str, np.datetime_as_string(coordinate, unit="auto")))
    return [label.decode() if isinstance(label, bytes) else str(label) for label in coordinate]
