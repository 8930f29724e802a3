"""The runs of a study. With a file, each is on disk as soon as it is added."""

import csv
import hashlib
import io
import json
import os
import threading
from collections.abc import Sequence
from math import isnan, nan
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from hofdkit.errors import InputError, listing
from hofdkit.laws.stated.law import InputLaw
from hofdkit.laws.stated.margins import Discrete, Margin, Observed
from hofdkit.runtime.writing import can_write, write_whole
from hofdkit.tables.bookkeeping import BOOKKEEPING, CHOSEN, DESIGN, ERROR, RUN, SAMPLED, STUDY

_LONGEST_ERROR = 200


class Run(NamedTuple):
    """One run, numbered from 0. Its output is NaN if it failed."""

    number: int
    inputs: tuple[Any, ...]
    is_chosen: bool
    output: float = nan
    error: str = ""


class RunLog:
    """The finished runs by their numbers. Several threads may add to it.

    Attributes
    ----------
    first : int
        The size of the first design, which a record keeps if the budget is raised.
    wasted : int
        The calls that ran in the wrong form, and so count against the budget.
    """

    def __init__(self, path: Any, law: InputLaw, seed: int, output: str, first: int) -> None:
        self._path, self._law, self.first = None if path is None else Path(path), law, first
        self._key, self._lock = _fingerprint(law, seed), threading.Lock()
        self._header = [RUN, STUDY, DESIGN, ERROR, *law.margins, output]
        self.runs: dict[int, Run] = {}
        self.wasted = 0
        if taken := set(BOOKKEEPING) & set(law.margins):
            raise InputError(f"The name {listing(taken)} is kept for a study's record. Rename it.")
        if self._path is not None:
            self._open(self._path)

    def add(self, run: Run) -> None:
        """Keep a run, unless it is there already."""
        with self._lock:
            if run.number in self.runs:
                return
            if self._path is not None:
                design, error = CHOSEN if run.is_chosen else SAMPLED, " ".join(run.error.split())
                cells = [
                    run.number + 1,
                    f"{self._key}/{self.first}/{self.wasted}",
                    design,
                    error[:_LONGEST_ERROR],
                ]
                with self._path.open("ab") as stream:
                    stream.write(_line([*cells, *map(_cell, run.inputs), _cell(run.output)]))
                    stream.flush()
                    os.fsync(stream.fileno())
            self.runs[run.number] = run

    def before(self, number: float) -> list[Run]:
        """Return the runs with lower numbers, in order."""
        with self._lock:
            return [self.runs[k] for k in sorted(self.runs) if k < number]

    def _open(self, path: Path) -> None:
        if not can_write(path):
            raise InputError(
                f"record={str(path)!r} cannot be written. Give a file in a folder that you can use."
            )
        content, header = path.read_bytes() if path.exists() else b"", _line(self._header)
        # A kill can leave half a line, whose run is then made again.
        whole = content[: content.rfind(b"\n") + 1]
        if not header.startswith(content):
            self._read(path, whole)
        if all(isnan(run.output) for run in self.runs.values()):
            # Where nothing has succeeded, the model itself was at fault and may be mended by now.
            self.runs, self.wasted, whole = {}, 0, header
        if whole != content:
            write_whole(path, whole)

    def _read(self, path: Path, content: bytes) -> None:
        other = (
            f"{str(path)!r} is not the record of this study: it has other columns, another law or "
            "another `rng`. It was left as it is. Give another file, or the same arguments."
        )
        rows = csv.reader(io.StringIO(content.decode("utf-8-sig", "replace"), newline=""))
        if next(rows, None) != self._header:
            raise InputError(other)
        readers = [_labels_of(margin) for margin in self._law.margins.values()]
        for row in filter(None, rows):
            try:
                number, study, design, error, *cells, output = row
                key, first, wasted = study.split("/")
                if key != self._key:
                    raise InputError(other)
                pairs = zip(cells, readers, strict=True)
                inputs = tuple(float(c or nan) if own is None else own[c] for c, own in pairs)
                run = Run(int(number) - 1, inputs, design == CHOSEN, float(output or nan), error)
                self.runs[run.number], self.first = run, int(first)
                self.wasted = max(self.wasted, int(wasted))
            except InputError:
                raise
            except (ValueError, KeyError):
                raise InputError(
                    f"Line {rows.line_num} of the record {str(path)!r} is damaged. Delete that "
                    "line, and its run will be made again."
                ) from None


def _fingerprint(law: InputLaw, seed: int) -> str:
    """A model cannot be known again by its code, which may have been mended meanwhile."""
    tables = [own.values.tolist() for own in law.margins.values() if isinstance(own, Observed)]
    text = json.dumps([law.fields(), tables, seed])
    return "s" + hashlib.sha256(text.encode()).hexdigest()[:10]


def _labels_of(margin: Margin) -> dict[str, Any] | None:
    """Return an input's values by their cells, unless it holds numbers."""
    values = list(margin.values) if isinstance(margin, Discrete | Observed) else []
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        return None
    return {_cell(label): label for label in values}


def _cell(value: Any) -> str:
    return "" if value is None or value != value else str(value)


def _line(cells: Sequence[Any]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(cells)
    return text.getvalue().encode()
