"""Turning a column of cells into numbers or categories."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.errors import listing, name_lines
from hofdkit.tables.cells import (
    NEVER_CALCULATED,
    UNSAVED_FORMULA,
    Markers,
    is_ambiguous,
    is_number,
    to_number,
)
from hofdkit.tables.failures import far_off_values, spell
from hofdkit.tables.units import USUAL_UNIT, Quantity, quantities

_PLAIN_SIGNS = b"-+.eE0123456789"
_NOT_APPLICABLE = re.compile("n/?a", re.IGNORECASE)
_MOST_UNITS = 5
# A column with more distinct numbers than this is no list of categories.
_MOST_CODES = 10


@dataclass(frozen=True)
class Column:
    """Floats or text, with a warning, an error or a note for whoever uses them."""

    values: NDArray[Any]
    doubt: str | None = None
    fault: str | None = None
    guess: str | None = None
    unit: str | None = None


def from_cells(
    cells: "pd.Series[str]",
    decimal: str | None,
    markers: Markers,
    *,
    keep_words: bool,
    has_codes: bool = True,
) -> Column:
    """Give a column its type.

    Parameters
    ----------
    cells : pandas.Series
        Trimmed text, named after the column and indexed by line.
    decimal : str or None
        The decimal mark; None if the column needs one and the file does not show it.
    markers : Markers
        The signs of a failed run.
    keep_words : bool
        Whether words among numbers are labels, and no accident.
    has_codes : bool
        Whether a few values such as '316L' are labels, and no numbers with a unit.
    """
    text = cells.to_numpy()
    if decimal == "." and not "".join(text).encode().translate(None, _PLAIN_SIGNS):
        try:
            return from_numbers(np.where(text == "", "nan", text).astype(float), cells, markers)
        except ValueError:
            pass  # Such as a date, or a lone minus sign.
    counts = Counter(text)
    if UNSAVED_FORMULA in counts:
        return _faulty(cells, f"has, on {_lines(cells, [UNSAVED_FORMULA])}, {NEVER_CALCULATED}")
    values = {cell: to_number(cell, decimal or ".") for cell in counts}
    words = [cell for cell in counts if values[cell] is None and not markers.in_numbers(cell)]
    numbers = [cell for cell in counts if values[cell] is not None]
    if keep_words and words:
        return _categories(cells, markers, keep_na=not numbers)
    if decimal is None:
        cell = next(filter(is_ambiguous, counts))
        return _faulty(
            cells,
            f"has {cell!r} on {_lines(cells, [cell])}, where the mark may set off decimals or "
            "thousands. Give the decimal mark: --decimal point or --decimal comma.",
        )
    parts = quantities(words)
    if len(parts) > len(numbers) and (
        column := _with_units(cells, parts, numbers, decimal, markers, has_codes)
    ):
        return column

    word_rows, number_rows = (sum(counts[cell] for cell in kind) for kind in (words, numbers))
    misspelt = any(map(is_number, words))
    if word_rows > number_rows and len(numbers) <= len(words) + 1 and not misspelt:
        return _categories(cells, markers)
    are_few = word_rows <= max(1, len(cells) // 20)
    are_markers = len(numbers) > _MOST_CODES and len(words) <= 3 and not misspelt
    found = f"{listing(words, 3)} on {_lines(cells, words)}" if words else ""
    if not (are_few or are_markers):
        remedy = (
            f"Its decimal mark was taken to be {decimal!r}: check --decimal, or mend those cells."
            if misspelt
            else "Name the signs of failed runs with --missing, or the column with "
            "--categorical or --ignore."
        )
        return _faulty(cells, f"mixes numbers with {found}. {remedy}")
    column = from_numbers(np.array([values[cell] for cell in text], dtype=float), cells, markers)
    if not words:
        return column
    doubt = (
        f"Column {cells.name!r} holds numbers, but has {found}: taken for missing. "
        "Mend the file, or confirm with --missing; if these are categories, give --categorical."
    )
    return Column(column.values, " ".join(filter(None, [doubt, column.doubt])))


def from_numbers(values: NDArray[np.float64], origin: "pd.Series[Any]", markers: Markers) -> Column:
    """Blank the numbers that stand for failed runs, and point out those that seem to."""
    values = np.where(np.isfinite(values) & ~np.isin(values, markers.numbers), values, np.nan)
    if not (far := far_off_values(values)):
        return Column(values)
    signs = list(map(spell, far))
    return Column(
        values,
        f"Column {origin.name!r} has {' and '.join(signs)}, far from its other values, on "
        f"{name_lines(origin.index[np.isin(values, far)].tolist())}. It is used as a number; "
        f"if it marks failed runs, give {' '.join(f'--missing={sign}' for sign in signs)}.",
    )


def _with_units(
    cells: "pd.Series[str]",
    parts: dict[str, Quantity],
    bare: list[str],
    decimal: str,
    markers: Markers,
    has_codes: bool,
) -> Column | None:
    """Read a column such as '12 kg', '5 kg'; None if it is more likely to be text."""
    units = dict.fromkeys(part.unit for part in parts.values())
    are_few = has_codes and len(parts) <= _MOST_CODES
    are_codes = all(part.is_code for part in parts.values())
    if len(units) == 1 and not bare:
        if are_few and are_codes:
            guess = (
                f"Column {cells.name!r} has {listing(parts, 3)}: taken for categories. "
                "If they are numbers, remove the unit."
            )
            return replace(_categories(cells, markers), guess=guess)
        stripped = cells.map(lambda cell: parts[cell].number if cell in parts else cell)
        column = from_cells(stripped, decimal, markers, keep_words=False)
        return replace(column, unit=next(iter(units)))
    are_measured = any(map(USUAL_UNIT.fullmatch, units)) or not all(
        part.number.isdigit() for part in parts.values()
    )
    if are_few or len(units) > _MOST_UNITS or not are_measured:
        return None
    kinds = {repr(unit): [cell for cell in parts if parts[cell].unit == unit] for unit in units}
    kinds |= {"none": bare} if bare else {}
    found = " and ".join(f"{unit} ({_lines(cells, alike)})" for unit, alike in kinds.items())
    return _faulty(
        cells, f"mixes the units {found}. Convert it to one unit, or leave it out with --ignore."
    )


def _categories(cells: "pd.Series[str]", markers: Markers, *, keep_na: bool = False) -> Column:
    distinct = dict.fromkeys(cells)
    # NA is also North America, Namibia and sodium.
    na = [c for c in distinct if _NOT_APPLICABLE.fullmatch(c) and not markers.is_given(c)]
    levels = {
        cell: " ".join(cell.split())
        if not markers.in_text(cell) or (keep_na and cell in na)
        else None
        for cell in distinct
    }
    values = np.array([levels[cell] for cell in cells], dtype=object)
    guess = None
    if na:
        guess = f"Column {cells.name!r} has {listing(na)} on {_lines(cells, na)}: " + (
            f"taken for a category. If it is missing, give --missing={na[0]}."
            if keep_na
            else "taken for missing. If it is a category, name the column with --categorical."
        )
    spellings: dict[str, str] = {}
    for level in filter(levels.get, levels):
        plain = " ".join(unicodedata.normalize("NFKC", level).casefold().rstrip(".").split())
        if levels[first := spellings.setdefault(plain, level)] != levels[level]:
            return Column(
                values,
                f"Column {cells.name!r} has both {first!r} ({_lines(cells, [first])}) and "
                f"{level!r} ({_lines(cells, [level])}). They count as two categories; "
                "spell them alike if they are one.",
                guess=guess,
            )
    return Column(values, guess=guess)


def _faulty(cells: "pd.Series[str]", reason: str) -> Column:
    return Column(cells.to_numpy(), fault=f"Column {cells.name!r} {reason}")


def _lines(cells: "pd.Series[str]", wanted: list[str]) -> str:
    return name_lines(cells.index[cells.isin(wanted)].tolist(), most=3)
