"""Rows of cells, and what a run looks like among the titles and notes around it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import filterfalse
from typing import NamedTuple

from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.cells import Markers, is_number

# The delimiter that stands for any run of spaces and tabs.
SPACES = " "
_SAMPLE_ROWS = 40
_NO_NUMBERS = phrase(
    "There are no rows of numbers. The table needs a row for each run; "
    "if it has them, give its {@delimiter}."
)


class Row(NamedTuple):
    """The trimmed cells of one line, with the line's number in the file."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not empty, before any of them has a meaning, and the rest."""

    rows: list[Row]
    delimiter: str | None = None
    comments: list[Row] = field(default_factory=list)
    blanks: list[Row] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)


@dataclass(frozen=True)
class Shape:
    """The number of cells in a run, and the positions of those that are numbers."""

    width: int
    numeric: list[int]
    markers: Markers

    @classmethod
    def of(cls, rows: list[Row], markers: Markers) -> "Shape":
        """Learn the shape from rows spread over the file."""
        spread = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
        runs = [row for row in spread if any(map(is_number, row.cells))]
        runs = runs or [row for row in rows if any(map(is_number, row.cells))]
        if not runs:
            raise InputError(_NO_NUMBERS)
        width = usual_width(runs)
        columns = zip(*(row.cells for row in runs if len(row.cells) == width), strict=True)
        numeric = [place for place, cells in enumerate(columns) if _are_numbers(cells, markers)]
        return cls(width, numeric, markers)

    def numbers(self, row: Row) -> list[str]:
        """List the numbers that a row has where numbers belong."""
        return [cell for cell in self._cells(row) if is_number(cell)]

    def words(self, row: Row) -> list[str]:
        """List the words that a row has where numbers belong."""
        return [cell for cell in self._cells(row) if self.markers.is_word(cell)]

    def is_run(self, row: Row) -> bool:
        """Tell whether a row is a run beyond doubt."""
        return 2 * len(self.numbers(row)) > len(self.numeric) and not self.words(row)

    def _cells(self, row: Row) -> list[str]:
        return [row.cells[position] for position in self.numeric if position < len(row.cells)]


def _are_numbers(cells: tuple[str, ...], markers: Markers) -> bool:
    others = list(filterfalse(is_number, cells))
    return len(cells) - len(others) >= max(1, sum(map(markers.is_word, others)))


def is_labelled_like(row: Row, run: Row) -> bool:
    """Tell whether a row starts with a label that differs from a run's only in its digits."""
    ours, theirs = (re.sub(r"\d+", "0", each.cells[0]) for each in (row, run))
    return ours == theirs and "0" in ours and not is_number(row.cells[0])


def usual_width(rows: list[Row]) -> int:
    """Count the cells in most rows."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def filled_width(row: Row) -> int:
    """Count a row's cells up to the last that is not empty."""
    return max((position for position, cell in enumerate(row.cells, 1) if cell), default=0)
