"""Turning columns of cells into numbers or categories."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.errors import listing, name_lines
from hofdkit.remarks.remark import Remark
from hofdkit.tables.cells import (
    NEVER_CALCULATED,
    UNSAVED_FORMULA,
    Markers,
    is_ambiguous,
    is_number,
    to_number,
)
from hofdkit.tables.decimals import decimal_marks, mark_note
from hofdkit.tables.limits import check_shape
from hofdkit.tables.naming import select_present
from hofdkit.tables.roles import is_label_name
from hofdkit.tables.table import ReadOptions, Table
from hofdkit.tables.units import USUAL_UNIT, Quantity, quantities

_PLAIN_SIGNS = b"-+.eE0123456789"
_NOT_APPLICABLE = re.compile("n/?a", re.IGNORECASE)
_MOST_UNITS = 5
# A column with more distinct numbers than this is no list of categories.
_MOST_CODES = 10

# What there is to say of a column, after its name.
_TEMPLATES = {
    "never_calculated": "has, on {lines}, " + NEVER_CALCULATED,
    "decimal_unknown": "has {cell!r} on {lines}, where the mark may set off decimals or thousands. "
    "Give the decimal mark: {@decimal='point'} or {@decimal='comma'}.",
    "decimal_misfit": "mixes numbers with {found}. Its decimal mark was taken to be {mark!r}: "
    "check {@decimal}, or mend those cells.",
    "mixed_cells": "mixes numbers with {found}. Name the signs of failed runs with {@missing}, "
    "or the column with {@categorical} or {@ignore}.",
    "mixed_units": "mixes the units {found}. Convert it to one unit, or leave it out with "
    "{@ignore}.",
    "stray_words": "holds numbers, but has {found}: taken for missing. Mend the file, or confirm "
    "with {@missing}; if these are categories, give {@categorical}.",
    "codes": "has {found:list3}: taken for categories. If they are numbers, remove the unit.",
    "na_category": "has {found}: taken for a category. If it is missing, give {@missing=}.",
    "na_missing": "has {found}: taken for missing. If it is a category, name the column with "
    "{@categorical}.",
    "two_spellings": "has both {found}. They count as two categories; spell them alike if they "
    "are one.",
}


def with_types(untyped: Table, options: ReadOptions) -> Table:
    """Give each column its type, and record what the user should hear about it."""
    frame, names = untyped.frame, untyped.names
    check_shape(*frame.shape)
    table = replace(untyped, warnings={}, faults={}, guesses={}, units={})
    dtypes = dict(zip(names, frame.dtypes.tolist(), strict=True))
    markers = Markers(options.missing)
    table.cells = frame[[name for name in names if dtypes[name] == np.dtype(object)]]
    typed = _typed_text(table, options, markers)
    for name in names:
        if isinstance(dtypes[name], pd.CategoricalDtype):
            levels = dtypes[name].categories.to_numpy()
            marked = [c for c in levels if markers.is_given(str(c)) or c in markers.numbers]
            typed[name] = frame[name].cat.remove_categories(marked)
        elif dtypes[name].kind in "mM":
            typed[name] = frame[name]
    # Numbers go in one block, since a column at a time takes minutes for a field.
    given = [name for name in names if name not in typed]
    parsed = [name for name, values in typed.items() if values.dtype.kind == "f"]
    numbers = np.empty((len(frame), len(given) + len(parsed)), order="F")
    numbers[:, : len(given)] = _unmarked(frame[given], markers).to_numpy(float, na_value=np.nan)
    for place, name in enumerate(parsed, len(given)):
        numbers[:, place] = typed.pop(name)
    numbers[np.isinf(numbers) | np.isin(numbers, markers.numbers)] = np.nan
    others = [pd.Series(v, frame.index, v.dtype, name) for name, v in typed.items()]
    block = pd.DataFrame(numbers, frame.index, given + parsed, copy=False)
    table.frame = pd.concat([block, *others], axis=1)[names]
    return table


def _unmarked(stored: pd.DataFrame, markers: Markers) -> pd.DataFrame:
    """Compare in each column's own precision: a float32 of 1e20 is another number once widened."""
    with np.errstate(over="ignore"):
        for marker in markers.numbers:
            stored = stored.mask(stored == marker)
    return stored


def _typed_text(table: Table, options: ReadOptions, markers: Markers) -> dict[str, Any]:
    """Type the columns of text, and settle the table's decimal mark."""
    names, delimiter = table.names, table.delimiter
    text = dict(zip(table.cells.columns.tolist(), table.cells.to_numpy(object).T, strict=True))
    table.decimal = options.decimal or table.decimal
    marks: dict[str, str | None] = dict.fromkeys(text, table.decimal or ".")
    if not table.decimal:
        marks, table.decimal = decimal_marks(text, delimiter, options.likely_decimal)
    categorical, typed = select_present(options.categorical, names), {}
    for name, cells in text.items():
        values = _plain_numbers(cells) if marks[name] == "." else None
        if values is None:
            # Run names mix numbers and words: PEST has 'base' among 0, 1, 2.
            are_labels = is_label_name(name) and name == names[0] and _are_labels(cells)
            column = _TextColumn(table, name, markers, has_codes=not options.are_new_rows)
            keep_words = name in categorical or are_labels
            values = column.typed(table.cells[name], marks[name], keep_words)
        if options.decimal is None and values.dtype.kind == "f":
            guess = mark_note(name, cells, marks[name] or ".", table.decimal, delimiter)
            table.guesses |= {name: guess} if guess else {}
        typed[name] = values
    return typed


