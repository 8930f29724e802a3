"""Reading MATLAB files: up to version 7 with SciPy, and version 7.3 as the HDF5 that it is."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from hofdkit.tables.arrays.variables import from_variables
from hofdkit.tables.formats.hdf5 import open_hdf5, require_inside
from hofdkit.tables.formats.packing import damage_reported
from hofdkit.tables.limits import Limit, Tally, check_unpacking
from hofdkit.tables.table import ReadOptions, Table

_HEADER_BYTES = 128
_COMPRESSED = 15
_NUMBERS = ("double", "single", "logical", "int", "uint")


def read_mat(data: bytes, options: ReadOptions) -> Table:
    """Read the variables of a file of versions 5 to 7."""
    with damage_reported("MATLAB"):
        check_unpacking(sum(_unpacked_sizes(data)), len(data))
    return read_mat4(data, options)


def read_mat4(data: bytes, options: ReadOptions) -> Table:
    """Read a file of version 4, which is never packed, or one whose size has been checked."""
    from scipy.io import loadmat, whosmat

    file: Any = io.BytesIO(data)
    with damage_reported("MATLAB"):
        with suppress(TypeError):  # SciPy cannot list a file that holds a table or a string.
            sizes = [math.prod(shape) for _, shape, _ in whosmat(file)]
            Limit.CELLS.check(sum(sizes))
        variables = loadmat(file, simplify_cells=True)
    return from_variables({k: v for k, v in variables.items() if not k.startswith("__")}, options)


def _unpacked_sizes(data: bytes) -> Iterator[int]:
    """Read each variable's size from its tag, which a compressed one has within."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    start = _HEADER_BYTES
    while start + tag.size <= len(data):
        kind, size = tag.unpack_from(data, start)
        start += tag.size
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(memoryview(data)[start:][:4096], tag.size)
            yield tag.unpack(inner)[1]
        else:
            yield size
        start += size


def read_mat73(data: bytes, options: ReadOptions) -> Table:
    """Read the variables of a file of version 7.3, as SciPy gives those of the others."""
    tally = Tally(len(data))
    with damage_reported("MATLAB"), open_hdf5(data, "matlab") as file:
        variables = {name: _value(file[name], tally) for name in file if not name.startswith("#")}
    return from_variables(variables, options)


def _value(item: Any, tally: Tally) -> Any:
    kind = np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item()
    if item.attrs.get("MATLAB_empty") or "MATLAB_sparse" in item.attrs:
        return None  # An empty array holds its shape in place of values.
    if not hasattr(item, "dtype"):
        # HDF5 sorts the fields, and this attribute has their own order.
        fields = [each.tobytes().decode() for each in item.attrs.get("MATLAB_fields", [])]
        names = (fields or list(item)) if kind == "struct" else []
        return {name: _value(item[name], tally) for name in names} or None
    require_inside(item.name, item)
    tally.add(item.size, item.dtype.itemsize)
    # MATLAB stores by columns, so the axes come in reverse.
    values = np.asarray(item).T
    if values.dtype == object:  # A cell array, or a field of an array of structs.
        cells = np.empty(values.shape, object)
        for place, reference in np.ndenumerate(values):
            cells[place] = _value(item.file[reference], tally)
        return cells.squeeze()
    if kind == "char":
        rows = values.reshape(len(values), -1).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows]).squeeze()
    # A table or a string is an object, whose numbers only point into a store of MATLAB's own.
    return values.squeeze() if kind.startswith(_NUMBERS) else None
