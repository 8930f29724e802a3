"""Reading a file of any supported format into a `Table`."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hofdkit.errors import InputError, name_lines
from hofdkit.remarks.remark import Remark, message_of
from hofdkit.tables.columns import with_types
from hofdkit.tables.formats.ema import read_ema
from hofdkit.tables.formats.excel import open_xls, open_xlsx
from hofdkit.tables.formats.matlab import read_mat, read_mat4, read_mat73
from hofdkit.tables.formats.netcdf import read_netcdf
from hofdkit.tables.formats.npy import read_npy, read_npz
from hofdkit.tables.formats.octave import read_octave
from hofdkit.tables.formats.ods import open_ods
from hofdkit.tables.formats.packing import COMPRESSIONS, damage_reported, open_zip, unpacked
from hofdkit.tables.formats.parquet import read_parquet
from hofdkit.tables.formats.r import read_r
from hofdkit.tables.formats.sheets import Workbook, sheet_grid
from hofdkit.tables.formats.signatures import format_of, refusal
from hofdkit.tables.limits import Limit
from hofdkit.tables.roles import mark_roles
from hofdkit.tables.summaries import summary_lines
from hofdkit.tables.table import ReadOptions, Table, about
from hofdkit.tables.text.bulk import read_bulk
from hofdkit.tables.text.decoding import decode
from hofdkit.tables.text.layout import lay_out
from hofdkit.tables.text.splitting import split

_ARRAY_READERS = {
    "npy": read_npy,
    "mat": read_mat,
    "mat4": read_mat4,
    "mat73": read_mat73,
    "netcdf": read_netcdf,
    "octave": read_octave,
    "parquet": read_parquet,
    "r": read_r,
    "tar": read_ema,
}
_NO_TABLE = re.compile(r"/$|(?:^|/)(?:\.[^/]*|(?:readme|licen[cs]e)(?:\.\w+)?)$", re.IGNORECASE)
_OTHER_ZIPS = {"xl/workbook.bin": "an xlsb workbook", "word/document.xml": "a Word document"}
_CHUNK_BYTES = 2**24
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
        # Programs write arrays, and put no totals in them.
        lines = [] if options.are_new_rows or table.arrays else summary_lines(table)
        if options.keep_summaries:
            table.summaries = sorted({*table.summaries, *lines})
        elif lines:
            untyped.notes.append(Remark("summary_rows", _SUMMARIES, lines=name_lines(lines)))
            untyped.frame = untyped.frame.drop(index=lines)
            table = with_types(untyped, options)
    table.source, table.notes = source_name(path), notes + table.notes
    mark_roles(table)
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


def _untyped(
    data: bytes, options: ReadOptions, notes: list[Remark], *, is_member: bool = False
) -> Table:
    match format_of(data):
        case "text":
            text = decode(data, options.encoding, notes)
            return read_bulk(text, options) or lay_out(split(text, options), options)
        case "xls":
            return _from_book(open_xls(data), options, notes)
        case "zip":
            return _from_zip(data, options, notes, is_member=is_member)
        case kind if kind in COMPRESSIONS:
            raise refusal(f"a {kind} file within a packed file", "Unpack it once.")
        case kind:
            return _ARRAY_READERS[kind](data, options)


def _from_zip(data: bytes, options: ReadOptions, notes: list[Remark], *, is_member: bool) -> Table:
    archive = open_zip(data)
    members = archive.namelist()
    if members and all(name.endswith(".npy") for name in members):
        return read_npz(archive, options)
    if other := next(filter(None, map(_OTHER_ZIPS.get, members)), None):
        raise refusal(other)
    if any(name.startswith("xl/") for name in members):
        return _from_book(open_xlsx(data, archive), options, notes)
    if "content.xml" in members:
        return _from_book(open_ods(archive), options, notes)
    files = [name for name in members if not _NO_TABLE.search(name)]
    if len(files) != 1 or is_member:
        kind = "within a zip archive" if is_member else f"of {len(files)} files"
        raise refusal(f"a zip archive {kind}", "Unpack it, and give the table.")
    with damage_reported("zip"):
        member = archive.read(files[0])
    return _untyped(unpacked(member), options, notes, is_member=True)


def _from_book(book: Workbook, options: ReadOptions, notes: list[Remark]) -> Table:
    table = lay_out(sheet_grid(book, options, notes), options)
    table.sheets = list(book.sheets)
    return table
