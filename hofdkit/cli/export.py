"""Writing an outcome to files: CSV, saved fits and the page."""

import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from hofdkit.cli.outcome import Outcome
from hofdkit.cli.printing import print_remarks
from hofdkit.errors import InputError, import_extra, listing
from hofdkit.runtime.writing import can_write, write_whole

_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_NAME = 40


def check_destinations(arguments: Namespace, targets: list[str]) -> None:
    """Refuse, before any fit, what cannot be written or would overwrite another file in use."""
    if arguments.csv == "-" and arguments.json:
        raise InputError("--json and --csv - both print. Give --csv the name of a file.")
    given = {"--csv": arguments.csv, "--report": arguments.report, "--save": arguments.save}
    sources = [arguments.file, arguments.outputs, arguments.inputs, arguments.parameter_file]
    read = [Path(source) for source in sources if source and Path(source).exists()]
    written: dict[Path, str] = {}
    for flag, path in given.items():
        if path is None or (flag, path) == ("--csv", "-"):
            continue
        if path == "-" or path.endswith(("/", "\\")) or Path(path).is_dir():
            raise InputError(f"{flag} cannot write {path!r}. Give the name of a file.")
        for file in _fit_files(path, targets).values() if flag == "--save" else [Path(path)]:
            if not can_write(file) or (flag == "--save" and file.exists() and not file.is_file()):
                raise InputError(
                    f"{flag} cannot write {str(file)!r}. Give a file in a folder that you can use."
                )
            if file.exists() and any(map(file.samefile, read)):
                raise InputError(
                    f"{flag} would overwrite {file}, which is read. Give another name."
                )
            if (other := written.setdefault(file.resolve(), flag)) != flag:
                raise InputError(f"{other} and {flag} would both write {file}. Give two names.")
    if arguments.report:
        import_extra("matplotlib", "plot")


def write_files(outcome: Outcome, arguments: Namespace) -> None:
    """Write what the flags ask for, the quickest first."""
    if arguments.csv:
        _write_csv(outcome, arguments.csv)
    if arguments.save:
        _save_fits(outcome, arguments.save)
    if arguments.report:
        _write_page(outcome, arguments.report, arguments.command_line)


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _write_csv(outcome: Outcome, path: str) -> None:
    frames = []
    for name, fit in outcome.fits.items():
        frame = fit.to_frame(intervals=outcome.with_intervals)
        frame.insert(0, "output", name)
        frames.append(frame)
    text = pd.concat(frames).map(as_text).to_csv(index=False, lineterminator="\n")
    if path == "-":
        sys.stdout.write(text)
    else:
        # Without a byte-order mark, Excel takes UTF-8 for the local code page.
        write_whole(Path(path), text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _fit_files(path: str, targets: list[str]) -> dict[str, Path]:
    """Give each target a file, whose name is its own on any file system."""
    file = Path(path)
    if len(targets) == 1:
        return {targets[0]: file}
    labels = [re.sub(r"[^\w.+-]+", "_", name)[:_LONGEST_NAME] for name in targets]
    if len({label.casefold() for label in labels}) < len(labels):
        labels = [f"{number}-{label}" for number, label in enumerate(labels, 1)]
    files = (file.with_name(f"{file.stem}-{label}{file.suffix}") for label in labels)
    return dict(zip(targets, files, strict=True))


def _save_fits(outcome: Outcome, path: str) -> None:
    files = _fit_files(path, list(outcome.fits.output_names))
    for name, fit in outcome.fits.items():
        fit.save(files[name])
    saved = listing((str(files[name]) for name in outcome.fits), 3)
    stale = [str(files[name]) for name in outcome.fits.skipped if files[name].exists()]
    warnings = [f"Left over from an earlier run: {listing(stale, 3)}."] if stale else []
    print_remarks([f"Saved {saved}."], warnings)


def _write_page(outcome: Outcome, path: str, command: str) -> None:
    from hofdkit.report.html import write_page

    own = {name: outcome.remarks(name) for name in outcome.fits}
    remarks = outcome.overall, own, outcome.word
    write_page(Path(path), outcome.fits, command, outcome.with_intervals, *remarks)