def _plain_numbers(cells: NDArray[Any]) -> NDArray[np.float64] | None:
    if not "".join(cells).encode().translate(None, _PLAIN_SIGNS):
        with suppress(ValueError):  # Such as a date, or a lone minus sign.
            return np.where(cells == "", "nan", cells).astype(float)
    return None


def _are_labels(cells: NDArray[Any]) -> bool:
    return len(set(cells)) > 0.9 * len(cells) and not any("." in cell for cell in cells)


@dataclass(frozen=True)
class _TextColumn:
    """One column of text that is getting its type. Its remarks go into the table.

    With `has_codes`, a few values such as '316L' are labels, and no numbers with a unit.
    """

    table: Table
    name: str
    markers: Markers
    has_codes: bool

    def typed(
        self, cells: "pd.Series[str]", decimal: str | None, keep_words: bool = False
    ) -> NDArray[Any]:
        """Type trimmed text. With `keep_words`, words among numbers are labels, and no accident."""
        text = cells.to_numpy()
        counts = Counter(text)
        if UNSAVED_FORMULA in counts:
            return self._faulty("never_calculated", lines=_lines(cells, [UNSAVED_FORMULA]))
        values = {cell: to_number(cell, decimal or ".") for cell in counts}
        words = [c for c in counts if values[c] is None and not self.markers.is_missing_number(c)]
        numbers = [cell for cell in counts if values[cell] is not None]
        if keep_words and words:
            return self._categories(cells, keep_na=not numbers)
        if decimal is None:
            cell = next(filter(is_ambiguous, counts))
            return self._faulty("decimal_unknown", cell=cell, lines=_lines(cells, [cell]))
        parts = quantities(words)
        if len(parts) > len(numbers):
            measured = self._with_units(cells, parts, numbers, decimal)
            if measured is not None:
                return measured

        word_rows, number_rows = (sum(counts[cell] for cell in kind) for kind in (words, numbers))
        misspelt = any(map(is_number, words))
        if word_rows > number_rows and len(numbers) <= len(words) + 1 and not misspelt:
            return self._categories(cells)
        are_few = word_rows <= max(1, len(cells) // 20)
        are_markers = len(numbers) > _MOST_CODES and len(words) <= 3 and not misspelt
        found = f"{listing(words, 3)} on {_lines(cells, words)}" if words else ""
        if not (are_few or are_markers):
            code = "decimal_misfit" if misspelt else "mixed_cells"
            return self._faulty(code, found=found, mark=decimal)
        if words:
            self._warn("stray_words", found=found)
        return np.array([values[cell] for cell in text], dtype=float)

    def _with_units(
        self, cells: "pd.Series[str]", parts: dict[str, Quantity], bare: list[str], decimal: str
    ) -> NDArray[Any] | None:
        """Read a column such as '12 kg', '5 kg'; None if it is more likely to be text."""
        units = dict.fromkeys(part.unit for part in parts.values())
        are_few = self.has_codes and len(parts) <= _MOST_CODES
        if len(units) == 1 and not bare:
            if are_few and all(part.is_code for part in parts.values()):
                values = self._categories(cells)
                self.table.guesses[self.name] = self._remark("codes", found=list(parts))
                return values
            self.table.units[self.name] = next(iter(units))
            stripped = cells.map(lambda cell: parts[cell].number if cell in parts else cell)
            return self.typed(stripped, decimal)
        are_measured = any(map(USUAL_UNIT.fullmatch, units)) or not all(
            part.number.isdigit() for part in parts.values()
        )
        if are_few or len(units) > _MOST_UNITS or not are_measured:
            return None
        kinds = {repr(unit): [cell for cell in parts if parts[cell].unit == unit] for unit in units}
        kinds |= {"none": bare} if bare else {}
        found = " and ".join(f"{unit} ({_lines(cells, alike)})" for unit, alike in kinds.items())
        return self._faulty("mixed_units", found=found)

    def _categories(self, cells: "pd.Series[str]", *, keep_na: bool = False) -> NDArray[Any]:
        distinct = dict.fromkeys(cells)
        # NA is also North America, Namibia and sodium.
        na = [c for c in distinct if _NOT_APPLICABLE.fullmatch(c) and not self.markers.is_given(c)]
        known = [c for c in distinct if not self.markers.is_missing(c) or (keep_na and c in na)]
        levels = {cell: " ".join(cell.split()) for cell in known}
        if na:
            code = "na_category" if keep_na else "na_missing"
            found = f"{listing(na)} on {_lines(cells, na)}"
            self.table.guesses[self.name] = self._remark(code, found=found, missing=na[:1])
        spellings: dict[str, str] = {}
        for level in levels:
            plain = " ".join(unicodedata.normalize("NFKC", level).casefold().rstrip(".").split())
            if levels[first := spellings.setdefault(plain, level)] != levels[level]:
                both = (f"{cell!r} ({_lines(cells, [cell])})" for cell in (first, level))
                self._warn("two_spellings", found=" and ".join(both))
                break
        return np.array(list(map(levels.get, cells)), dtype=object)

    def _remark(self, code: str, **fields: Any) -> Remark:
        return Remark(code, "Column {name!r} " + _TEMPLATES[code], name=self.name, **fields)

    def _warn(self, code: str, **fields: Any) -> None:
        self.table.warnings[self.name] = self._remark(code, **fields)

    def _faulty(self, code: str, **fields: Any) -> NDArray[Any]:
        self.table.faults[self.name] = self._remark(code, **fields)
        return self.table.cells[self.name].to_numpy()


def _lines(cells: "pd.Series[str]", wanted: list[str]) -> str:
    return name_lines(cells.index[cells.isin(wanted)].tolist(), most=3)
