"""The records that the steps of the reader exchange."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remark

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user said about a file. The reader works out whatever is None."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    likely_decimal: str | None = None  # The mark of a file that came with this one.
    header: bool | None = None
    sheet: str | None = None
    outputs_sheet: str | None = None  # One that is read apart, and so is not to be chosen.
    run_dimension: str | None = None
    runs: int | None = None  # How many there are, if this file holds the outputs of another.
    skip_rows: int = 0
    names: Sequence[str] = ()
    stem: str = "x"  # Of the names made up for a file that has none.
    missing: Sequence[str] = ()
    categorical: Sequence[str] = ()
    keep_summaries: bool = False
    expected: Sequence[str] = ()  # The inputs of the fit for which the file holds new rows.

    @property
    def are_new_rows(self) -> bool:
        """Whether the rows are to be predicted, so that none with values may be passed over."""
        return bool(self.expected)


class Aside(Enum):
    """Why a column is no input. The value says it to the user."""

    COUNTER = "a run counter"
    RUN_NUMBER = "run numbers"
    SEED = "random seeds or replicate numbers"
    LABELS = "row labels"
    RECORD = "the bookkeeping of the program that made the runs"
    STATE = "the trials' states"
    OUTPUT = "outputs, as the file marks them"
    FIXED = "the same in all the rows that are kept"
    EMPTY = "empty"
    INTERFACE = "Dakota's interface"
    TIMES = "dates or times"
    SPARSE_TEXT = "text that is mostly blank"
    FREE_TEXT = "free text"


@dataclass(frozen=True, kw_only=True, eq=False)
class Field:
    """An array of outputs for each run, which the table holds as a column for each of its cells.

    Attributes
    ----------
    name : str
        The array's name in the file.
    dims, shape : tuple
        The names and the lengths of its axes, without that of the runs.
    coords : mapping from str to ndarray
        The coordinates of those `dims` that have any.
    columns : tuple of str
        The table's columns, with the last axis varying fastest.
    """

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coords: Mapping[str, NDArray[Any]]
    columns: tuple[str, ...]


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
    delimiter, decimal : str or None
        The two marks, where a text shows them.
    notes : list of Remark
        Remarks on the whole file.
    warnings, faults : dict
        By column, a warning and an error. They matter only if the column is used.
    guesses, units : dict
        By column, a note on a guess at what its cells mean, and the unit taken off them.
    aside : dict
        By column, why it is no input.
    outputs, default_outputs : list of str
        The columns that the format marks as outputs, and those of them to analyse unasked.
    arrays : dict
        For a file of named arrays, the columns of each.
    sheets : list of str
        All that `ReadOptions.sheet` could name in the file.
    fields : list of Field
        The arrays of outputs that fill several columns.
    cells : pandas.DataFrame
        The columns of text as they were before they got their types.
    summaries : list of int
        The lines that seem to be totals, and were kept on request.
    origins : pandas.Series or None
        The file's own line for each row, once `frame` has taken the index of another table.
    gaps : list of int
        The lines of rows that `frame` lacks because they hold no value.
    """

    frame: pd.DataFrame
    source: str = ""
    has_names: bool = True
    delimiter: str | None = None
    decimal: str | None = None
    notes: list[Remark] = field(default_factory=list)
    warnings: dict[str, Remark] = field(default_factory=dict)
    faults: dict[str, Remark] = field(default_factory=dict)
    guesses: dict[str, Remark] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    aside: dict[str, Aside] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    default_outputs: list[str] = field(default_factory=list)
    arrays: dict[str, list[str]] = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    summaries: list[int] = field(default_factory=list)
    origins: "pd.Series[Any] | None" = None
    gaps: list[int] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The columns' names, in the file's order."""
        return list(self.frame.columns.tolist())

    @property
    def numeric(self) -> list[str]:
        """The names of the columns that hold numbers."""
        kinds = zip(self.names, self.frame.dtypes.tolist(), strict=True)
        return [name for name, dtype in kinds if dtype.kind == "f"]

    def own_lines(self, rows: "pd.Index[int]") -> list[int]:
        """Give the lines that some rows of `frame` have in this file."""
        lines = rows if self.origins is None else self.origins[rows].dropna()
        return sorted(map(int, lines))

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column holds numbers."""
        return self.frame[name].dtype.kind == "f"

    def raise_faults(self, names: Sequence[str]) -> None:
        """Refuse to use a column that has no one type."""
        for name in filter(self.faults.__contains__, names):
            raise InputError(self.faults[name])


def about(source: str, remark: str) -> Remark:
    """Start a remark with the file that it is about, and keep its code."""
    return Remark(getattr(remark, "code", ""), "{source}: {remark}", source=source, remark=remark)
