"""The most that the reader takes on. A file's size is checked before memory is spent on it."""

from enum import Enum

import numpy as np

from hofdkit.errors import InputError

# Below this size, no file costs enough to be refused for how well it packs.
_SMALL_BYTES = 2**25
# Tables of numbers pack 3 to 30 times, and one line over and over 200 to 1000 times.
_MOST_PACKING = 100
_CHUNK_BYTES = 2**22


class Limit(Enum):
    """Each lies well above a table of a gigabyte, and above a field of 200,000 outputs."""

    BYTES = 2**32, "bytes once unpacked"
    CELLS = 250_000_000, "cells"
    ROWS = 50_000_000, "rows"
    COLUMNS = 1_000_000, "columns"
    LINE = 2**26, "characters on one line"
    # Such a cell takes ten times the memory of a bare number.
    SHEET_CELLS = 20_000_000, "cells in a workbook"

    def __init__(self, most: int, unit: str) -> None:
        self.most, self.unit = most, unit

    def check(self, count: int) -> None:
        """Refuse a count beyond this limit."""
        if count > self.most:
            raise InputError(
                f"It has more than {self.most:,} {self.unit}, which is the reader's limit. "
                "Save only the runs and the columns that you need."
            )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or too large."""
    Limit.ROWS.check(rows)
    Limit.COLUMNS.check(columns)
    Limit.CELLS.check(rows * columns)


def check_unpacking(unpacked: int, packed: int) -> None:
    """Refuse a file that unpacks to too many bytes, or to more than any table of its size does."""
    Limit.BYTES.check(unpacked)
    if unpacked > max(_SMALL_BYTES, _MOST_PACKING * packed):
        raise InputError(
            f"It unpacks to more than {_MOST_PACKING} times its size, which is the reader's "
            "limit. If it is a table, unpack it yourself, or save it without compression."
        )


def check_text(text: str) -> None:
    """Refuse text with too many lines or cells, or too long a line, without splitting it."""
    lines = text.count("\n")
    Limit.ROWS.check(lines)
    if len(text) > Limit.CELLS.most:
        Limit.CELLS.check(lines + max(map(text.count, ",;\t|")))
        Limit.CELLS.check(count_words(text.encode(errors="replace")))
    start, reach = 0, min(Limit.COLUMNS.most, Limit.LINE.most)
    while start + reach < len(text):
        end = text.rfind("\n", start, start + reach)
        if end < 0:
            end = text.find("\n", start)
            end = len(text) if end < 0 else end
            Limit.LINE.check(end - start)
            marks = [text.count(mark, start, end) for mark in ",;\t|"]
            Limit.COLUMNS.check(max(marks) or len(text[start:end].split(None, reach + 1)))
        start = end + 1


def count_words(data: bytes) -> int:
    """Count the cells of text that spaces divide, without making them."""
    # Each chunk overlaps the next by a byte, so that every end of a word is seen once.
    starts = range(0, len(data), _CHUNK_BYTES)
    chunks = (np.frombuffer(data[k : k + _CHUNK_BYTES + 1], np.uint8) > ord(" ") for k in starts)
    return sum(int(np.count_nonzero(c[:-1] > c[1:])) for c in chunks) + (data[-1:] > b" ")


class Tally:
    """Checks a file whose arrays declare their sizes one by one."""

    def __init__(self, packed: int) -> None:
        self._packed, self._cells, self._bytes = packed, 0, 0

    def add(self, cells: int, bytes_each: int) -> None:
        """Count an array before it is made."""
        self._cells += cells
        self._bytes += cells * bytes_each
        Limit.CELLS.check(self._cells)
        check_unpacking(self._bytes, self._packed)
