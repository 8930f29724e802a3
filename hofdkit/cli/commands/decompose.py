"""`hofdkit decompose`: from files to printed indices."""

import warnings
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import hofdkit
from hofdkit.cli import export
from hofdkit.cli.outcome import Outcome
from hofdkit.cli.settings import method_settings, with_flags
from hofdkit.cli.study import Study, load_study
from hofdkit.errors import HofdkitWarning, InputError

if TYPE_CHECKING:
    from hofdkit.decomposition import Decomposition


def run(arguments: Namespace) -> None:
    """Read the runs, decompose each target, and give the results in the forms asked for."""
    _check_destinations(arguments)
    study = load_study(arguments)
    settings = method_settings(arguments, study)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HofdkitWarning)  # Each fit keeps its own.
        outcome = _decompose_targets(study, settings, intervals=arguments.intervals)
        # Printed first, so that a file that cannot be written does not cost the result.
        if arguments.json:
            export.print_json(outcome)
        elif arguments.csv != "-":
            export.print_tables(outcome)
        export.print_remarks(outcome)
        if arguments.csv:
            export.write_csv(outcome, arguments.csv)


def _check_destinations(arguments: Namespace) -> None:
    if arguments.csv == "-" and arguments.json:
        raise InputError("--json and --csv - both print. Give --csv the name of a file.")
    if arguments.csv not in (None, "-"):
        sources = [arguments.file, arguments.outputs, arguments.inputs, arguments.parameter_file]
        export.check_destination("--csv", arguments.csv, sources)


def _decompose_targets(study: Study, settings: dict[str, Any], *, intervals: bool) -> Outcome:
    fits: dict[str, Decomposition] = {}
    skipped: dict[str, str] = {}
    for name in study.outputs.columns:
        try:
            fits[name] = hofdkit.decompose(study.inputs, study.outputs[name], **settings)
        except InputError as error:
            skipped[name] = " ".join(
                filter(None, [with_flags(str(error)), study.failed_runs(name)])
            )
    if not fits:
        name, reason = next(iter(skipped.items()))
        others = f" or any of the {len(skipped) - 1} other targets" if len(skipped) > 1 else ""
        raise InputError(f"Cannot decompose {name!r}{others}. {reason}")
    return Outcome(study, fits, skipped, intervals)
