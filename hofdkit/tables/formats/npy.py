"""Reading NumPy's npy and npz files. Pickled objects are never loaded, since that runs code."""

import io
import math
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from hofdkit.errors import InputError
from hofdkit.tables.arrays.frames import from_frame
from hofdkit.tables.arrays.spreading import RunArray, from_arrays, native
from hofdkit.tables.arrays.variables import from_variables
from hofdkit.tables.formats.packing import damage_reported, open_zip
from hofdkit.tables.limits import Tally
from hofdkit.tables.table import ReadOptions, Table


def read_npy(data: bytes, options: ReadOptions) -> Table:
    """Read one array: a table, or with more than two axes a field of outputs."""
    with damage_reported("npy"):
        array = load_array(io.BytesIO(data), Tally(len(data)))
    if not array.ndim or array.dtype.kind == "c" or (array.dtype.names and array.ndim > 1):
        raise InputError(
            f"The array has shape {array.shape} and type {array.dtype}. "
            "Save real numbers, with a row for each run."
        )
    fields = {name: array[name] for name in array.dtype.names or ()}
    if any(each.ndim > 1 or each.dtype.names for each in fields.values()):
        return from_variables(fields, options)
    if array.ndim > 2 and array.size:
        return from_arrays({"y": RunArray(array)}, options, ["y"])
    with damage_reported("npy"):
        return from_frame(pd.DataFrame(native(array)), options)


def read_npz(data: bytes, options: ReadOptions) -> Table:
    """Read the arrays that `numpy.savez` wrote."""
    archive, tally, arrays = open_zip(data), Tally(len(data)), dict[str, Any]()
    with damage_reported("npz"):
        for member in archive.namelist():
            file = archive.open(member)
            array = None if _declared(file)[1].hasobject else load_array(file, tally)
            if array is not None and array.dtype.names:
                arrays |= {column: array[column] for column in array.dtype.names}
            else:
                arrays[member.removesuffix(".npy")] = array
    return from_variables(arrays, options)


def load_array(file: IO[bytes], tally: Tally) -> NDArray[Any]:
    """Load an npy file once its declared size is checked."""
    shape, dtype = _declared(file)
    tally.add(math.prod(shape), dtype.itemsize)
    return npy_format.read_array(file, allow_pickle=False)


def _declared(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    # The later versions differ from the second only in how they encode the names of columns.
    is_first = npy_format.read_magic(file) == (1, 0)
    read = npy_format.read_array_header_1_0 if is_first else npy_format.read_array_header_2_0
    shape, _, dtype = read(file)
    file.seek(0)
    return shape, dtype
