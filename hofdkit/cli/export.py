"""Giving an outcome as printed tables, remarks, JSON or CSV."""

import json
import math
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from hofdkit.cli.outcome import Outcome
from hofdkit.errors import InputError, listing

_FORMULA_STARTS = ("=", "+", "-", "@")


def print_tables(outcome: Outcome) -> None:
    """Print each target's table."""
    tables = [fit.summary(intervals=outcome.with_intervals) for fit in outcome.fits.values()]
    print("\n\n\n".join(tables), flush=True)


def print_remarks(outcome: Outcome) -> None:
    """Print notes and then warnings to standard error, each once however many targets share it."""
    study, fits = outcome.study, outcome.fits
    notes = _merged({name: outcome.notes(name) for name in fits})
    warnings = _merged({name: outcome.warnings(name) for name in fits})
    skipped = [f"Skipped {name!r}. {reason}" for name, reason in outcome.skipped.items()]
    for note in study.notes + notes:
        print(f"note: {note}", file=sys.stderr)
    for warning in study.warnings + warnings + skipped:
        print(f"warning: {warning}", file=sys.stderr)


def _merged(remarks: dict[str, Iterable[str]]) -> list[str]:
    targets: dict[str, list[str]] = {}
    for name, texts in remarks.items():
        for text in texts:
            targets.setdefault(text, []).append(name)
    return [
        text if len(names) == len(remarks) else f"For {listing(names, 5)}: {text}"
        for text, names in targets.items()
    ]


def print_json(outcome: Outcome) -> None:
    """Print one JSON document, laid out as docs/command.md says."""
    document = {
        "outputs": {name: _describe(outcome, name) for name in outcome.fits},
        "skipped": outcome.skipped,
        "notes": outcome.study.notes,
        "warnings": outcome.study.warnings,
    }
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def _describe(outcome: Outcome, target: str) -> dict[str, Any]:
    fit = outcome.fits[target]
    intervals = fit.intervals() if outcome.with_intervals else None
    terms = []
    for term, index in fit.indices.items():
        entry: dict[str, Any] = {
            "term": list(term),
            "index": _number(index),
            "structural": _number(fit.structural[term]),
            "correlative": _number(fit.correlative[term]),
        }
        if intervals is not None:
            entry["interval"] = [_number(end) for end in intervals[term]]
        terms.append(entry)
    return {
        "r2": _number(fit.r2),
        "unexplained": _number(fit.unexplained),
        "rows_used": int(fit.rows_used),
        "rows_omitted": int(fit.rows_omitted),
        "inputs": list(fit.names),
        "terms": terms,
        "summed_indices": {name: _number(total) for name, total in fit.summed_indices.items()},
        "notes": outcome.notes(target),
        "warnings": outcome.warnings(target),
    }


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def check_destination(flag: str, path: str, sources: Iterable[str | None]) -> None:
    """Refuse, before any work is done, a path that cannot be written or that holds the runs."""
    file = Path(path)
    if file.is_dir() or not os.access(file if file.exists() else file.parent, os.W_OK):
        raise InputError(f"{flag} cannot write {path!r}. Give a file in a folder that you can use.")
    for source in filter(None, sources):
        if file.exists() and Path(source).exists() and file.samefile(source):
            raise InputError(f"{flag} would overwrite {source}, which is read. Give another name.")


def write_csv(outcome: Outcome, path: str) -> None:
    """Write all targets' tables as one, or print it for '-'."""
    frames = []
    for name, fit in outcome.fits.items():
        frame = fit.to_frame(intervals=outcome.with_intervals)
        frame.insert(0, "output", name)
        frames.append(frame)
    text = pd.concat(frames).map(_as_text).to_csv(index=False, lineterminator="\n")
    if path == "-":
        sys.stdout.write(text)
    else:
        # Without a byte-order mark, Excel takes UTF-8 for the local code page.
        Path(path).write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
