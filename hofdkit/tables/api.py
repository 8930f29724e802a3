"""The reader for users of the library."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hofdkit.errors import HofdkitWarning, InputError, name_lines
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.failures import code_warnings, status_warnings
from hofdkit.tables.naming import select_columns
from hofdkit.tables.reader import errors_about, read_file
from hofdkit.tables.review import Review
from hofdkit.tables.table import DECIMAL_MARKS, ReadOptions, Table, about

_SUMMARIES = (
    "The rows on {lines} seem to be totals, means or bounds, and are kept. "
    "If they are no runs, give {@drop_summaries=True}."
)


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    header: bool | None = None,
    names: Iterable[str] = (),
    skip_rows: int = 0,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    run_dimension: str | None = None,
    missing: Iterable[str | float] | str | float = (),
    categorical: Iterable[str] | str = (),
    ignore: Iterable[str] | str = (),
    drop_summaries: bool = False,
) -> pd.DataFrame:
    """Read a table of runs, as the command does.

    The file's content tells its format and layout. Each option that is None is worked out.

    Parameters
    ----------
    path : str or path
        Delimited text, a workbook (xlsx, xls, ods), Parquet, npy, npz, NetCDF, a file of MATLAB,
        Octave or R, or an archive of EMA Workbench. It may be packed by gzip, bzip2, xz or zip.
    sheet : str or int, optional
        A sheet's name, or its number from 1. The default is the visible one with the most numbers.
        In a file of variables, it names the one table, list or struct to read.
    header : bool, optional
        Whether a row holds the columns' names.
    names : list of str, optional
        Names for all the columns.
    skip_rows : int, default 0
        The number of lines to pass over first.
    delimiter : str, optional
        One character. A space stands for any run of spaces and tabs.
    decimal : {"point", "comma", ".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text, such as "cp1252".
    run_dimension : str, optional
        The dimension of a NetCDF file that counts the runs. Where axes have no names, its length.
    missing : list of str or float, optional
        Further signs of a failed run, such as -9999. They become NaN in every column.
    categorical : list of str, optional
        Columns whose values are labels. Each is a name, or a pattern such as "k_*".
    ignore : list of str, optional
        Columns to leave out, given in the same way.
    drop_summaries : bool, default False
        Whether to drop the rows that seem to be totals, means or bounds, as the command does.

    Returns
    -------
    pandas.DataFrame
        A row for each run, numbered from 0, with NaN where a run failed. Its `attrs` hold
        "notes", a list of what the reader did; "not_inputs", which says of run numbers, seeds,
        labels and the like what they are; and "fields", with the "dims" and "shape" of each array
        that was spread over columns.

    Raises
    ------
    InputError
        If the file or one of its columns cannot be read, or can be read in two ways.
    ImportError
        If the format needs an extra that is not installed.

    Warns
    -----
    HofdkitWarning
        For a guess at what cells mean, and for rows that may be failed runs or totals.

    Examples
    --------
    >>> import hofdkit
    >>> with open("runs.csv", "w") as file:
    ...     print("span;stress", "2,5;10,25", "3,5;12,75", sep="\\n", file=file)
    >>> hofdkit.read_table("runs.csv")["stress"].tolist()
    [10.25, 12.75]
    """
    _require(delimiter is None or len(_texts(delimiter)[0]) == 1, "delimiter", "one character")
    _require(decimal is None or decimal in DECIMAL_MARKS, "decimal", "'point' or 'comma'")
    _require(isinstance(skip_rows, int) and skip_rows >= 0, "skip_rows", "a whole number from 0")
    _require(header in (None, True, False) and type(header) is not int, "header", "True or False")
    options = ReadOptions(
        sheet=None if sheet is None else str(sheet),
        header=header,
        names=_texts(names),
        skip_rows=min(skip_rows, 2**62),
        delimiter=delimiter,
        decimal=DECIMAL_MARKS.get(decimal or ""),
        encoding=encoding,
        run_dimension=run_dimension,
        missing=_texts(missing),
        categorical=_texts(categorical),
        keep_summaries=not drop_summaries,
    )
    table = read_file(os.fspath(path), options)
    with errors_about(table.source):
        labels = select_columns(options.categorical, [table], phrase("{@categorical}"))
        ignored = select_columns(_texts(ignore), [table], phrase("{@ignore}"))
        table.frame = table.frame.drop(columns=ignored)
        review = _review(table)
    # A note in `attrs` is easily overlooked, and a wrong guess gives wrong numbers.
    for warning in review.guesses + review.warnings:
        warnings.warn(warning, HofdkitWarning, stacklevel=2)
    frame = table.frame.reset_index(drop=True)
    for name in set(labels) - set(ignored):
        frame[name] = frame[name].astype("category")
    # Plain and small, since pandas copies them in every step and writes them to Parquet.
    frame.attrs = {
        "notes": list(map(str, review.notes + review.guesses)),
        "not_inputs": {name: why.value for name, why in table.aside.items() if name in frame},
        "fields": {f.name: {"dims": list(f.dims), "shape": list(f.shape)} for f in table.fields},
    }
    return frame


def _texts(given: Any) -> list[str]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return [] if given is None else list(map(str, [given] if is_one else given))


def _require(condition: bool, option: str, what: str) -> None:
    if not condition:
        raise InputError(f"`{option}` must be {what}.")


def _review(table: Table) -> Review:
    review, names = Review(), [name for name in table.names if name not in table.aside]
    review.add_file(table)
    review.add_columns(table, names)
    review.add_guesses(table, [name for name in table.names if name in table.aside])
    if table.summaries:
        totals = Remark("summary_rows", _SUMMARIES, lines=name_lines(table.summaries))
        review.warnings.append(about(table.source, totals))
    review.warnings += code_warnings(table, names, table.outputs)
    # With no target to go by, a last column of that name is what the runs were made to find.
    outputs = table.default_outputs or [n for n in table.numeric[-1:] if n.casefold() == "success"]
    review.warnings += status_warnings(table, table.frame.index, outputs)
    return review
