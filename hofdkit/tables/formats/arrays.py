"""From named arrays to a table: which axis counts the runs, and which arrays are outputs."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.errors import InputError
from hofdkit.remarks import Remark
from hofdkit.tables.formats.frames import cell_text, from_frame
from hofdkit.tables.limits import check_shape
from hofdkit.tables.naming import column_names
from hofdkit.tables.table import Field, ReadOptions, Table

_INPUTS = re.compile(
    r"(?:.*\.)?(?:x|inputs?|param(?:eter)?s?(?:_values)?|samples?|design|doe|theta|factors)", re.I
)
_OUTPUTS = re.compile(r"(?:.*\.)?(?:y|out(?:put|come)?s?|results?|responses?|targets?|qoi)", re.I)
_NAMES = re.compile(r"(?:.*\.)?(?:\w*names|labels|columns)", re.I)
_TURNED = "The runs are taken to lie along a later axis of {names:list5}, of length {runs}."
_UNUSED = "Passed over {names:list5}: no real numbers or text for each of the {runs} runs."


@dataclass(frozen=True)
class RunArray:
    """An array whose first axis counts the runs. `dims` names its other axes, if the file does."""

    values: NDArray[Any]
    dims: tuple[str, ...] = ()
    coords: Mapping[str, NDArray[Any]] = field(default_factory=dict)


def from_bundle(arrays: Mapping[str, NDArray[Any] | None], options: ReadOptions) -> Table:
    """Make a table of arrays whose axes have no names. None stands for what cannot be read."""
    usable = {name: a for name, a in arrays.items() if a is not None and a.dtype.kind in "biufUSM"}
    numeric = [a for a in usable.values() if a.dtype.kind in "biuf" and a.ndim and a.size]
    if not numeric:
        raise InputError(
            "It holds no array of real numbers. Save plain arrays, such as X and Y, with a row "
            "for each run, rather than tables or other objects."
        )
    runs = _count_runs(numeric, options.runs)
    labels = [a for name, a in usable.items() if _NAMES.fullmatch(name) and a.dtype.kind in "US"]
    found, turned = {}, []
    for name, array in usable.items():
        if runs in array.shape and array.size:
            turned += [name] * (array.shape[0] != runs and array.size > runs)
            values = np.moveaxis(array, array.shape.index(runs), 0)
            fitting = [each for each in labels if each.shape == values.shape[1:]]
            is_named = len(fitting) == 1 and values.ndim == 2 and _INPUTS.fullmatch(name)
            found[name] = (
                RunArray(values, (name,), {name: fitting[0]}) if is_named else RunArray(values)
            )
    if len(found) == 1 and (only := next(iter(found.values()))).values.ndim < 3 and not only.dims:
        table = from_frame(pd.DataFrame(native(only.values)), options)
    else:
        table = from_arrays(found, options)
    if turned:
        table.notes.append(Remark("runs_axis", _TURNED, names=turned, runs=runs))
    names = {name for name in usable if _NAMES.fullmatch(name)}
    return with_unused(table, [name for name in arrays if name not in {*found, *names}])


def with_unused(table: Table, names: list[str]) -> Table:
    """Add a note on the arrays that the table does not hold."""
    if names:
        table.notes.append(Remark("unused_arrays", _UNUSED, names=names, runs=len(table.frame)))
    return table


def native(values: NDArray[Any]) -> NDArray[Any]:
    """Give an array in this machine's byte order, which pandas needs."""
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _count_runs(arrays: list[NDArray[Any]], expected: int | None) -> int:
    """Take the length that the most values have an axis of. A tie goes to a leading axis."""
    values: Counter[int] = Counter()
    for array in sorted(arrays, key=np.size, reverse=True):
        values.update(dict.fromkeys(array.shape, array.size))
    if expected in values:
        return int(expected or 0)
    # Any column vector has an axis of length 1.
    return max(values, key=lambda length: (length > 1, values[length]))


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
    for name, array in arrays.items():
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
    named = [name for name in outputs if _OUTPUTS.fullmatch(name)]
    table.default_outputs = [
        column for name in named for column in table.arrays[name]
    ] or table.outputs
    return table


def _outputs(arrays: Mapping[str, RunArray], *, are_outputs: bool) -> list[str]:
    """Tell the outputs by the arrays' names, or else by their shapes."""
    numeric = [name for name, array in arrays.items() if array.values.dtype.kind in "biuf"]
    wide = [name for name in numeric if arrays[name].values[:1].size > 1]
    narrow = [name for name in numeric if name not in wide]
    inputs = [name for name in wide if _INPUTS.fullmatch(name) and arrays[name].values.ndim == 2]
    if inputs or are_outputs:
        return [name for name in numeric if name not in inputs]
    if not wide:
        return []  # An ordinary table, in which 'y' may be a coordinate.
    if named := [name for name in numeric if _OUTPUTS.fullmatch(name)]:
        return named + [name for name in wide if arrays[name].values.ndim > 2]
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
