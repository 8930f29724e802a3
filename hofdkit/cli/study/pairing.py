"""Inputs and outputs in two files: matching their runs, and SALib's parameter file."""

import re
from collections.abc import Collection
from typing import Any

import pandas as pd

from hofdkit.errors import InputError, listing
from hofdkit.remarks.remark import Remark
from hofdkit.tables.cells import is_number
from hofdkit.tables.naming import plain_name, select_one
from hofdkit.tables.reader import errors_about, read_bytes, source_name
from hofdkit.tables.roles import UNNAMED_FIRST, is_label_name
from hofdkit.tables.table import Aside, ReadOptions, Table
from hofdkit.tables.text.decoding import decode
from hofdkit.tables.text.splitting import split

# So few numbers may be the same in two columns by chance.
_FEW_RUNS = 5


def parameter_names(path: str, encoding: str | None) -> list[str]:
    """Read the names from SALib's parameter file: a name and two bounds a line."""
    with errors_about(source_name(path)):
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


def align(
    inputs: Table, outputs: Table, key: str | None, ignored: Collection[str | None]
) -> list[Remark]:
    """Give `outputs` one row for each row of `inputs`, and return notes on how.

    Runs are matched by the column `key`, else by run names that both files have, else by position.
    Where run numbers and positions are both plausible, `ignored` numbers leave it to position.
    """
    if key is not None:
        keys = _key_in(inputs, key), _key_in(outputs, key)
    else:
        shared = _shared_key(inputs, outputs)
        if shared is None or _yields_to_position(inputs, outputs, shared, ignored):
            _align_by_position(inputs, outputs)
            _refuse_conflict(inputs, outputs, shared, "position")
            return [Remark("matched", "Matched the runs of the two files by position.")]
        keys = shared
    ours, theirs = _run_names(inputs, keys[0]), _run_names(outputs, keys[1])
    unmatched = theirs.difference(ours, sort=False)
    if len(unmatched) == len(theirs):
        raise InputError(
            f"The files share no run in {keys[0]!r}: {inputs.source} has {listing(ours, 3)}, and "
            f"{outputs.source} has {listing(theirs, 3)}. Give the right column with --join."
        )
    inputs.aside[keys[0]] = outputs.aside[keys[1]] = Aside.LABELS
    _take_rows(outputs, outputs.frame.index.to_series().set_axis(theirs).reindex(ours), inputs)
    if key is None:
        _refuse_conflict(inputs, outputs, keys, repr(keys[0]))
    notes = [Remark("matched", "Matched the runs of the two files by {key!r}.", key=keys[0])]
    if len(unmatched):
        only = "Only {source} has the runs {runs:list5}: left out."
        notes.append(Remark("unmatched", only, source=outputs.source, runs=list(unmatched)))
    return notes


def _key_in(table: Table, key: str) -> str:
    with errors_about(table.source):
        return select_one(key, table.names, "--join")


def _shared_key(inputs: Table, outputs: Table) -> tuple[str, str] | None:
    def candidates(table: Table) -> list[str]:
        names = table.names
        return [
            name
            for name in names
            if table.aside.get(name) in (Aside.COUNTER, Aside.LABELS)
            or (name == names[0] and is_label_name(name))
        ]

    pairs = [(ours, theirs) for ours in candidates(inputs) for theirs in candidates(outputs)]
    # An index with no name may be no more than the rows' numbers when the file was written.
    pairs.sort(key=lambda pair: (any(map(_is_unnamed, pair)), not _same_name(*pair)))
    for ours, theirs in pairs:
        known, found = _spelt(inputs, ours), _spelt(outputs, theirs)
        if _same_name(ours, theirs) or set(known) >= set(found):
            return ours, theirs
        if (step := _offset(known, found)) and _shifted(found, step) != known:
            return ours, theirs
    return None


def _same_name(ours: str, theirs: str) -> bool:
    return plain_name(ours) == plain_name(theirs)


def _is_unnamed(name: str) -> bool:
    return name.casefold() in (UNNAMED_FIRST, "unnamed: 0")


def _yields_to_position(
    inputs: Table, outputs: Table, keys: tuple[str, str], ignored: Collection[str | None]
) -> bool:
    """Stop at run numbers that may not mean the same in both files, unless they are `ignored`."""
    ours, theirs = _spelt(inputs, keys[0]), _spelt(outputs, keys[1])
    may_go_by_position = len(ours) == len(theirs)
    if step := _offset(ours, theirs):
        cause = "are offset by one, as if one file counted from 0 and the other from 1"
        may_go_by_position = _shifted(theirs, step) == ours
    elif ours != theirs and (
        (_is_unnamed(keys[1]) and _counts_rows(theirs))
        or (_is_unnamed(keys[0]) and _counts_rows(ours) and may_go_by_position)
    ):
        cause = "differ, and an index with no name may only count the rows of its own file"
    else:
        return False
    if may_go_by_position and any(key in ignored for key in keys):
        return True
    column = keys[0] if _same_name(*keys) else str(inputs.names.index(keys[0]) + 1)
    otherwise = (
        f"--ignore {keys[0]!r} to match the runs by position"
        if may_go_by_position
        else "both files the same run numbers"
    )
    raise InputError(
        f"The run numbers in {keys[0]!r} {cause}: {inputs.source} has {listing(ours, 3)}, and "
        f"{outputs.source} has {listing(theirs, 3)}. Give --join {column!r} if equal numbers are "
        f"the same run, or else give {otherwise}."
    )


