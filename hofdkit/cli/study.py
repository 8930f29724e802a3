"""From the files and the flags to the inputs, outputs and weights of a study."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from hofdkit.cli.pairing import align, parameter_names
from hofdkit.errors import InputError, listing, name_lines
from hofdkit.remarks import Remark
from hofdkit.tables.failures import signs_of_failure
from hofdkit.tables.naming import select, select_one
from hofdkit.tables.reader import blamed_on, read_file
from hofdkit.tables.table import Aside, ReadOptions, Table, about

INDEPENDENT = "independent"
_REMARKS = {
    "no_header": "No header, so these names are used: {names:list3}.",
    "units": "Took the unit {units}{more}, and left the numbers as they are. "
    "If such cells are labels, give --categorical.",
    "default_target": "The output is the {which}, {name!r}. Give --target for another.",
    "set_aside": "Set aside {names:list}: {reason}.{remedy}",
    "status": "Column {name!r} seems to be the runs' status, and has {signs:list3} for the runs on "
    "{lines}. They are fitted like any other. If they failed, {remedy}.",
    "incomplete_law": "Left out {omitted} of {total} rows as incomplete.",
}


@dataclass(frozen=True)
class Study:
    """The runs to analyse. Frames are indexed by line number, and failed runs are still in them.

    `columns` names every column of the inputs' file, for flags that give a column's number.
    `law` is what `hofdkit.decompose` takes as `inputs`.
    """

    inputs: pd.DataFrame
    outputs: pd.DataFrame
    weights: "pd.Series[float] | None"
    law: pd.DataFrame | str | None
    columns: list[str]
    categorical: list[str]
    notes: list[str]
    warnings: list[str]

    @cached_property
    def lines(self) -> list[int]:
        """The line of each run in the inputs' file."""
        return list(self.inputs.index.tolist())

    def failed_runs(self, target: str) -> str | None:
        """Say which runs a target's fit must do without, if any."""
        weights = [] if self.weights is None else [self.weights]
        missing = pd.concat([self.inputs, *weights, self.outputs[target]], axis=1).isna()
        lines = missing.index[missing.any(axis=1)].tolist()
        if not lines:
            return None
        return (
            f"Left out {len(lines)} of {len(missing)} runs as failed ({name_lines(lines)}): "
            f"no value for {listing(missing.columns[missing.any()], 5)}."
        )


def load_study(arguments: Namespace) -> Study:
    """Read the files that the flags name, and give each column its part."""
    _check_files(arguments)
    options = read_options(arguments)
    table = answers = read_file(arguments.file, options)
    notes = reading_notes(table)
    for_others = replace(
        options, sheet=None, skip_rows=0, names=(), categorical=(), likely_decimal=table.decimal
    )
    if arguments.outputs:
        answers = read_file(arguments.outputs, replace(for_others, stem="y"))
        notes += reading_notes(answers)
    ignored, weight = _ignored(arguments, table, answers), None
    if arguments.outputs:
        notes += align(table, answers, arguments.join, ignored)
    if arguments.weight:
        weight = select_one(arguments.weight, table.names, "--weight")
    with blamed_on(answers.source):
        targets = _targets(arguments.target, answers, ignored | {weight}, notes)
        warnings = _check_numbers(answers, targets, "--target")
    with blamed_on(table.source):
        # An outputs file may repeat its columns in the inputs file; made-up names never coincide.
        inputs = _inputs(table, arguments.keep, ignored | {weight, *targets}, notes)
        warnings += check_usable(table, inputs)
        warnings += _check_numbers(table, [weight] if weight else [], "--weight")
        categorical = select(arguments.categorical, table.names, "--categorical")
    categorical = [name for name in categorical if name in inputs]
    notes += _column_notes(table, [*inputs, *([weight] if weight else [])])
    notes += _column_notes(answers, targets)
    fitted = table.frame[inputs].notna().all(axis=1) & answers.frame[targets].notna().any(axis=1)
    warnings += _status_warnings(table, fitted, inputs)
    if answers is not table:
        warnings += _status_warnings(answers, fitted, [])

    law = arguments.inputs
    if law not in (None, INDEPENDENT):
        rows = read_file(law, replace(for_others, categorical=categorical))
        law = _law(rows, table, inputs, notes, warnings)
    return Study(
        inputs=table.frame[inputs],
        outputs=answers.frame[targets],
        weights=table.frame[weight] if weight else None,
        law=law,
        columns=table.names,
        categorical=categorical,
        notes=notes,
        warnings=warnings,
    )


def read_options(arguments: Namespace) -> ReadOptions:
    """Gather the reading flags."""
    names = arguments.names.split(",") if arguments.names else []
    if arguments.parameter_file:
        names = parameter_names(arguments.parameter_file, arguments.encoding)
    return ReadOptions(
        encoding=arguments.encoding,
        delimiter=arguments.delimiter,
        decimal=arguments.decimal,
        header=arguments.header,
        sheet=arguments.sheet,
        skip_rows=arguments.skip_rows,
        names=names,
        missing=arguments.missing,
        categorical=arguments.categorical,
    )


def _check_files(arguments: Namespace) -> None:
    paths = [arguments.file, arguments.outputs, arguments.inputs, arguments.parameter_file]
    if paths.count("-") > 1:
        raise InputError("Only one file can come from standard input. Give the other's path.")
    if arguments.join and not arguments.outputs:
        raise InputError("--join matches the runs of two files. Give the second with --outputs.")
    if arguments.parameter_file and not arguments.outputs:
        raise InputError("--parameter-file names the inputs only. Give the outputs with --outputs.")


