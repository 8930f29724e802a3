"""From the files and the flags to the inputs, outputs and weights of a study."""

import shlex
from argparse import Namespace
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from hofdkit.cli.runs.blanks import conditional_choices, determined_blanks
from hofdkit.cli.runs.blocks import block_labels, repeated_run_number
from hofdkit.cli.runs.failed import code_warnings, status_warnings
from hofdkit.cli.runs.filtering import inputs_behind_filter, keep_rows
from hofdkit.cli.runs.law import LAW_WORDS, is_law_file, law_rows, stated_law
from hofdkit.cli.runs.pairing import align, parameter_names
from hofdkit.cli.runs.parts import choose_inputs, choose_targets, named_outright, outputs_among
from hofdkit.errors import InputError, listing, name_lines
from hofdkit.laws.stated.law import InputLaw
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.naming import matching, select_columns, select_one
from hofdkit.tables.reader import blamed_on, read_file
from hofdkit.tables.remarking import column_notes, column_warnings, file_notes
from hofdkit.tables.table import Aside, Field, ReadOptions, Table

_FAILED = (
    "Left out {count} of {total} runs as failed ({lines}): no value for {columns:list5}.{remedy}"
)
_SHEETS = "If the outputs are on another sheet, name it, as in --outputs {sheet}."
_FILTERED = (
    "The rows that --where leaves out go with {inputs:list5}, so they are no random few. Only the "
    "rows that are kept speak of the result."
)
_EXTRAPOLATED = " The fit is extrapolated wherever --inputs covers the others."
_KEEP = " If a blank input is no failure, give --keep-missing."


@dataclass(frozen=True)
class Study:
    """The runs to analyse. Frames are indexed by line number, and failed runs are still in them.

    `columns` names every column of the inputs' file, for flags that give a column's number.
    `law` is what `hofdkit.decompose` takes as `inputs`. `blocks` labels the rows that belong
    together, with no blanks. `field` describes the outputs if they are the cells of one array.
    `blanks` names the inputs in which a blank is no failure, and `logs` the columns of --log.
    """

    inputs: pd.DataFrame
    outputs: pd.DataFrame
    weights: "pd.Series[float] | None"
    law: pd.DataFrame | InputLaw | str | None
    columns: list[str]
    categorical: list[str]
    notes: list[str]
    warnings: list[str]
    blocks: "pd.Series[str] | None" = None
    field: Field | None = None
    blanks: tuple[str, ...] = ()
    logs: tuple[str, ...] = ()

    @cached_property
    def lines(self) -> list[int]:
        """The line of each run in the inputs' file."""
        return list(self.inputs.index.tolist())

    @cached_property
    def lacking(self) -> pd.DataFrame:
        """Where a run lacks an input or a weight that it needs, for the columns that have gaps."""
        needed = [self.inputs.drop(columns=list(self.blanks))]
        missing = pd.concat(
            needed + ([] if self.weights is None else [self.weights]), axis=1
        ).isna()
        return missing.loc[:, missing.any()]

    @cached_property
    def _complete(self) -> set[str]:
        """The targets that lose no run. Among thousands, this spares a look at each."""
        return set(self.outputs.columns[self.outputs.notna().all() & self.lacking.empty])

    def failed_runs(self, target: str) -> str | None:
        """Say which runs a target's fit must do without, if any."""
        if target in self._complete:
            return None
        no_input, no_output = (
            self.lacking.to_numpy().any(axis=1),
            self.outputs[target].isna().to_numpy(),
        )
        if not (lines := self.inputs.index[no_input | no_output].tolist()):
            return None
        may_keep = self.lacking.loc[~no_output].any().index.isin(self.inputs.columns).any()
        return phrase(
            _FAILED,
            count=len(lines),
            total=len(self.inputs),
            lines=name_lines(lines),
            columns=[*self.lacking.columns, *[target] * bool(no_output.any())],
            remedy=_KEEP * bool(may_keep and (no_input & ~no_output).any()),
        )


