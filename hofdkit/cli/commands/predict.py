"""`hofdkit predict`: evaluate saved fits on a table of new rows."""

import sys
from argparse import Namespace
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

import hofdkit
from hofdkit.cli.output.export import as_text
from hofdkit.cli.output.printing import held_warnings, print_remarks
from hofdkit.cli.study.loading import read_options
from hofdkit.cli.study.new_rows import inputs_for
from hofdkit.errors import InputError, listing, name_lines
from hofdkit.tables.cells import Markers
from hofdkit.tables.reader import errors_about, read_file
from hofdkit.tables.review import Review
from hofdkit.tables.table import about

_Saved: TypeAlias = "hofdkit.Decomposition | hofdkit.Decompositions"


def run(arguments: Namespace) -> None:
    """Print a CSV with a column for each fit, and a row for each row of the file."""
    saved = [_load(path) for path in arguments.models]
    fits = list(map(_leading_fit, saved))
    table = read_file(arguments.file, replace(read_options(arguments), expected=fits[0].names))
    lines = table.frame.index.union(pd.Index(table.gaps, dtype=int))
    review, columns = Review([about(table.source, note) for note in table.notes]), []
    with held_warnings() as issued, errors_about(table.source):
        for whole, fit in zip(saved, fits, strict=True):
            inputs = inputs_for(fit, table, Markers(arguments.missing), review)
            columns.append(_predict(whole, fit, inputs, lines, review.warnings))
    names = [name for own in columns for name in own.columns]
    if len(set(names)) < len(names):
        pairs = zip(arguments.models, columns, strict=True)
        names = [path + f":{n}" * (own.shape[1] > 1) for path, own in pairs for n in own.columns]
    print_remarks(review.notes, review.guesses + review.warnings + issued)
    pd.concat(columns, axis=1).to_csv(
        sys.stdout, header=list(map(as_text, names)), index=False, na_rep="NaN", lineterminator="\n"
    )


def _load(path: str) -> _Saved:
    try:
        return hofdkit.load(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give a file that --save wrote.") from None


def _leading_fit(saved: _Saved) -> "hofdkit.Decomposition":
    """Return a fit by which to read the new rows: of many, that of the largest variance."""
    if isinstance(saved, hofdkit.Decomposition):
        return saved
    return saved[max(saved, key=saved.weights.__getitem__)]


def _predict(
    saved: _Saved,
    fit: "hofdkit.Decomposition",
    inputs: pd.DataFrame,
    lines: "pd.Index[int]",
    warnings: list[str],
) -> pd.DataFrame:
    needed = inputs.columns[[not encoding.blank for encoding in fit.runs.encodings]]
    complete = inputs.dropna(subset=needed).dropna(how="all")
    if lacking := lines.difference(complete.index).tolist():
        blank = inputs.columns[inputs.reindex(lacking).isna().any()]
        warnings.append(
            f"{len(lacking)} of {len(lines)} rows get NaN ({name_lines(lacking)}): "
            f"no value for {listing(blank, 5)}."
        )
    names = (
        saved.output_names
        if isinstance(saved, hofdkit.Decompositions)
        else [fit.runs.output_column]
    )
    values = saved.predict(complete) if len(complete) else np.empty(0)
    return pd.DataFrame(values.reshape(-1, len(names)), complete.index, list(names)).reindex(lines)
