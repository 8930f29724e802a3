"""The records that the steps of the reader exchange."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import pandas as pd

from hofdkit.remarks import Remark

SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user said about a file. The reader works out whatever is None."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    likely_decimal: str | None = None  # The mark of a file that came with this one.
    header: bool | None = None
    sheet: str | None = None
    skip_rows: int = 0
    names: Sequence[str] = ()
    stem: str = "x"  # Of the names made up for a file that has none.
    missing: Sequence[str] = ()
    categorical: Sequence[str] = ()
    expected: Sequence[str] = ()  # The inputs of the fit for which the file holds new rows.

    @property
    def are_new_rows(self) -> bool:
        """Whether the rows are to be predicted, so that none with values may be passed over."""
        return bool(self.expected)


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


class Aside(Enum):
    """Why a column is no input. The value says it to the user."""

    COUNTER = "a run counter"
    LABELS = "row labels"
    EMPTY = "empty"
    INTERFACE = "Dakota's interface"
    TIMES = "dates or times"
    SPARSE_TEXT = "text that is mostly blank"
    FREE_TEXT = "free text"


@dataclass
class Table:
    """A file's runs, and all that the user should hear about how they were read.

    Attributes
    ----------
    frame : pandas.DataFrame
        Columns of floats or of text, indexed by line number. A failed run's cell is missing.
    source : str
        What to call the file in messages.
    has_names : bool
        False if the reader made the names up.
    header, delimiter, decimal
        The row of names and the two marks, where a text shows them.
    is_parsed : bool
        Whether the decimal mark is settled, and with it the numbers of a text.
    notes : list of Remark
        Remarks on the whole file.
    warnings, faults : dict
        By column, a warning and an error. They matter only if the column is used.
    guesses, units : dict
        By column, a note on a guess at what its cells mean, and the unit taken off them.
    aside : dict
        By column, why it is no input.
    cells : dict
        By column, the text that it was typed from, if any.
    gaps : list of int
        The lines of rows that `frame` lacks because they hold no value.
    """

    frame: pd.DataFrame
    source: str = ""
    has_names: bool = True
    header: Row | None = None
    delimiter: str | None = None
    decimal: str | None = None
    is_parsed: bool = False
    notes: list[Remark] = field(default_factory=list)
    warnings: dict[str, Remark] = field(default_factory=dict)
    faults: dict[str, Remark] = field(default_factory=dict)
    guesses: dict[str, Remark] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    aside: dict[str, Aside] = field(default_factory=dict)
    cells: dict[str, "pd.Series[str]"] = field(default_factory=dict)
    gaps: list[int] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The columns' names, in the file's order."""
        return list(self.frame.columns)

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column holds numbers."""
        return self.frame[name].dtype.kind == "f"


def about(source: str, remark: str) -> Remark:
    """Start a remark with the file that it is about, and keep its code."""
    return Remark(getattr(remark, "code", ""), "{source}: {remark}", source=source, remark=remark)
