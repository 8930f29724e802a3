"""`hofdkit suggest`: from the runs so far to a table of the next ones."""

from argparse import Namespace

import pandas as pd

import hofdkit
from hofdkit.cli.dialect import worded
from hofdkit.cli.output.export import print_runs
from hofdkit.cli.output.printing import held_warnings, print_remarks
from hofdkit.cli.study.loading import load_study
from hofdkit.cli.study.settings import method_settings
from hofdkit.errors import InputError, listing
from hofdkit.remarks.remark import phrase, with_code
from hofdkit.results.event import read_thresholds
from hofdkit.tables.bookkeeping import CHOSEN


def run(arguments: Namespace) -> None:
    """Print the runs as CSV."""
    if has_event := arguments.above is not None or arguments.below is not None:
        read_thresholds(arguments.above, arguments.below)
    study = load_study(arguments)
    target, *others = study.outputs.columns
    if others:
        raise InputError(f"Runs are chosen for one --target. Give --ignore for {listing(others)}.")
    settings, y = method_settings(arguments, study), study.outputs[target]
    for note in with_code(study.notes, "unused_entries"):
        raise InputError(
            f"The law has {listing(note.fields['names'])}, which the new runs would lack. The "
            "table needs a column for each of the law's inputs, and one more for the output."
        )
    try:
        with held_warnings() as issued:
            y = y.mask(study.lacking.any(axis=1))
            fit = hofdkit.analyze(study.inputs, y, **settings)
            event = fit.event(arguments.above, arguments.below) if has_event else None
            rows = fit.suggest(arguments.n, event=event, rng=settings.get("rng", 0))
    except InputError as error:
        print_remarks([], study.warnings)  # One of them may be the cause.
        raise InputError(worded(error, study.lines)) from error
    quality = phrase(
        "The fit to {n:,} runs has a held-out R² of {r2:.3f}.", n=fit.rows_used, r2=fit.r2
    )
    failed = filter(None, [study.failed_runs(target)])
    warnings = (worded(own, study.lines) for own in (*study.warnings, *failed, *issued))
    print_remarks([*study.notes, quality], warnings)
    print_runs(pd.DataFrame(rows), CHOSEN)