def _offset(ours: list[str], theirs: list[str]) -> int:
    """Give the step of 1 or -1 without which not all of `theirs` are among `ours`, or else 0."""
    known = set(ours)
    if known >= set(theirs):
        return 0
    return next((step for step in (-1, 1) if known >= set(_shifted(theirs, step))), 0)


def _shifted(names: list[str], step: int) -> list[str]:
    return [str(int(name) + step) if re.fullmatch(r"\d{1,18}", name) else name for name in names]


def _counts_rows(names: list[str]) -> bool:
    return any(names == [str(first + k) for k in range(len(names))] for first in (0, 1))


def _refuse_conflict(inputs: Table, outputs: Table, keys: tuple[str, str] | None, how: str) -> None:
    """Stop if a column that both files have shows that the matched rows are different runs."""
    if not (inputs.has_names and outputs.has_names):
        return
    by_spelling = {plain_name(name): name for name in inputs.names}
    alike = ((by_spelling.get(plain_name(name)), name) for name in outputs.names)
    pairs = [(ours, theirs) for ours, theirs in alike if ours]
    firsts = inputs.names[0], outputs.names[0]
    for pair in pairs + ([] if keys else [firsts]):
        if pair == keys or any(map(_is_unnamed, pair)):
            continue
        both = pd.concat([inputs.frame[pair[0]], outputs.frame[pair[1]]], axis=1).dropna()
        ours, theirs = ([_run_name(value) for value in both.iloc[:, k]] for k in (0, 1))
        are_distinct = len(set(ours)) == len(set(theirs)) == len(ours)
        common = len(set(ours) & set(theirs))
        if pair in pairs:
            are_same_runs = set(ours) == set(theirs) or (are_distinct and 2 * common > len(ours))
        else:
            are_same_runs = are_distinct and common == len(ours) > _FEW_RUNS
        if ours != theirs and are_same_runs:
            place = next(k for k in range(len(ours)) if ours[k] != theirs[k])
            flag = repr(pair[0]) if pair in pairs else "1"
            raise InputError(
                f"Matched by {how}, the files disagree on {pair[0]!r}: the run on line "
                f"{both.index[place]} of {inputs.source} has {ours[place]!r} there, but "
                f"{theirs[place]!r} in {outputs.source}. Name the column that tells the runs "
                f"apart, as in --join {flag}."
            )


def _spelt(table: Table, key: str) -> list[str]:
    return [_run_name(value) for value in table.frame[key]]


def _run_name(value: object) -> str:
    """Spell 7, 7.0 and 007 alike, since one file may hold as text what the other has as numbers."""
    return re.sub(r"^(?:0(?=\d))*+(\d++)(?:\.0)?$", r"\1", str(value))


def _run_names(table: Table, key: str) -> "pd.Index[Any]":
    names = pd.Index(_spelt(table, key))
    unusable = names.duplicated() | table.frame[key].isna().to_numpy()
    if unusable.any():
        raise InputError(
            f"{table.source}: The run name in {key!r} on line {table.frame.index[unusable][0]} is "
            "blank or repeated. Mend it, or give another column with --join."
        )
    return names


def _align_by_position(inputs: Table, outputs: Table) -> None:
    lines = outputs.frame.index
    if len(lines) != len(inputs.frame):
        # A failed run may have left an empty line.
        lines = pd.RangeIndex(lines[0], lines[-1] + 1)
    if len(lines) != len(inputs.frame):
        raise InputError(
            f"{inputs.source} has {len(inputs.frame)} runs, but {outputs.source} has "
            f"{len(outputs.frame)}. Write NaN for each failed run, or give --join with a column "
            "of run names that both files have."
        )
    _take_rows(outputs, lines.to_series(), inputs)


def _take_rows(outputs: Table, lines: "pd.Series[Any]", inputs: Table) -> None:
    """Put these lines of `outputs` beside the rows of `inputs`."""
    outputs.frame = outputs.frame.reindex(lines.to_numpy()).set_axis(inputs.frame.index)
    outputs.origins = lines.set_axis(inputs.frame.index)