def load_study(arguments: Namespace) -> Study:
    """Read the files that the flags name, and give each column its part."""
    _check_files(arguments)
    options = read_options(arguments)
    may_be_sheet = arguments.outputs and not Path(arguments.outputs).exists()
    sheet = arguments.outputs if may_be_sheet and arguments.file != "-" else None
    tables = [read_file(arguments.file, replace(options, outputs_sheet=sheet))]
    table = tables[0]
    for_others = replace(
        options, sheet=None, skip_rows=0, names=(), categorical=(), likely_decimal=table.decimal
    )
    if arguments.outputs:
        for_outputs = replace(for_others, stem="y", runs=len(table.frame))
        if sheet and matching(sheet, table.sheets):
            tables.append(read_file(arguments.file, replace(for_outputs, sheet=sheet)))
            tables[1].source += f" ({sheet})"
        else:
            tables.append(read_file(arguments.outputs, for_outputs))
    answers = tables[-1]
    notes: list[str] = [note for each in tables for note in file_notes(each)]
    for note in table.notes:
        if note.code == "sheet_chosen" and not arguments.outputs:
            example = shlex.quote(note.fields["others"][0])
            notes.append(Remark("outputs_sheet", _SHEETS, sheet=example))
    ignored = set(select_columns(arguments.ignore, tables, "--ignore"))
    if arguments.outputs:
        notes += align(table, answers, arguments.join, ignored)
    unfiltered = table.frame
    notes += keep_rows(arguments.where, tables)

    weight = arguments.weight and select_one(arguments.weight, table.names, "--weight")
    block = arguments.block and select_one(arguments.block, _all_names(tables), "--block")
    special = set(filter(None, [weight, block]))
    with blamed_on(answers.source):
        barred = named_outright(arguments.ignore, tables, "--ignore") | special
        targets = choose_targets(arguments.target, answers, ignored | special, barred, notes)
        warnings = _check_numbers(answers, targets, "--target")
    with blamed_on(table.source):
        kept = set(select_columns(arguments.keep, [table], "--keep"))
        # An outputs file may repeat its columns in the inputs file; made-up names never coincide.
        taken = ignored | (special - (kept & {block})) | set(targets)
        inputs = choose_inputs(table, kept | conditional_choices(table, taken), taken, notes)
        warnings += column_warnings(table, inputs)
        warnings += _check_numbers(table, [weight] if weight else [], "--weight")
        categorical = select_columns(arguments.categorical, [table], "--categorical")
    categorical = [name for name in categorical if name in inputs]
    given = [*inputs, *([weight] if weight else [])]
    notes += column_notes(table, given) + column_notes(answers, targets)
    if answers is table and not table.outputs:
        warnings += outputs_among(inputs, kept, targets, table)
    outputs = _finished(answers.frame[targets], table, ignored)
    with_output = table.frame.loc[outputs.notna().any(axis=1), inputs]
    blanks = inputs if arguments.keep_missing else determined_blanks(with_output)
    warnings += _failure_warnings(tables, given, blanks, outputs, ignored - set(targets))
    logs = select_columns(arguments.log, tables, "--log")
    if strays := named_outright(arguments.log, tables, "--log") - {*inputs, *targets}:
        raise InputError(f"--log {listing(sorted(strays))} is neither an input nor a target.")

    blocks = None
    if block := block or (None if arguments.no_blocks else repeated_run_number(table, inputs)):
        column = (table if block in table.frame else answers).frame[block]
        blocks = block_labels(column, notes, warnings, is_given=bool(arguments.block))
    law = arguments.inputs
    if failing := inputs_behind_filter(arguments.where, tables, unfiltered[inputs]):
        law = None if law == "auto" else law
        warnings.append(
            Remark("filtered_region", _FILTERED + _EXTRAPOLATED * bool(law), inputs=failing)
        )
    if law not in (None, *LAW_WORDS):
        if is_law_file(law):
            law = stated_law(law, inputs, notes)
        else:
            rows = read_file(law, replace(for_others, categorical=categorical))
            law = law_rows(rows, table, inputs, blanks, notes, warnings)
    return Study(
        inputs=table.frame[inputs],
        outputs=outputs,
        weights=table.frame[weight] if weight else None,
        law=law,
        columns=table.names,
        categorical=categorical,
        notes=notes,
        warnings=warnings,
        blocks=blocks,
        field=next((field for field in answers.fields if list(field.columns) == targets), None),
        blanks=tuple(blanks),
        logs=tuple(name for name in logs if name in {*inputs, *targets}),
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
        run_dimension=arguments.run_dimension,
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


def _all_names(tables: list[Table]) -> list[str]:
    return list(dict.fromkeys(name for table in tables for name in table.names))


def _check_numbers(table: Table, names: list[str], flag: str) -> list[str]:
    warnings: list[str] = [*column_warnings(table, names)]
    numeric = set(table.numeric)
    for name in names:
        if name not in numeric and table.frame[name].notna().any():
            found = listing(table.frame[name].dropna().astype(str).unique(), 3)
            raise InputError(f"{flag} needs a column of numbers, but {name!r} holds {found}.")
    return warnings


def _finished(outputs: pd.DataFrame, table: Table, ignored: set[str]) -> pd.DataFrame:
    """Blank the outputs of trials whose state is missing, as --missing=PRUNED makes it."""
    for name, reason in table.aside.items():
        if reason is Aside.STATE and name not in ignored and table.frame[name].notna().any():
            outputs = outputs.mask(table.frame[name].isna(), axis=0)
    return outputs


def _failure_warnings(
    tables: list[Table],
    inputs: list[str],
    blanks: list[str],
    outputs: pd.DataFrame,
    ignored: set[str],
) -> list[Remark]:
    table, answers, targets = tables[0], tables[-1], outputs.columns.tolist()
    in_use = [each.frame.loc[:, ~each.frame.columns.isin(ignored)] for each in tables]
    needed = table.frame[inputs].drop(columns=blanks)
    fitted = outputs.index[needed.notna().all(axis=1) & outputs.notna().any(axis=1)]
    warnings = code_warnings(answers, targets, targets, in_use)
    warnings += code_warnings(table, inputs, (), in_use)
    warnings += status_warnings(table, fitted, needed.columns.tolist(), targets, in_use)
    if answers is not table:
        warnings += status_warnings(answers, fitted, (), targets, in_use)
    return warnings
