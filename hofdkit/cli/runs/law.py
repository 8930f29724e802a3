"""Reading the table of --inputs."""

import pandas as pd

from hofdkit.cli.runs.failed import code_warnings
from hofdkit.errors import InputError, listing
from hofdkit.remarks import Remark
from hofdkit.tables.naming import select_one
from hofdkit.tables.reader import blamed_on
from hofdkit.tables.remarking import column_notes, column_warnings, file_notes
from hofdkit.tables.table import Table, about

_INCOMPLETE = "Left out {omitted} of {total} rows as incomplete."


def law_rows(
    law: Table,
    runs: Table,
    inputs: list[str],
    blanks: list[str],
    notes: list[str],
    warnings: list[str],
) -> pd.DataFrame:
    """Take the study's inputs from the table that shows their law."""
    with blamed_on(law.source):
        if law.has_names:
            names = [select_one(name, law.names, "The input") for name in inputs]
        elif len(law.names) == len(inputs):
            names = law.names
        else:
            raise InputError(
                f"It has no header and {len(law.names)} columns, for {len(inputs)} inputs. "
                f"Add a header with the names {listing(inputs)}."
            )
        warnings += column_warnings(law, names) + code_warnings(law, names)
        for ours, theirs in zip(inputs, names, strict=True):
            if _holds_numbers(runs, ours) != _holds_numbers(law, theirs):
                raise InputError(f"{ours!r} holds numbers in one file and text in the other.")
            units = runs.units.get(ours), law.units.get(theirs)
            if all(units) and units[0] != units[1]:
                raise InputError(
                    f"{ours!r} is in {units[1]!r}, but in {units[0]!r} in {runs.source}. "
                    "Convert one of them."
                )
    notes += file_notes(law) + column_notes(law, names)
    frame = law.frame[names].set_axis(inputs, axis=1)
    frame = frame.dropna(subset=[n for n in inputs if n not in blanks or not runs.frame[n].hasnans])
    if omitted := len(law.frame) - len(frame):
        warnings.append(
            about(
                law.source,
                Remark("incomplete_law", _INCOMPLETE, omitted=omitted, total=len(law.frame)),
            )
        )
    return frame


def _holds_numbers(table: Table, name: str) -> bool:
    dtype = table.frame[name].dtype
    return (
        dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype
    ).kind in "iuf"
