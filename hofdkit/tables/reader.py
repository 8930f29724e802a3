"""Reading a file of any supported format into a `Table`."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hofdkit.errors import InputError, name_lines
from hofdkit.remarks.remark import Remark, message_of
from hofdkit.tables.columns import with_types
from hofdkit.tables.formats.catalog import reader_for
from hofdkit.tables.formats.packing import unpacked
from hofdkit.tables.limits import Limit
from hofdkit.tables.roles import mark_roles
from hofdkit.tables.summaries import summary_lines
from hofdkit.tables.table import ReadOptions, Table, about

_CHUNK_BYTES = 2**24
_SUMMARIES = (
    "Skipped {lines}: totals, means or bounds, to judge by their labels or values. "
    "If they are runs, label them like the others."
)


def read_file(path: str, options: ReadOptions) -> Table:
    """Read a file, or standard input for '-'. Its content tells its format; its name does not."""
    with errors_about(source_name(path)):
        data = read_bytes(path)
        untyped = reader_for(data)(data, options)
        del data  # It may be as large as the table.
        table = with_types(untyped, options)
        # Programs write arrays, and put no totals in them.
        lines = [] if options.are_new_rows or table.arrays else summary_lines(table)
        if options.keep_summaries:
            table.summaries = sorted({*table.summaries, *lines})
        elif lines:
            untyped.notes.append(Remark("summary_rows", _SUMMARIES, lines=name_lines(lines)))
            untyped.frame = untyped.frame.drop(index=lines)
            table = with_types(untyped, options)
    table.source = source_name(path)
    mark_roles(table)
    return table


def source_name(path: str) -> str:
    """Give what messages call a file."""
    return "standard input" if path == "-" else path


@contextmanager
def errors_about(source: str) -> Iterator[None]:
    """Start the message of any `InputError` with what it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(about(source, message_of(error))) from error


def read_bytes(path: str) -> bytes:
    """Read a whole file, or standard input for '-', and undo its compression."""
    try:
        if path == "-":
            data = _drained(sys.stdin.buffer)
        else:
            with Path(path).open("rb") as file:
                Limit.BYTES.check(size := Path(path).stat().st_size)
                data = file.read() if size else _drained(file)
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the path of a file that you can read.") from None
    return unpacked(data)


def _drained(pipe: BinaryIO) -> bytes:
    held = io.BytesIO()
    while held.write(pipe.read(_CHUNK_BYTES)):
        Limit.BYTES.check(held.tell())
    return held.getvalue()
