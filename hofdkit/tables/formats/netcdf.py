"""Reading NetCDF files, both the classic kind and that which is built on HDF5."""

import io
import math
import re
from typing import Any

import numpy as np

from hofdkit.errors import InputError, import_extra
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.arrays.axes import likely_axes
from hofdkit.tables.arrays.spreading import INPUTS, RunArray, from_arrays, with_unused
from hofdkit.tables.formats.hdf5 import open_hdf5
from hofdkit.tables.formats.packing import damage_reported, refusal
from hofdkit.tables.limits import Tally
from hofdkit.tables.naming import select_one
from hofdkit.tables.table import Aside, ReadOptions, Table

_RUN_DIMENSION = re.compile(
    r"n?_?(?:ens(?:emble)?(?:_?member)?|member|run|reali[sz]ation|sample|experiment|scenario"
    r"|sim(?:ulation)?|number|case|trial|draw|index)s?(?:_?(?:id|number))?",
    re.IGNORECASE,
)
# netCDF4 has applied these, and xarray must not do so again.
_APPLIED = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "_Encoding"}
# From memory, the library reads a header in blocks, and fails where one passes the file's end.
_READ_AHEAD = 2**13
_CHOSEN = "The runs lie along the dimension {name!r}. Give {@run_dimension} for another."
_UNKNOWN = (
    "It is not clear which dimension counts the runs{count}: it has {sizes}. "
    "Name it with {@run_dimension}."
)


def read_netcdf(data: bytes, options: ReadOptions) -> Table:
    """Read the variables that have a value, or a field, for each run."""
    with damage_reported("NetCDF or HDF5"), _open(data) as dataset:
        if not dataset.data_vars:
            raise refusal("an HDF5 or NetCDF file with no variables outside its groups")
        run = _run_dimension(dataset, options)
        along = [name for name in dataset.coords if dataset[name].dims == (run,)]
        names = along + [name for name in dataset.data_vars if run in dataset[name].dims]
        arrays = {name: _run_array(dataset[name], run) for name in names}
        unused = [name for name in dataset.data_vars if name not in arrays]
    # Numbers that only label the runs are neither inputs nor outputs.
    is_label = run in arrays and _RUN_DIMENSION.fullmatch(run)
    table = from_arrays(arrays, options, labels=[run] if is_label else [])
    if is_label:
        table.aside[table.arrays[run][0]] = Aside.LABELS
    if len(dataset.sizes) > 1 and not options.run_dimension:
        table.notes.append(Remark("runs_axis", _CHOSEN, name=run))
    return with_unused(table, unused)


def _open(data: bytes) -> Any:
    xarray = import_extra("xarray", "netcdf")
    if data.startswith((b"CDF\x01", b"CDF\x02")):
        # SciPy notices when one of these is cut short.
        xarray.open_dataset(io.BytesIO(data), engine="scipy", decode_cf=False).close()
        data += bytes(_READ_AHEAD)
    elif not data.startswith(b"CDF"):
        open_hdf5(data, "netcdf").close()
    with import_extra("netCDF4", "netcdf").Dataset("runs.nc", memory=data) as file:
        tally = Tally(len(data))
        for each in file.variables.values():
            tally.add(math.prod(each.shape), np.dtype(each.dtype).itemsize)
        raw = xarray.Dataset({name: _unpacked(each) for name, each in file.variables.items()})
    # The ends of a coordinate's intervals are no variable of the runs.
    raw = raw.drop_vars(
        [str(raw[name].attrs.get("bounds")) for name in raw.coords], errors="ignore"
    )
    try:
        return xarray.decode_cf(raw, decode_timedelta=False)
    except (ValueError, OverflowError):  # Such as for 'months since 2000'.
        return xarray.decode_cf(raw, decode_timedelta=False, decode_times=False)


def _unpacked(variable: Any) -> tuple[Any, ...]:
    """Read a variable by netCDF4's rules. xarray knows no default fill value or valid range."""
    variable.set_auto_chartostring(False)
    values = variable[...]
    if np.ma.is_masked(values) and values.dtype.kind in "iuf":
        values = values.astype(values.dtype if values.dtype.kind == "f" else float).filled(np.nan)
    attributes = {key: variable.getncattr(key) for key in set(variable.ncattrs()) - _APPLIED}
    return variable.dimensions, np.asarray(values), attributes


def _run_dimension(dataset: Any, options: ReadOptions) -> str:
    variables = list(dataset.data_vars.values())
    sizes = {str(dim): size for each in variables for dim, size in each.sizes.items()}
    if options.run_dimension:
        option = phrase("{@run_dimension}")
        return select_one(options.run_dimension, list(sizes), option, "dimensions")
    named = list(filter(_RUN_DIMENSION.fullmatch, sizes))
    fitting = [dim for dim in named or sizes if sizes[dim] == options.runs]
    # Parameters have one value for each run, or are the columns of a matrix named for them.
    lone = {each.dims[0] for each in variables if each.ndim == 1}
    matrices = [each for each in variables if each.ndim == 2 and INPUTS.fullmatch(each.name)]
    near = {dim for each in variables if lone.intersection(each.dims) for dim in each.dims}
    linked = variables if matrices else [each for each in variables if near.intersection(each.dims)]
    likely = likely_axes({each.name: (each.dims, each.values) for each in linked})
    has_inputs = options.runs is None and (matrices or lone == set(likely))
    for candidates in named, fitting, likely if has_inputs else []:
        if len(candidates) == 1:
            return str(candidates[0])
    found = ", ".join(f"{dim!r} ({size})" for dim, size in sizes.items()) or "none"
    count = f", of which there are {options.runs}" if options.runs else ""
    raise InputError(phrase(_UNKNOWN, count=count, sizes=found))


def _run_array(variable: Any, run: str) -> RunArray:
    variable = variable.transpose(run, ...)
    dims = variable.dims[1:]
    coords = {dim: np.asarray(variable[dim]) for dim in dims if dim in variable.coords}
    return RunArray(np.asarray(variable), dims, coords)
