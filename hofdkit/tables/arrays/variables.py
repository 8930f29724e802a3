"""From a file's variables, nested in structs, lists and cells, to arrays with a row for each run.

A reader gives a dict for a struct, a list for a sequence of cells, an array or a data frame for
values, and None for what it cannot read. A frame with `MATRIX` in its attributes is a matrix
with names on its axes, either of which may count the runs.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.arrays.axes import likely_axes
from hofdkit.tables.arrays.frames import from_frame
from hofdkit.tables.arrays.spreading import (
    INPUTS,
    OUTPUTS,
    RunArray,
    from_arrays,
    native,
    with_unused,
)
from hofdkit.tables.limits import Limit
from hofdkit.tables.naming import matching, select_one
from hofdkit.tables.roles import UNNAMED_FIRST
from hofdkit.tables.table import ReadOptions, Table

MATRIX = "matrix"
_NAMES = re.compile(r"(?:.*\.)?(?:\w*names|labels|columns)", re.I)
_TRANSPOSED = "The runs are taken to lie along a later axis of {names:list5}, of length {runs}."
_UNKNOWN = (
    "It is not clear whether the arrays hold {counts} runs. Give the number, as in "
    "{@run_dimension=}."
)
_JOINED = "Took {names:list5} for more columns of {frames:list5}. Give {@sheet} for a table alone."
_OTHER_TABLES = "Give {@sheet} to read {names:list5} instead."


def from_variables(variables: Mapping[str, Any], options: ReadOptions) -> Table:
    """Make a table of variables whose axes have no names."""
    arrays = dict(flattened(_chosen(variables, options)))
    usable = {
        name: a
        for name, a in arrays.items()
        if isinstance(a, pd.DataFrame) or (a is not None and a.dtype.kind in "biufUSM")
    }
    runs = _count_runs(usable, options)
    labels = [
        a
        for name, a in usable.items()
        if _NAMES.fullmatch(name) and isinstance(a, np.ndarray) and a.dtype.kind in "US"
        if not OUTPUTS.fullmatch(re.sub("_?names$", "", name, flags=re.I))
    ]
    along = {name: a for name, a in usable.items() if runs in _lengths(a) and a.size}
    transposed = [name for name, a in along.items() if len(a) != runs and a.size > runs]
    found = {}
    for name, values in along.items():
        if isinstance(values, np.ndarray):
            # A square array lies as the inputs do.
            places = [axis for axis, length in enumerate(values.shape) if length == runs]
            values = np.moveaxis(values, places[-any(map(INPUTS.fullmatch, transposed))], 0)
        elif MATRIX in values.attrs:
            values = _from_matrix(name, values if len(values) == runs else values.T)
        fitting = [each for each in labels if each.shape == values.shape[1:]]
        is_named = len(fitting) == 1 and values.ndim == 2 and INPUTS.fullmatch(name)
        found[name] = (
            RunArray(values, (name,), {name: fitting[0]}) if is_named else RunArray(values)
        )
    if len(found) == 1 and (only := next(iter(found.values()))).values.ndim < 3 and not only.dims:
        frame = only.values if only.is_frame else pd.DataFrame(native(only.values))
        table = from_frame(frame, options)
    else:
        table = from_arrays(found, options)
    if transposed:
        table.notes.append(Remark("runs_axis", _TRANSPOSED, names=transposed, runs=runs))
    frames = [name for name, own in found.items() if own.is_frame]
    others = [name for name in found if name not in frames and name not in table.outputs]
    if frames and others:
        table.notes.append(Remark("joined_arrays", _JOINED, names=others, frames=frames))
    table.sheets = list(variables)
    unused = [n for n in arrays if n not in found and not (n in usable and _NAMES.fullmatch(n))]
    with_unused(table, unused)
    if others := [n for n in unused if isinstance(variables.get(n), pd.DataFrame)]:
        table.notes.append(Remark("other_tables", _OTHER_TABLES, names=others))
    return table


def from_nested_frame(frame: pd.DataFrame, nested: Collection[str], options: ReadOptions) -> Table:
    """Make a table of a frame whose `nested` columns have a list or a dict in each cell."""
    if not nested or frame.empty:
        return from_frame(frame, options)
    arrays: dict[str, Any] = {}
    for name in frame.columns:
        cells = list(frame[name]) if name in nested else frame[[name]]
        arrays |= flattened({str(name): cells})
    found = {name: RunArray(values) for name, values in arrays.items() if values is not None}
    _require_numbers(found)
    table = from_arrays(found, options)
    is_named = any(INPUTS.fullmatch(name) or OUTPUTS.fullmatch(name) for name in found)
    if table.outputs and not is_named and table.names[-1] not in table.outputs:
        # Lists of values may be outputs too, but the default is the last column, as in any table.
        table.default_outputs = []
        table.outputs.append(table.names[-1])
    return with_unused(table, [name for name in arrays if name not in found])


def _chosen(variables: Mapping[str, Any], options: ReadOptions) -> Mapping[str, Any]:
    names = list(variables)
    # The flag has no bearing on a file that holds nothing but arrays.
    has_tables = any(isinstance(each, dict | list | pd.DataFrame) for each in variables.values())
    if options.sheet and (has_tables or matching(options.sheet, names)):
        name = select_one(options.sheet, names, phrase("{@sheet}"), "variables")
        return {name: variables[name]}
    taken = matching(options.outputs_sheet, names) if options.outputs_sheet else []
    return {name: value for name, value in variables.items() if name not in taken}


def _lengths(array: Any) -> tuple[int, ...]:
    """Give the lengths of the axes that could count the runs."""
    is_table = isinstance(array, pd.DataFrame) and MATRIX not in array.attrs
    return tuple(array.shape[:1] if is_table else array.shape)


def _from_matrix(name: str, matrix: pd.DataFrame) -> pd.DataFrame:
    if isinstance(matrix.columns, pd.RangeIndex):
        count = matrix.shape[1]
        matrix.columns = pd.Index([f"{name}{k + 1}" if count > 1 else name for k in range(count)])
    is_labelled = not isinstance(matrix.index, pd.RangeIndex)
    return matrix.reset_index(names=UNNAMED_FIRST) if is_labelled else matrix


def _require_numbers(arrays: Collection[str]) -> None:
    if not arrays:
        raise InputError(
            "It holds no array of real numbers. Save plain arrays, such as X and Y, with a row "
            "for each run, or write the table as CSV."
        )


def _count_runs(arrays: Mapping[str, Any], options: ReadOptions) -> int:
    numeric = {
        name: (_lengths(a), a)
        for name, a in arrays.items()
        if RunArray(a).has_numbers and a.ndim and a.size
    }
    _require_numbers(numeric)
    known = {str(length) for lengths, _ in numeric.values() for length in lengths}
    for given in str(options.runs), str(options.run_dimension):
        if given in known:
            return int(given)
    shapes = [lengths for lengths, _ in numeric.values()]
    if options.are_new_rows and len(shapes) == 1 and shapes[0][1:] == (len(options.expected),):
        return shapes[0][0]  # However few the new rows are.
    best, *others = likely_axes(numeric)
    if others:
        counts = " or ".join(map(str, sorted([best, *others])))
        raise InputError(phrase(_UNKNOWN, counts=counts, run_dimension=str(min(best, *others))))
    return best


def flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give each array or data frame under a dotted name, and None for anything else."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype == object:
            value = value.tolist()
        elif isinstance(value, np.ndarray) and value.dtype.names and not value.dtype.hasobject:
            value = {key: value[key] for key in value.dtype.names}
        if isinstance(value, list):
            value = stacked(value)
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value if isinstance(value, np.ndarray | pd.DataFrame) else None


def stacked(cells: list[Any]) -> Any:
    """Join cells of one kind and shape along a first axis. An empty one is a missing value."""
    cells = [c.tolist() if isinstance(c, np.ndarray) and c.dtype == object else c for c in cells]
    cells = [stacked(cell) if isinstance(cell, list) else cell for cell in cells]
    filled = {k: cell for k, cell in enumerate(cells) if cell is not None and np.size(cell)}
    if filled and all(isinstance(cell, dict) for cell in filled.values()):
        keys = dict.fromkeys(key for cell in filled.values() for key in cell)
        Limit.CELLS.check(len(keys) * len(cells))
        return {key: [filled.get(k, {}).get(key) for k in range(len(cells))] for key in keys}
    arrays = {k: np.squeeze(np.asarray(cell)) for k, cell in filled.items()}
    kinds = {array.dtype.kind for array in arrays.values()}
    if not arrays or not (kinds == {"U"} or kinds <= set("biuf")):
        return None
    # A failed run may have left one NaN in place of a series.
    arrays = {k: a for k, a in arrays.items() if a.ndim or a == a} or arrays
    if len(shapes := {array.shape for array in arrays.values()}) > 1:
        return None
    shape = (len(cells), *shapes.pop())
    dtype = np.result_type(*{array.dtype for array in arrays.values()})
    dtype = dtype if dtype.kind in "Uf" else np.dtype(float)
    Limit.CELLS.check(math.prod(shape))
    Limit.BYTES.check(math.prod(shape) * dtype.itemsize)
    joined = np.full(shape, "" if dtype.kind == "U" else np.nan, dtype)
    joined[list(arrays)] = list(arrays.values())
    return joined
