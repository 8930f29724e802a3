"""Opening packed files within the reader's limits, and refusing those that cannot be read."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from hofdkit.errors import InputError
from hofdkit.tables.limits import Limit, check_unpacking

# The modules are imported on demand, since some builds of Python lack one.
COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_CHUNK_BYTES = 2**22


def refusal(kind: str, remedy: str = "Save the table as CSV or Parquet.") -> InputError:
    """Word the error for a format that is not read."""
    return InputError(f"This is {kind}. That format is not read. {remedy}")


@contextmanager
def damage_reported(kind: str, remedy: str = "Save it again.") -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one clear error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and conventions, which do not matter.
            yield
    except (MemoryError, ImportError, InputError):
        raise
    except Exception as error:
        raise InputError(f"This {kind} file cannot be read ({error}). {remedy}") from error


def unpacked(data: bytes) -> bytes:
    """Undo any compression. It declares no size, so a first pass measures it and keeps nothing."""
    module = next((name for mark, name in COMPRESSIONS.items() if re.match(mark, data)), None)
    if module is None:
        return data
    packed, size, lines, unbroken = io.BytesIO(data), 0, 0, 0
    with damage_reported(module), import_module(module).open(packed) as stream:
        chunk = stream.read(_CHUNK_BYTES)
        is_text = b"\0" not in chunk
        while chunk:
            size += len(chunk)
            check_unpacking(size, packed.tell())
            if is_text:
                ends = chunk.count(b"\n") or chunk.count(b"\r")
                lines, unbroken = lines + ends, 0 if ends else unbroken + len(chunk)
                Limit.ROWS.check(lines)
                Limit.LINE.check(unbroken)
            chunk = stream.read(_CHUNK_BYTES)
        stream.seek(0)
        return bytes(stream.read(size))


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open a zip archive. `zipfile` unpacks no more of a member than the size that it declares."""
    with damage_reported("zip, npz, ods or xlsx"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacking(sum(member.file_size for member in archive.infolist()), len(data))
    return archive
