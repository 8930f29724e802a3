"""Reading the file of --inputs: a law file, or a table of input rows."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from hofdkit.cli.study.new_rows import input_columns
from hofdkit.errors import InputError, listing
from hofdkit.laws.stated.law import InputLaw
from hofdkit.laws.stated.parsing import load_law
from hofdkit.remarks.remark import Remark
from hofdkit.tables.failures import code_warnings
from hofdkit.tables.reader import errors_about
from hofdkit.tables.review import Review
from hofdkit.tables.table import Table, about

LAW_WORDS = ("auto", "independent")
_INCOMPLETE = "Left out {omitted} of {total} rows as incomplete."
_UNUSED = "Passed over {names:list5} in the law file {path!r}: not among the inputs."
_HEAD_BYTES = 2**16
_FIRST_ENTRY = re.compile(rb"""\[inputs[].].*?\bfamily *= *["']""", re.DOTALL)


def is_law_file(path: str, argument: str = "--inputs") -> bool:
    """Tell a law file from a table by its name or its start, as --write-law takes any name."""
    file = Path(path)
    if path != "-" and not file.exists():
        words = "'auto', 'independent', " * (argument == "--inputs")
        raise InputError(
            f"{argument} {path!r}: No such file. Give {words}a table of input rows, "
            "or a law file such as --write-law writes."
        )
    if file.suffix.lower() == ".toml":
        return True
    # A pipe can be read only once, so it is taken for a table.
    if path == "-" or not file.is_file():
        return False
    with file.open("rb") as stream:
        return bool(_FIRST_ENTRY.search(stream.read(_HEAD_BYTES)))


def law_file(path: str) -> InputLaw:
    try:
        return load_law(path)
    except OSError as error:
        raise InputError(
            f"The law file {path!r} cannot be read: {error.strerror}. Give one that you can read."
        ) from None


def stated_law(path: str, inputs: list[str], notes: list[str]) -> InputLaw:
    """Read a law file, and check that it has every input."""
    law = law_file(path)
    wanted = set(inputs)
    unused = [name for name in law.margins if name not in wanted]
    if absent := [name for name in inputs if name not in law.margins]:
        others = f" Its entries for {listing(unused, 5)} match no input." if unused else ""
        raise InputError(
            f"The law file {path!r} has no entry for {listing(absent, 5)}.{others} Give each input "
            "an entry under its column's exact name, or leave the column out with --ignore."
        )
    if unused:
        notes.append(Remark("unused_entries", _UNUSED, names=unused, path=path))
    return law


def law_rows(
    law: Table, runs: Table, inputs: list[str], blanks: list[str], review: Review
) -> pd.DataFrame:
    """Take the study's inputs from the table that shows their law."""
    review.notes += [about(law.source, note) for note in law.notes]
    with errors_about(law.source):
        names = input_columns(law, inputs, review)
        review.add_columns(law, names)
        review.warnings += code_warnings(law, names, in_use=[])
        for ours, theirs in zip(inputs, names, strict=True):
            if _holds_numbers(runs, ours) != _holds_numbers(law, theirs):
                raise InputError(f"{ours!r} holds numbers in one file and text in the other.")
            units = runs.units.get(ours), law.units.get(theirs)
            if all(units) and units[0] != units[1]:
                raise InputError(
                    f"{ours!r} is in {units[1]!r}, but in {units[0]!r} in {runs.source}. "
                    "Convert one of them."
                )
    frame = law.frame[names].set_axis(inputs, axis=1)
    frame = frame.dropna(subset=[n for n in inputs if n not in blanks or not runs.frame[n].hasnans])
    if omitted := len(law.frame) - len(frame):
        incomplete = Remark("incomplete_law", _INCOMPLETE, omitted=omitted, total=len(law.frame))
        review.warnings.append(about(law.source, incomplete))
    return frame


def _holds_numbers(table: Table, name: str) -> bool:
    dtype: Any = table.frame[name].dtype
    return getattr(dtype, "categories", table.frame[name]).dtype.kind in "iuf"
