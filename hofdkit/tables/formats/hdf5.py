"""Opening the HDF5 files that NetCDF 4 and MATLAB 7.3 write."""

import io
from typing import Any

from hofdkit.errors import InputError, import_extra


def open_hdf5(data: bytes, extra: str) -> Any:
    """Open a file, unless it would lead the library to other files."""
    h5py = import_extra("h5py", extra)
    file = h5py.File(io.BytesIO(data), "r")

    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    for name, link in links.items():
        if not isinstance(link, h5py.SoftLink):
            require_inside(name, file[name] if isinstance(link, h5py.HardLink) else None)
    return file


def require_inside(name: str, item: Any) -> None:
    """Refuse an array whose values are kept in another file. None stands for a link to one."""
    if item is None or getattr(item, "external", None) or getattr(item, "is_virtual", False):
        raise InputError(
            f"{name!r} links to another file, and links are not followed. "
            "Save the values themselves in one file."
        )
