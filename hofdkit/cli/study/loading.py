"""From the files and the flags to the inputs, outputs and weights of a study."""

import shlex
from argparse import Namespace
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from hofdkit.cli.study.blanks import conditional_choices, determined_blanks
from hofdkit.cli.study.blocks import block_labels, repeated_run_number
from hofdkit.cli.study.columns import choose_inputs, choose_targets, named_exactly, outputs_among
from hofdkit.cli.study.filtering import inputs_behind_filter, keep_rows
from hofdkit.cli.study.law import LAW_WORDS, is_law_file, law_rows, stated_law
from hofdkit.cli.study.pairing import align, parameter_names
from hofdkit.cli.study.targets import failures_of, has_two_values
from hofdkit.errors import InputError, listing, name_lines
from hofdkit.laws.stated.law import InputLaw
from hofdkit.remarks.remark import Remark, phrase, with_code
from hofdkit.tables.bookkeeping import DESIGN
from hofdkit.tables.failures import code_warnings, status_warnings
from hofdkit.tables.naming import all_names, matching, select_columns, select_one
from hofdkit.tables.reader import errors_about, read_file
from hofdkit.tables.review import Review, require_numbers
from hofdkit.tables.table import DECIMAL_MARKS, Aside, Field, ReadOptions, Table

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
    `costs` names the outputs that --cost gave, and `chosen` says which runs are no sample.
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
    costs: tuple[str, ...] = ()
    chosen: "pd.Series[Any] | None" = None

    @cached_property
    def lines(self) -> list[int]:
        """The line of each run in the inputs' file."""
        return list(self.inputs.index.tolist())

    @cached_property
    def lacking(self) -> pd.DataFrame:
        """Where a run lacks an input or a weight that it needs, for the columns that have gaps."""
        needed = self.inputs.drop(columns=list(self.blanks))
        missing = pd.concat([needed, self.weights], axis=1).isna()
        return missing.loc[:, missing.any()]

    @cached_property
    def _complete(self) -> set[str]:
        """The targets with no gaps. Among thousands, this spares a look at each."""
        return set(self.outputs.columns[self.outputs.notna().all()])

    def failed_runs(self, target: str) -> str | None:
        """Say which runs a target's fit must do without, if any."""
        if self.lacking.empty and target in self._complete:
            return None
        no_input = self.lacking.to_numpy().any(axis=1)
        no_output = self.outputs[target].isna().to_numpy()
        lines = self.inputs.index[no_input | no_output].tolist()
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
    options, review = read_options(arguments), Review()
    tables = _read_tables(arguments, options, review)
    table, results = tables[0], tables[-1]
    ignored = set(select_columns(arguments.ignore, tables, "--ignore"))
    if arguments.outputs:
        review.notes += align(table, results, arguments.join, ignored)
    unfiltered = table.frame
    passes = keep_rows(arguments.where, tables, review.notes)

    weight = arguments.weight and select_one(arguments.weight, table.names, "--weight")
    block = arguments.block and select_one(arguments.block, all_names(tables), "--block")
    weights, special = [weight] if weight else [], set(filter(None, [weight, block]))
    with errors_about(results.source):
        barred = named_exactly(arguments.ignore, tables, "--ignore") | special
        choose = partial(choose_targets, table=results, taken=ignored | special, barred=barred)
        costs = choose(arguments.cost, notes=review.notes) if arguments.cost else []
        targets = (
            choose(arguments.target, notes=review.notes) if arguments.target or not costs else []
        )
        if both := set(costs) & set(targets):
            raise InputError(f"{listing(both)} cannot be a --benefit and also a --cost.")
        targets += costs
        review.add_columns(results, targets)
        numbers = [name for name in targets if not has_two_values(results, name)]
        require_numbers(results, numbers, "--target", " or of two labels")
    with errors_about(table.source):
        kept = set(select_columns(arguments.keep, [table], "--keep"))
        # An outputs file may repeat its columns in the inputs file; made-up names never coincide.
        taken = ignored | (special - (kept & {block})) | set(targets)
        inputs = choose_inputs(table, kept | conditional_choices(table, taken), taken, review.notes)
        review.add_columns(table, inputs + weights)
        require_numbers(table, weights, "--weight")
        categorical = select_columns(arguments.categorical, [table], "--categorical")
    categorical = [name for name in categorical if name in inputs]
    if results is table and not table.outputs:
        review.warnings += outputs_among(inputs, kept, targets, table)
    outputs = _finished(results.frame[targets], table, ignored)
    with_output = table.frame.loc[outputs.notna().any(axis=1), inputs]
    blanks = inputs if arguments.keep_missing else determined_blanks(with_output)
    unused = ignored - set(targets)
    review.warnings += _failure_warnings(tables, inputs + weights, blanks, outputs, unused)
    logs = select_columns(arguments.log, tables, "--log")
    if others := named_exactly(arguments.log, tables, "--log") - {*inputs, *targets}:
        raise InputError(f"--log {listing(sorted(others))} is neither an input nor a target.")

    blocks = None
    if block := block or (None if arguments.no_blocks else repeated_run_number(table, inputs)):
        column = (table if block in table.frame else results).frame[block]
        blocks = block_labels(column, review, is_given=bool(arguments.block))
    law = arguments.inputs
    if failing := inputs_behind_filter(passes, unfiltered[inputs]):
        # An inferred law would fill in the region that has no runs.
        law = None if law == "auto" else law
        text = _FILTERED + _EXTRAPOLATED * bool(law)
        review.warnings.append(Remark("filtered_region", text, inputs=failing))
    if law not in (None, *LAW_WORDS):
        if is_law_file(law):
            law = stated_law(law, inputs, review.notes)
        else:
            rows = read_file(law, _for_other_file(options, table, categorical=categorical))
            law = law_rows(rows, table, inputs, blanks, review)
    if arguments.failures:
        outputs, targets = failures_of(outputs), []
    return Study(
        inputs=table.frame[inputs],
        outputs=outputs,
        weights=table.frame[weight] if weight else None,
        law=law,
        columns=table.names,
        categorical=categorical,
        notes=review.notes + review.guesses,
        warnings=review.warnings,
        blocks=blocks,
        field=next((field for field in results.fields if list(field.columns) == targets), None),
        blanks=tuple(blanks),
        logs=tuple(name for name in logs if name in {*inputs, *targets}),
        costs=tuple(costs),
        chosen=next((own.frame[DESIGN] for own in tables if DESIGN in own.frame), None),
    )


