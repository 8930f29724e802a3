"""Warnings of failed runs that pass for results, each with the flags that leave them out."""

import shlex
from collections.abc import Collection, Sequence

import pandas as pd

from hofdkit.cli.runs.filtering import where_flag
from hofdkit.remarks.remark import Remark
from hofdkit.tables.failures import Suspicion, failed_statuses, failure_codes
from hofdkit.tables.remarking import abridged
from hofdkit.tables.table import Table

_MOST_FLAGS = 6


def code_warnings(
    table: Table,
    names: list[str],
    outputs: Collection[str] = (),
    in_use: Sequence[pd.DataFrame] = (),
) -> list[Remark]:
    """Point out failure codes. --missing would also blank them in the columns `in_use`."""
    warnings = []
    for suspicion in failure_codes(table, names, outputs):
        marked = " ".join(f"--missing={sign}" for sign in suspicion.signs)
        remedy = _filtered(suspicion) if suspicion.occurs_in(in_use) else f"give {marked}"
        warnings.append(suspicion.warning(remedy))
    return abridged(table, warnings)


def status_warnings(
    table: Table,
    fitted: "pd.Index[int]",
    inputs: Collection[str],
    targets: Collection[str],
    in_use: Sequence[pd.DataFrame],
) -> list[Remark]:
    """Point out the `fitted` runs that a column, in use or not, calls failed or unfinished."""
    warnings = []
    for suspicion in failed_statuses(table, fitted, targets):
        name = suspicion.names[0]
        # A blank leaves a run out only if it is in an input.
        can_mark = name in inputs and not table.is_numeric(name) and not suspicion.occurs_in(in_use)
        marked = " ".join(f"--missing={_quoted(sign)}" for sign in suspicion.signs)
        warnings.append(suspicion.warning(f"give {marked}" if can_mark else _filtered(suspicion)))
    return abridged(table, warnings)


def _quoted(word: str) -> str:
    return f"'{word}'" if shlex.quote(word) == word else shlex.quote(word)


def _filtered(suspicion: Suspicion) -> str:
    """Give comparisons that leave out all of the suspect rows, and no others."""
    left = suspicion.table.frame.loc[suspicion.rows, suspicion.names]
    flags: list[str] = []
    for value, sign in zip(suspicion.values, suspicion.signs, strict=True):
        while (counts := (left == value).sum()).any() and len(flags) <= _MOST_FLAGS:
            name = str(counts.idxmax())
            flags.append(where_flag(name, "!=", sign))
            left = left[left[name] != value]
    return f"give {' '.join(flags)}" if left.empty else "make those cells blank"
