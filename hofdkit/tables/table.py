"""The records that the steps of the reader exchange."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user said about a file. The reader works out whatever is None."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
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


@dataclass
class Table:
    """A file's runs, and all that the user should hear about how they were read.

    Attributes
    ----------
    source : str
        What to call the file in messages.
    frame : pandas.DataFrame
        Columns of floats or of text, indexed by line number. A failed run's cell is missing.
    has_names : bool
        False if the reader made the names up.
    decimal : str or None
        The decimal mark, where the file shows it.
    notes : list of str
        Remarks on the whole file.
    doubts, faults : dict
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

    source: str
    frame: pd.DataFrame
    has_names: bool = True
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    aside: dict[str, str] = field(default_factory=dict)
    cells: dict[str, "pd.Series[str]"] = field(default_factory=dict)
    gaps: list[int] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The columns' names, in the file's order."""
        return list(self.frame.columns)

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column holds numbers."""
        return self.frame[name].dtype.kind == "f"