def _read_tables(arguments: Namespace, options: ReadOptions, review: Review) -> list[Table]:
    """Read FILE and then --outputs, which may name a sheet of FILE."""
    may_be_sheet = arguments.outputs and not Path(arguments.outputs).exists()
    sheet = arguments.outputs if may_be_sheet and arguments.file != "-" else None
    table = read_file(arguments.file, replace(options, outputs_sheet=sheet))
    review.add_file(table)
    if not arguments.outputs:
        for note in with_code(table.notes, "sheet_chosen"):
            example = shlex.quote(note.fields["others"][0])
            review.notes.append(Remark("outputs_sheet", _SHEETS, sheet=example))
        return [table]
    options = _for_other_file(options, table, stem="y", runs=len(table.frame), categorical=())
    if sheet and matching(sheet, table.sheets):
        results = read_file(arguments.file, replace(options, sheet=sheet))
        results.source += f" ({sheet})"
    else:
        results = read_file(arguments.outputs, options)
    review.add_file(results)
    return [table, results]


def _for_other_file(options: ReadOptions, first: Table, **own: Any) -> ReadOptions:
    """Leave out the flags that are about the first file alone."""
    return replace(options, sheet=None, skip_rows=0, names=(), likely_decimal=first.decimal, **own)


def read_options(arguments: Namespace) -> ReadOptions:
    """Gather the reading flags, which have the names of the options."""
    names = arguments.names.split(",") if arguments.names else []
    if arguments.parameter_file:
        names = parameter_names(arguments.parameter_file, arguments.encoding)
    known = {option.name for option in fields(ReadOptions)}
    given = {name: value for name, value in vars(arguments).items() if name in known}
    given["names"], given["decimal"] = names, DECIMAL_MARKS.get(arguments.decimal)
    return ReadOptions(**given)


def _check_files(arguments: Namespace) -> None:
    paths = [arguments.file, arguments.outputs, arguments.inputs, arguments.parameter_file]
    if paths.count("-") > 1:
        raise InputError("Only one file can come from standard input. Give the other's path.")
    if arguments.join and not arguments.outputs:
        raise InputError("--join matches the runs of two files. Give the second with --outputs.")
    if arguments.parameter_file and not arguments.outputs:
        raise InputError("--parameter-file names the inputs only. Give the outputs with --outputs.")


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
    table, results, targets = tables[0], tables[-1], outputs.columns.tolist()
    in_use = [each.frame.loc[:, ~each.frame.columns.isin(ignored)] for each in tables]
    needed = table.frame[inputs].drop(columns=blanks)
    fitted = outputs.index[needed.notna().all(axis=1) & outputs.notna().any(axis=1)]
    warnings = code_warnings(results, targets, targets, in_use)
    warnings += code_warnings(table, inputs, (), in_use)
    warnings += status_warnings(table, fitted, targets, needed.columns.tolist(), in_use)
    if results is not table:
        warnings += status_warnings(results, fitted, targets, in_use=in_use)
    return warnings
