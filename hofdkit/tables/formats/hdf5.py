"""Opening the HDF5 files that NetCDF 4 and MATLAB 7.3 write."""

import io
from typing import Any

from hofdkit.errors import InputError, import_extra


def open_hdf5(data: bytes, extra: str) -> Any:
    """Open a file, unless it would lead the library to other files."""
    h5py = import_extra("h5py", extra)
    file = h5py.File(io.BytesIO(data), "r")

    def leading_out(name: str, link: Any) -> str | None:
        if isinstance(link, h5py.SoftLink):
            return None
        return name if not isinstance(link, h5py.HardLink) or lies_outside(file[name]) else None

    if name := file.visititems_links(leading_out):
        raise link_refusal(name)
    return file


def lies_outside(item: Any) -> bool:
    """Tell whether an item is an array whose values are kept in another file."""
    return bool(getattr(item, "external", None) or getattr(item, "is_virtual", False))


def link_refusal(name: str) -> InputError:
    """Word the error for a variable that is kept elsewhere."""
    return InputError(
        f"{name!r} links to another file, and links are not followed. "
        "Save the values themselves in one file."
    )
