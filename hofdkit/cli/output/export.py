"""Writing an outcome to files: CSV, saved fits, the law and the page."""

import os
import re
import shlex
import stat
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from hofdkit.cli.output.outcome import Outcome
from hofdkit.cli.output.printing import print_remarks
from hofdkit.cli.study.law import LAW_WORDS
from hofdkit.cli.study.loading import Study
from hofdkit.errors import InputError, import_extra, listing
from hofdkit.laws.stated.law import InputLaw
from hofdkit.modes.gaps import FEWEST_FOR_MODES
from hofdkit.runtime.writing import can_write, write_whole
from hofdkit.tables.bookkeeping import DESIGN

_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_NAME = 40


def check_destinations(arguments: Namespace, study: Study) -> None:
    """Refuse, before any fit, what cannot be written or would overwrite another file in use."""
    if arguments.csv == "-" and arguments.json:
        raise InputError("--json and --csv - both print. Give --csv the name of a file.")
    if arguments.write_law is not None and isinstance(study.law, pd.DataFrame):
        raise InputError(
            "--write-law cannot write the law of the table that --inputs gives, since a law file "
            "holds no rows. Leave out --write-law, or give --inputs auto."
        )
    given = {
        "--csv": arguments.csv,
        "--report": arguments.report,
        "--maps": arguments.maps,
        "--save": arguments.save,
        "--write-law": arguments.write_law,
    }
    targets, read = list(study.outputs.columns), _files_read(arguments)
    written: dict[Path, str] = {}
    for flag, path in given.items():
        if path is None or (flag, path) == ("--csv", "-"):
            continue
        if path == "-" or path.endswith(("/", "\\")) or Path(path).is_dir():
            raise InputError(f"{flag} cannot write {path!r}. Give the name of a file.")
        is_split = flag == "--save" and not _saves_together(arguments, targets)
        for file in _fit_files(path, targets).values() if is_split else [Path(path)]:
            if not can_write(file) or (flag == "--save" and file.exists() and not file.is_file()):
                raise InputError(
                    f"{flag} cannot write {str(file)!r}. Give a file in a folder that you can use."
                )
            if file.exists() and any(os.path.samestat(file.stat(), own) for own in read):
                raise InputError(
                    f"{flag} would overwrite {file}, which is read. Give another name."
                )
            if (other := written.setdefault(file.resolve(), flag)) != flag:
                raise InputError(f"{other} and {flag} would both write {file}. Give two names.")
    if arguments.report:
        import_extra("matplotlib", "plot")
    if arguments.maps:
        for module in ("xarray", "netCDF4"):
            import_extra(module, "netcdf")


def _saves_together(arguments: Namespace, targets: Sequence[str]) -> bool:
    """Whether --save writes one file, as it does wherever modes may be used."""
    fewest = {None: inf, "auto": FEWEST_FOR_MODES}.get(arguments.modes, 2)
    return len(targets) >= fewest


def _files_read(arguments: Namespace) -> list[os.stat_result]:
    law = None if arguments.inputs in LAW_WORDS else arguments.inputs
    sources = [arguments.file, arguments.outputs, law, arguments.parameter_file]
    read = [Path(source).stat() for source in sources if source and Path(source).exists()]
    # Standard input may be a file too, as in '- < runs.csv', or have no descriptor at all.
    with suppress(OSError):
        if "-" in sources and stat.S_ISREG((own := os.fstat(sys.stdin.fileno())).st_mode):
            read.append(own)
    return read


def write_files(outcome: Outcome, arguments: Namespace) -> None:
    """Write what the flags ask for: the quickest first, but last the law, which may be refused."""
    if arguments.csv:
        _write_csv(outcome, arguments.csv)
    if arguments.maps:
        _write_maps(outcome, Path(arguments.maps))
    if arguments.save and _saves_together(arguments, outcome.fits.output_names):
        outcome.fits.save(arguments.save)
        print_remarks([f"Saved {arguments.save!r}."])
    elif arguments.save:
        _save_fits(outcome, arguments.save)
    if arguments.report:
        _write_page(outcome, arguments.report, arguments.command_line)
    if arguments.write_law:
        _write_law(outcome, arguments.write_law)


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def print_runs(runs: pd.DataFrame, design: str) -> None:
    """Print runs that are to be made. A simulator reads them, so no cell is changed."""
    runs.assign(**{DESIGN: design}).to_csv(sys.stdout, index=False, lineterminator="\n")


def _write_csv(outcome: Outcome, path: str) -> None:
    frame = outcome.table()
    labels = frame.select_dtypes(exclude="number").map(as_text)
    text = frame.assign(**labels).to_csv(index=False, lineterminator="\n")
    if path == "-":
        sys.stdout.write(text)
    else:
        # Without a byte-order mark, Excel takes UTF-8 for the local code page.
        write_whole(Path(path), text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _write_maps(outcome: Outcome, path: Path) -> None:
    with TemporaryDirectory() as folder:
        outcome.fits.to_dataset().to_netcdf(draft := Path(folder, "maps.nc"), engine="netcdf4")
        write_whole(path, draft.read_bytes())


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


def _write_law(outcome: Outcome, path: str) -> None:
    fullest = max(outcome.fits, key=lambda name: outcome.fits[name].rows_used)
    law = outcome.laws[fullest]
    fields = law.fields()
    if others := [
        n for n, own in outcome.laws.items() if own is not law and own.fields() != fields
    ]:
        raise InputError(
            f"--write-law did not write {path!r}: the law inferred for {listing(others, 3)} "
            f"differs from that for {fullest!r}, since other runs failed. Write it with only "
            f"--target {shlex.quote(fullest)}, and --ignore for the other outputs. Then give that "
            "file to --inputs for all of them."
        )
    save_law(law, path)


def save_law(law: InputLaw, path: str) -> None:
    law.save(path)
    advice = f"Correct it if need be, and give --inputs {shlex.quote(path)} to use it."
    advice += " It keeps its doubt until you delete its line 'inferred = true'." * law.is_inferred
    print_remarks([f"Wrote the law to {path!r}. {advice}"])


def _write_page(outcome: Outcome, path: str, command: str) -> None:
    from hofdkit.report.html import write_page

    remarks = outcome.overall, outcome.outline(), outcome.remarks, outcome.word
    write_page(Path(path), outcome.fits, command, outcome.options, *remarks)