def _say(code: str, **fields: object) -> Remark:
    return Remark(code, _REMARKS[code], **fields)


def reading_notes(table: Table) -> list[str]:
    """List what the reader did to a file, each under the file's name."""
    notes = list(table.notes)
    if not table.has_names:
        notes.append(_say("no_header", names=table.names))
    return [about(table.source, note) for note in notes]


def _column_notes(table: Table, names: list[str]) -> list[str]:
    notes = [table.guesses[name] for name in names if name in table.guesses]
    if units := [f"{table.units[name]!r} off {name!r}" for name in names if name in table.units]:
        more = f" and {len(units) - 5} more" if len(units) > 5 else ""
        notes.append(_say("units", units=", ".join(units[:5]), more=more))
    return [about(table.source, note) for note in notes]


def _ignored(arguments: Namespace, table: Table, answers: Table) -> set[str | None]:
    names = list(dict.fromkeys(table.names + answers.names))
    return set(select(arguments.ignore, names, "--ignore"))


def _targets(
    wanted: list[str], table: Table, taken: set[str | None], notes: list[str]
) -> list[str]:
    if not wanted:
        return [_default_target(table, taken, notes)]
    targets = []
    for value in wanted:
        found = select([value], table.names, "--target")
        if len(found) > 1 and any(sign in value for sign in "*?"):
            found = [name for name in found if name not in taken and _may_be_output(table, name)]
        targets += found
    if clash := [name for name in targets if name in taken]:
        raise InputError(f"{listing(clash)} cannot be a --target and also ignored or a weight.")
    if not targets:
        raise InputError(f"--target {listing(wanted)} matches no column of numbers that is in use.")
    return list(dict.fromkeys(targets))


def _may_be_output(table: Table, name: str) -> bool:
    """Empty and faulty columns count, so that a failed output is reported and not passed over."""
    if name in table.aside:
        return table.aside[name] is Aside.EMPTY
    return table.is_numeric(name) or name in table.faults


def _default_target(table: Table, taken: set[str | None], notes: list[str]) -> str:
    usable = [name for name in table.names if name not in taken and _may_be_output(table, name)]
    if not usable:
        raise InputError("No column of numbers is left to be the output. Give --target.")
    target = usable[-1]
    if target in table.aside:
        raise InputError(f"The last column, {target!r}, is empty. Give the output with --target.")
    if len(table.names) > 1:
        which = "last column" if target == table.names[-1] else "last usable column of numbers"
        notes.append(_say("default_target", which=which, name=target))
    return target


def _inputs(table: Table, keep: list[str], taken: set[str | None], notes: list[str]) -> list[str]:
    kept = select(keep, table.names, "--keep")
    free = [name for name in table.names if name not in taken]
    aside = [name for name in free if name in table.aside and name not in kept]
    for reason in dict.fromkeys(table.aside[name] for name in aside):
        alike = [name for name in aside if table.aside[name] is reason]
        remedy = "" if reason is Aside.EMPTY else " Give --keep for a real input."
        notes.append(_say("set_aside", names=alike, reason=reason.value, remedy=remedy))
    inputs = [name for name in free if name not in aside]
    if not inputs:
        raise InputError(
            f"No column is left to be an input, of {listing(table.names)}. Check --target, "
            "--ignore and --delimiter, or give a file of inputs and this one as --outputs."
        )
    return inputs


def check_usable(table: Table, names: list[str]) -> list[str]:
    """Raise the first of the columns' faults, or return their warnings."""
    for name in names:
        if name in table.faults:
            raise InputError(table.faults[name])
    return [about(table.source, table.warnings[name]) for name in names if name in table.warnings]


def _check_numbers(table: Table, names: list[str], flag: str) -> list[str]:
    warnings = check_usable(table, names)
    for name in names:
        if not table.is_numeric(name) and table.frame[name].notna().any():
            found = listing(table.frame[name].dropna().astype(str).unique(), 3)
            raise InputError(f"{flag} needs a column of numbers, but {name!r} holds {found}.")
    return warnings


def _status_warnings(table: Table, fitted: "pd.Series[bool]", inputs: list[str]) -> Iterator[str]:
    """Point out the `fitted` runs that a column, in use or not, calls failed."""
    for name, column in table.frame[fitted].items():
        if signs := signs_of_failure(str(name), column):
            lines = name_lines(column.index[column.isin(signs)].tolist())
            flags = " ".join(f"--missing={sign!r}" for sign in signs)
            remedy = (
                f"give {flags}" if name in inputs and column.dtype.kind != "f" else "remove them"
            )
            status = _say("status", name=name, signs=signs, lines=lines, remedy=remedy)
            yield about(table.source, status)


def _law(
    law: Table, runs: Table, inputs: list[str], notes: list[str], warnings: list[str]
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
        warnings += check_usable(law, names)
        for ours, theirs in zip(inputs, names, strict=True):
            if runs.is_numeric(ours) != law.is_numeric(theirs):
                raise InputError(f"{ours!r} holds numbers in one file and text in the other.")
            units = runs.units.get(ours), law.units.get(theirs)
            if all(units) and units[0] != units[1]:
                raise InputError(
                    f"{ours!r} is in {units[1]!r}, but in {units[0]!r} in {runs.source}. "
                    "Convert one of them."
                )
    notes += reading_notes(law) + _column_notes(law, names)
    frame = law.frame[names].set_axis(inputs, axis=1).dropna()
    if omitted := len(law.frame) - len(frame):
        warnings.append(
            about(law.source, _say("incomplete_law", omitted=omitted, total=len(law.frame)))
        )
    return frame
