"""Reading MATLAB files of versions 5 to 7."""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.tables.formats.arrays import from_bundle
from hofdkit.tables.formats.packing import damage_reported
from hofdkit.tables.limits import Limit
from hofdkit.tables.table import ReadOptions, Table

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(data: bytes, options: ReadOptions) -> Table:
    """Read the arrays of a MATLAB file, those within structs too."""
    from scipy.io import loadmat, whosmat

    file: Any = io.BytesIO(data)
    with damage_reported("MATLAB"):
        Limit.BYTES.check(sum(_unpacked_sizes(data)))
        with suppress(TypeError):  # SciPy cannot list a file that holds a table or a string.
            sizes = [math.prod(shape) for _, shape, _ in whosmat(file)]
            Limit.CELLS.check(sum(sizes))
        variables = loadmat(file, simplify_cells=True)
        arrays = dict(_flattened({k: v for k, v in variables.items() if not k.startswith("__")}))
    return from_bundle(arrays, options)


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


def _flattened(
    variables: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, NDArray[Any] | None]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, np.ndarray):
            yield prefix + name, None
        elif value.dtype == object and all(isinstance(cell, str) for cell in value.flat):
            yield prefix + name, value.astype(str)
        else:
            yield prefix + name, value
