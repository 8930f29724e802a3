"""Making an array of anything like one, without losing a mask."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.errors import InputError


def as_array(values: Any, argument: str) -> NDArray[Any]:
    """Return a plain array, with NaN or None for each masked cell."""
    try:
        array = np.asanyarray(_unmasked(values) if holds_mask(values) else values)
    except ValueError as error:
        raise InputError(
            f"The rows of {argument} differ in length. Make them equal, with NaN for a missing "
            "value."
        ) from error
    if isinstance(array, np.ma.MaskedArray):  # As a NetCDF variable gives.
        return _filled(array)
    if array.dtype.kind in "US":  # NumPy turns a list of numbers and text into all text.
        return np.asarray(_unmasked(values) if holds_mask(values) else values, object)
    return np.asarray(array)


def holds_mask(values: Any) -> bool:
    """Whether this is a masked array, or has one among its rows or cells."""
    if not isinstance(values, list | tuple):
        return isinstance(values, np.ma.MaskedArray)
    nests = (list, tuple, np.ma.MaskedArray)
    is_nested = any(issubclass(kind, nests) for kind in set(map(type, values)))
    return is_nested and any(map(holds_mask, values))


def _unmasked(values: Any) -> Any:
    if isinstance(values, list | tuple):
        return [_unmasked(part) for part in values]
    if isinstance(values, np.ma.MaskedArray):
        return _filled(values) if values.ndim else None if values.mask else values.item()
    return values


def _filled(values: "np.ma.MaskedArray[Any, Any]") -> NDArray[Any]:
    data, mask = np.asarray(values.data), np.ma.getmaskarray(values)
    if data.dtype.kind in "US":
        data = data.astype(object)
    if not mask.any():
        return data
    if data.dtype.kind in "mM":
        return np.where(mask, np.array("NaT", data.dtype), data)
    return np.where(mask, np.nan if data.dtype.kind == "f" else np.array(None), data)
