"""Inputs and outputs in two files: matching their runs, and SALib's parameter file."""

import re
from typing import Any

import pandas as pd

from hofdkit.cli.tables.cells import is_number
from hofdkit.cli.tables.decoding import decode
from hofdkit.cli.tables.naming import select_one
from hofdkit.cli.tables.reader import blamed_on, read_bytes, source_name
from hofdkit.cli.tables.roles import COUNTER, LABELS, is_label_name
from hofdkit.cli.tables.splitting import split
from hofdkit.cli.tables.table import ReadOptions, Table
from hofdkit.errors import InputError, listing


def parameter_names(path: str, encoding: str | None) -> list[str]:
    """Read the names from SALib's parameter file: a name and two bounds a line."""
    with blamed_on(source_name(path)):
        rows = split(decode(read_bytes(path), encoding, []), ReadOptions()).rows
        for row in rows:
            if len(row.cells) < 3 or not is_number(row.cells[1].partition(" ")[0]):
                raise InputError(
                    f"Line {row.line} is not a name and two bounds, as in SALib's parameter file. "
                    "For plain names, give --names."
                )
        if not rows:
            raise InputError("It names no parameters.")
    return [row.cells[0] for row in rows]


def align(inputs: Table, outputs: Table, key: str | None) -> list[str]:
    """Give `outputs` one row for each row of `inputs`, and return notes on how.

    Runs are matched by the column `key`, else by run names that both files have, else by position.
    """
    if key is not None:
        keys = _key_in(inputs, key), _key_in(outputs, key)
    elif shared := _shared_key(inputs, outputs):
        keys = shared
    else:
        _align_by_position(inputs, outputs)
        return ["Matched the runs of the two files by position."]
    ours, theirs = _run_names(inputs, keys[0]), _run_names(outputs, keys[1])
    unmatched = theirs.difference(ours, sort=False)
    if len(unmatched) == len(theirs):
        raise InputError(
            f"The files share no run in {keys[0]!r}: {inputs.source} has {listing(ours, 3)}, and "
            f"{outputs.source} has {listing(theirs, 3)}. Give the right column with --join."
        )
    inputs.aside[keys[0]] = outputs.aside[keys[1]] = LABELS
    outputs.frame = outputs.frame.set_axis(theirs).reindex(ours).set_axis(inputs.frame.index)
    notes = [f"Matched the runs of the two files by {keys[0]!r}."]
    if len(unmatched):
        notes.append(f"Only {outputs.source} has the runs {listing(unmatched, 5)}: left out.")
    return notes


def _key_in(table: Table, key: str) -> str:
    with blamed_on(table.source):
        return select_one(key, table.names, "--join")


def _shared_key(inputs: Table, outputs: Table) -> tuple[str, str] | None:
    def candidates(table: Table) -> list[str]:
        return [
            name
            for name in table.names
            if table.aside.get(name) in (COUNTER, LABELS)
            or (name == table.names[0] and is_label_name(name))
        ]

    pairs = [(ours, theirs) for ours in candidates(inputs) for theirs in candidates(outputs)]
    for ours, theirs in pairs:
        same_runs = set(map(_run_name, inputs.frame[ours])) >= set(
            map(_run_name, outputs.frame[theirs])
        )
        if same_runs or ours.casefold() == theirs.casefold():
            return ours, theirs
    return None


def _run_name(value: object) -> str:
    """Spell 7, 7.0 and 007 alike, since one file may hold as text what the other has as numbers."""
    return re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", str(value))


def _run_names(table: Table, key: str) -> "pd.Index[Any]":
    names = pd.Index([_run_name(value) for value in table.frame[key]])
    unusable = names.duplicated() | table.frame[key].isna().to_numpy()
    if unusable.any():
        raise InputError(
            f"{table.source}: The run name in {key!r} on line {table.frame.index[unusable][0]} is "
            "blank or repeated. Mend it, or give another column with --join."
        )
    return names


def _align_by_position(inputs: Table, outputs: Table) -> None:
    frame = outputs.frame
    if len(frame) != len(inputs.frame):
        # A failed run may have left an empty line.
        frame = frame.reindex(range(frame.index[0], frame.index[-1] + 1))
    if len(frame) != len(inputs.frame):
        raise InputError(
            f"{inputs.source} has {len(inputs.frame)} runs, but {outputs.source} has "
            f"{len(outputs.frame)}. Write NaN for each failed run, or give --join with a column "
            "of run names that both files have."
        )
    outputs.frame = frame.set_axis(inputs.frame.index)
    for name in outputs.frame.columns.intersection(inputs.frame.columns):
        ours, theirs = inputs.frame[name].tolist(), outputs.frame[name].tolist()
        if ours != theirs and set(ours) == set(theirs):
            raise InputError(
                f"Both files have {name!r}, but in different orders. Match their runs with --join."
            )
