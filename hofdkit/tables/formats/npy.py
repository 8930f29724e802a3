"""Reading NumPy's npy and npz files. Pickled objects are never loaded, since that runs code."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from hofdkit.errors import InputError
from hofdkit.tables.formats.arrays import RunArray, from_arrays, native
from hofdkit.tables.formats.bundles import from_bundle
from hofdkit.tables.formats.frames import from_frame
from hofdkit.tables.formats.packing import damage_reported
from hofdkit.tables.limits import Limit
from hofdkit.tables.table import ReadOptions, Table


def read_npy(data: bytes, options: ReadOptions) -> Table:
    """Read one array: a table, or with more than two axes a field of outputs."""
    array = load_array(data)
    if not array.ndim or array.dtype.kind == "c" or (array.dtype.names and array.ndim > 1):
        raise InputError(
            f"The array has shape {array.shape} and type {array.dtype}. "
            "Save real numbers, with a row for each run."
        )
    fields = {name: array[name] for name in array.dtype.names or ()}
    if any(each.ndim > 1 or each.dtype.names for each in fields.values()):
        return from_bundle(fields, options)
    if array.ndim > 2 and array.size:
        return from_arrays({"y": RunArray(array)}, options, ["y"])
    with damage_reported("npy"):
        return from_frame(pd.DataFrame(native(array)), options)


def load_array(data: bytes) -> NDArray[Any]:
    """Load the bytes of an npy file."""
    with damage_reported("npy"):
        shape, dtype = _declared(io.BytesIO(data))
        Limit.CELLS.check(math.prod(shape))
        Limit.BYTES.check(math.prod(shape) * dtype.itemsize)
        return npy_format.read_array(io.BytesIO(data), allow_pickle=False)


def read_npz(archive: zipfile.ZipFile, options: ReadOptions) -> Table:
    """Read the arrays that `numpy.savez` wrote."""
    arrays: dict[str, NDArray[Any] | None] = {}
    with damage_reported("npz"):
        declared = {member: _declared(archive.open(member)) for member in archive.namelist()}
        Limit.CELLS.check(sum(math.prod(shape) for shape, _ in declared.values()))
        Limit.BYTES.check(sum(math.prod(shape) * t.itemsize for shape, t in declared.values()))
        for member, (_, dtype) in declared.items():
            name = member.removesuffix(".npy")
            array = None if dtype.hasobject else npy_format.read_array(archive.open(member))
            if array is not None and dtype.names:
                arrays |= {column: array[column] for column in dtype.names}
            else:
                arrays[name] = array
    return from_bundle(arrays, options)


def _declared(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    # The later versions differ from the second only in how they encode the names of columns.
    is_first = npy_format.read_magic(file) == (1, 0)
    read = npy_format.read_array_header_1_0 if is_first else npy_format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype
