"""From arrays with a row for each run to a table: which of them are outputs, and their names."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.arrays.frames import cell_text, from_frame
from hofdkit.tables.limits import check_shape
from hofdkit.tables.naming import column_names
from hofdkit.tables.table import Field, ReadOptions, Table

INPUTS = re.compile(
    r"(?:.*\.)?(?:x|inputs?|param(?:eter)?s?(?:_values)?|samples?|design|doe|theta|factors)", re.I
)
OUTPUTS = re.compile(r"(?:.*\.)?(?:y|out(?:put|come)?s?|results?|responses?|targets?|qoi)", re.I)
_UNUSED = "Passed over {names:list5}: no real numbers or text for each of the {runs} runs."
_CLASH = (
    "{name!r} has a column {column!r} that differs from another of that name. "
    "Name the one table to read with {@sheet}."
)


@dataclass(frozen=True)
class RunArray:
    """An array whose first axis counts the runs. `dims` names its other axes, if the file does.

    A data frame stands for an array whose columns have names and types of their own.
    """

    values: Any
    dims: tuple[str, ...] = ()
    coords: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @property
    def is_frame(self) -> bool:
        """Whether the values are a data frame."""
        return isinstance(self.values, pd.DataFrame)

    @property
    def has_numbers(self) -> bool:
        """Whether any column holds numbers."""
        dtypes = self.values.dtypes if self.is_frame else [self.values.dtype]
        return any(dtype.kind in "biuf" for dtype in dtypes)


def with_unused(table: Table, names: list[str]) -> Table:
    """Add a note on the arrays that the table does not hold."""
    if names:
        table.notes.append(Remark("unused_arrays", _UNUSED, names=names, runs=len(table.frame)))
    return table


def native(values: NDArray[Any]) -> NDArray[Any]:
    """Give an array in this machine's byte order, which pandas needs."""
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def from_arrays(
    arrays: Mapping[str, RunArray],
    options: ReadOptions,
    outputs: Collection[str] | None = None,
    labels: Collection[str] = (),
) -> Table:
    """Give each cell of each array a column.

    `outputs` and `labels` name arrays, where the format tells which are outputs or name the runs.
    """
    runs = len(next(iter(arrays.values())).values)
    check_shape(runs, sum(array.values[:1].size for array in arrays.values()))
    if outputs is None:
        others = {name: array for name, array in arrays.items() if name not in labels}
        outputs = _outputs(others, are_outputs=options.runs is not None)
    frames, columns, fields = [], {}, {}
    held: dict[str, pd.Series[Any]] = {}
    for name, array in arrays.items():
        if array.is_frame:
            frames.append(_new_columns(name, array.values, held))
            columns[name] = list(frames[-1].columns)
            continue
        cells = native(array.values).reshape(runs, -1)
        title = " ".join(cell_text(name).split())
        if cells.shape[1] == 1:
            columns[name] = [title]
        elif name not in outputs and array.values.ndim == 2:
            columns[name] = _input_names(title, array)
        else:
            fields[title] = _field(title, array)
            columns[name] = list(fields[title].columns)
        is_flag = cells.dtype.kind == "b" and name in outputs
        frames.append(
            pd.DataFrame(cells.astype(float) if is_flag else cells, columns=columns[name])
        )
    frame = pd.concat(frames, axis=1)
    if options.names and len(options.names) != frame.shape[1]:
        inputs = [column for name in arrays if name not in outputs for column in columns[name]]
        given = dict(zip(inputs, column_names(None, options, len(inputs)), strict=True))
        options = replace(options, names=[given.get(name, name) for name in frame.columns])
    written = list(frame.columns)
    table = from_frame(frame, options)
    final = dict(zip(written, table.names, strict=True))
    table.arrays = {name: [final[column] for column in columns[name]] for name in arrays}
    table.fields = [
        replace(f, columns=tuple(map(final.__getitem__, f.columns))) for f in fields.values()
    ]
    table.outputs = [column for name in arrays if name in outputs for column in table.arrays[name]]
    named = [name for name in outputs if OUTPUTS.fullmatch(name)]
    table.default_outputs = [
        column for name in named for column in table.arrays[name]
    ] or table.outputs
    return table


def _new_columns(name: str, frame: pd.DataFrame, held: "dict[str, pd.Series[Any]]") -> pd.DataFrame:
    """Leave out the columns that an earlier frame has too, such as the runs' names."""
    shared = [column for column in frame.columns if column in held]
    for column in shared:
        if not held[column].equals(frame[column]):
            raise InputError(phrase(_CLASH, name=name, column=column))
    held |= {column: frame[column] for column in frame.columns}
    return frame.drop(columns=shared)


def _outputs(arrays: Mapping[str, RunArray], *, are_outputs: bool) -> list[str]:
    """Tell the outputs by the arrays' names, or else by their shapes."""
    numeric = [name for name, array in arrays.items() if array.has_numbers]
    wide = [name for name in numeric if arrays[name].values[:1].size > 1]
    narrow = [name for name in numeric if name not in wide]
    inputs = [name for name in wide if INPUTS.fullmatch(name) and arrays[name].values.ndim == 2]
    if inputs or are_outputs:
        return [name for name in numeric if name not in inputs]
    if not wide:
        return []  # An ordinary table, in which 'y' may be a coordinate.
    if named := [name for name in numeric if OUTPUTS.fullmatch(name)]:
        return named + [name for name in wide if arrays[name].values.ndim > 2]
    if any(arrays[name].is_frame for name in wide):
        return []  # A data frame may hold inputs, outputs or both.
    if len(narrow) == len(wide) == 1 and arrays[wide[0]].values.ndim == 2:
        return [] if arrays[wide[0]].dims else narrow
    return [name for name in wide if narrow or arrays[name].values.ndim > 2]


def _input_names(name: str, array: RunArray) -> list[str]:
    labels = array.coords.get(array.dims[0]) if array.dims else None
    if labels is not None and labels.dtype.kind in "USO":
        return list(map(cell_text, labels.tolist()))
    stem = "x" if name == "X" else name
    return [f"{stem}{number}" for number in range(1, array.values.shape[1] + 1)]


def _field(name: str, array: RunArray) -> Field:
    shape = array.values.shape[1:]
    dims = array.dims or tuple(f"dim_{axis}" for axis in range(len(shape)))
    axes = []
    for dim, length in zip(dims, shape, strict=True):
        labels = _labels(array.coords.get(dim), length)
        axes.append([f"{cell_text(dim)}={label}" for label in labels] if array.dims else labels)
    columns = tuple(f"{name}[{','.join(place)}]" for place in product(*axes))
    return Field(name=name, dims=dims, shape=shape, coords=dict(array.coords), columns=columns)


def _labels(coordinate: NDArray[Any] | None, length: int) -> list[str]:
    """Spell a coordinate briefly. One that does not tell the places apart yields to positions."""
    labels: list[str] = []
    if coordinate is not None and coordinate.dtype.kind == "M":
        labels = np.datetime_as_string(coordinate, unit="auto").tolist()
    elif coordinate is not None and coordinate.dtype.kind == "f":
        labels = [str(value).removesuffix(".0") for value in coordinate]
    elif coordinate is not None:
        labels = [" ".join(cell_text(value).split()) for value in coordinate.tolist()]
    return labels if len(set(labels)) == length else list(map(str, range(length)))
