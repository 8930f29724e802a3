"""Reading a file of any supported format into a `Table`."""

import gzip
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hofdkit.errors import InputError, name_lines
from hofdkit.remarks import Remark, message_of
from hofdkit.tables import binary
from hofdkit.tables.columns import with_types
from hofdkit.tables.roles import columns_aside
from hofdkit.tables.summaries import summary_lines
from hofdkit.tables.table import ReadOptions, Table, about
from hofdkit.tables.text.bulk import read_bulk
from hofdkit.tables.text.decoding import decode
from hofdkit.tables.text.layout import lay_out
from hofdkit.tables.text.splitting import split

_SUMMARIES = (
    "Skipped {lines}: totals, means or bounds, to judge by their labels or values. "
    "If they are runs, label them like the others."
)


def read_file(path: str, options: ReadOptions) -> Table:
    """Read a file, or standard input for '-'. Its content tells its format; its name does not."""
    notes: list[Remark] = []
    with blamed_on(source_name(path)):
        untyped = _untyped(read_bytes(path), options, notes)
        table = with_types(untyped, options)
        if not options.are_new_rows and (lines := summary_lines(table)):
            untyped.notes.append(Remark("summary_rows", _SUMMARIES, lines=name_lines(lines)))
            untyped.frame = untyped.frame.drop(index=lines)
            table = with_types(untyped, options)
    table.source, table.notes = source_name(path), notes + table.notes
    aside = columns_aside(table.frame)
    # A faulty column looks like free text, but must not be dropped as such.
    table.aside = {name: reason for name, reason in aside.items() if name not in table.faults}
    return table


def source_name(path: str) -> str:
    """Give what messages call a file."""
    return "standard input" if path == "-" else path


@contextmanager
def blamed_on(source: str) -> Iterator[None]:
    """Start the message of any `InputError` with what it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(about(source, message_of(error))) from error


def read_bytes(path: str) -> bytes:
    """Read a whole file, or standard input for '-', and undo gzip."""
    try:
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the path of a file that you can read.") from None
    if data.startswith(b"\x1f\x8b"):
        with binary.damage_reported("gzip"):
            return gzip.decompress(data)
    return data


def _untyped(data: bytes, options: ReadOptions, notes: list[Remark]) -> Table:
    if data.startswith(b"\x93NUMPY"):
        return binary.from_frame(binary.read_array(data), options)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:1024]):
        return binary.from_frame(binary.read_parquet(data), options)
    if data.startswith(b"PK\x03\x04"):
        return lay_out(binary.read_workbook(data, options, notes), options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an xls or a locked workbook. Save it as plain xlsx or CSV.")
    text = decode(data, options.encoding, notes)
    return read_bulk(text, options) or lay_out(split(text, options), options)
