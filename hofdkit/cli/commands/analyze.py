"""`hofdkit analyze` and `hofdkit decompose`: from files to printed indices."""

from argparse import Namespace
from typing import Any

import hofdkit
from hofdkit.cli.cluster import connected
from hofdkit.cli.dialect import worded
from hofdkit.cli.output import export, printing
from hofdkit.cli.output.document import print_json
from hofdkit.cli.output.outcome import Outcome
from hofdkit.cli.study.loading import Study, load_study
from hofdkit.cli.study.settings import method_settings, named_groups
from hofdkit.dataset.fields import Layout
from hofdkit.errors import InputError
from hofdkit.report.asking import Extras
from hofdkit.report.page.contents import gather
from hofdkit.results.event import read_thresholds


def run(arguments: Namespace) -> None:
    """Read the runs, decompose each target, and give the results in the forms asked for."""
    extras = Extras(arguments.above, arguments.below, arguments.delta, arguments.noise)
    if arguments.above is not None or arguments.below is not None:
        read_thresholds(arguments.above, arguments.below)
    study = load_study(arguments)
    settings, groups = method_settings(arguments, study), named_groups(arguments.group, study)
    export.check_destinations(arguments, study)
    with printing.held_warnings() as issued:
        with connected(arguments.scheduler) as client:
            fits = _decompose(study, settings, client)
            said = set(fits.remarks.warnings)
            asked = arguments.intervals, arguments.effects, arguments.command == "analyze"
            outcome = Outcome(study, fits, groups, *asked, extras)
            for name in _needing_intervals(outcome, arguments):
                fits[name].intervals(executor=client)
                outcome.effect_intervals(name, client)
            if arguments.report:
                gather(fits, outcome.options, client)
        for name in _needing_r2(outcome, arguments):
            _ = fits[name].r2  # Computing it may add a warning, so it comes before they are read.
        if arguments.effects:
            outcome.effects(None)  # Each fit keeps them, to print and to save.
        for name in fits if extras and (arguments.json or arguments.csv) else ():
            outcome.answers(name)
        is_printed = not arguments.json and arguments.csv != "-"
        tables = printing.tables_of(outcome) if is_printed else ""
    # The fits hold their own warnings, but not those on --inputs or on the effects.
    said.update(*(own.warnings for own in fits.outline().values()))
    study.warnings.extend(text for text in issued if text not in said)
    # Neither a closed pipe nor a full disk may cost the other form of the result.
    try:
        if arguments.json:
            print_json(outcome)
        elif is_printed:
            print(tables, flush=True)
    finally:
        printing.print_outcome_remarks(outcome)
        export.write_files(outcome, arguments)


def _decompose(study: Study, settings: dict[str, Any], client: Any) -> "hofdkit.Decompositions":
    outputs = study.outputs
    if not study.lacking.empty:
        outputs = outputs.mask(study.lacking.any(axis=1), axis=0)
    try:
        fits = hofdkit.decompose_outputs(study.inputs, outputs, executor=client, **settings)
    except InputError as error:
        printing.print_remarks([], study.warnings)  # One of them may be the cause.
        failed = study.failed_runs(study.outputs.columns[0])
        cause = worded(error, study.lines)
        raise InputError(" ".join(filter(None, [cause, failed]))) from error
    if field := study.field:
        coords = {dim: ((dim,), values, dict[str, Any]()) for dim, values in field.coords.items()}
        fits.layout = Layout(field.shape, field.dims, coords)
    return fits


def _needing_r2(outcome: Outcome, arguments: Namespace) -> list[str]:
    if arguments.json or arguments.report or arguments.save or arguments.maps:
        return list(outcome.fits.collection.own)
    return [] if arguments.csv == "-" else printing.shown_targets(outcome)


def _needing_intervals(outcome: Outcome, arguments: Namespace) -> list[str]:
    if not arguments.intervals:
        return []
    if arguments.json or arguments.csv or arguments.save:
        return list(outcome.fits)
    return printing.shown_targets(outcome)
