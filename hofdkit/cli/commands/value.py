"""`hofdkit value`: from a file with a column for each option to the value of information."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import hofdkit
from hofdkit.cli.dialect import worded
from hofdkit.cli.output import export, printing
from hofdkit.cli.output.document import law_fields, print_document
from hofdkit.cli.study.loading import Study, load_study
from hofdkit.cli.study.settings import method_settings, named_groups
from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remarks, phrase, with_code
from hofdkit.report import answers, text


def run(arguments: Namespace) -> None:
    """Read the runs, and give the values in the forms asked for."""
    if not (arguments.target or arguments.cost):
        raise InputError(
            "Name the options' columns, as in --benefit wait,build or --cost wait,build."
        )
    study = load_study(arguments)
    groups = named_groups(arguments.group, study, may_overlap=True)
    export.check_destinations(arguments, study)
    with printing.held_warnings() as issued:
        value = _value(study, groups, method_settings(arguments, study))
        answer = answers.of_information(value, arguments.intervals)
    failed = filter(None, map(study.failed_runs, study.outputs.columns))
    notes = (own for own in value.remarks.notes if not with_code([own], "failed_runs"))
    kinds = [*study.notes, *notes], [*study.warnings, *failed, *issued]
    remarks = Remarks(*(tuple(dict.fromkeys(worded(t, study.lines) for t in own)) for own in kinds))
    answer = replace(answer, remarks=remarks)
    if arguments.json:
        print_document(answer.to_dict() | {"groups": groups, "law": law_fields(value.law)})
    else:
        print(text.information_summary(value, arguments.intervals), flush=True)
    printing.print_remarks(*remarks)
    if arguments.report:
        from hofdkit.report.html import write_information_page

        file, command = Path(arguments.report), arguments.command_line
        write_information_page(file, value, command, True, remarks)
    if arguments.write_law:
        export.save_law(value.law, arguments.write_law)


def _value(
    study: Study, groups: dict[str, list[str]], settings: dict[str, Any]
) -> "hofdkit.InformationValue":
    benefits, costs = study.outputs.drop(columns=[*study.costs]), study.outputs[[*study.costs]]
    if benefits.shape == costs.shape:
        pairs = ", ".join(f"{a!r} less {b!r}" for a, b in zip(benefits, costs, strict=True))
        study.notes.append(phrase("The options are {pairs}.", pairs=pairs))
    try:
        return hofdkit.value_of_information(
            study.inputs,
            None if benefits.empty else benefits,
            groups,
            costs=None if costs.empty else costs,
            **settings,
        )
    except InputError as error:
        printing.print_remarks([], study.warnings)  # One of them may be the cause.
        raise InputError(worded(error, study.lines)) from error
