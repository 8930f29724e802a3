"""Turning a column of cells into numbers or categories."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.cli.tables.cells import Markers, is_ambiguous, is_number, to_number
from hofdkit.cli.tables.table import name_lines
from hofdkit.errors import listing

_PLAIN_SIGNS = b"-+.eE0123456789"
_WITH_UNIT = re.compile(r"([-+]?)([$€£¥]?) ?([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s?([^\d\s.,-]\S*)?")
_USUAL_SENTINELS = [-999.0, -9999.0, -99999.0, -999.25, -1e10, -1e30, 1e30, 1e99]
# A column with more distinct numbers than this is no list of categories.
_MOST_CODES = 10


@dataclass(frozen=True)
class Column:
    """Floats or text, with a warning or an error for whoever uses them."""

    values: NDArray[Any]
    doubt: str | None = None
    fault: str | None = None


def from_cells(
    cells: "pd.Series[str]", decimal: str | None, markers: Markers, *, keep_words: bool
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
    """
    text = cells.to_numpy()
    if decimal == "." and not "".join(text).encode().translate(None, _PLAIN_SIGNS):
        try:
            return from_numbers(np.where(text == "", "nan", text).astype(float), cells, markers)
        except ValueError:
            pass  # Such as a date, or a lone minus sign.
    counts = Counter(text)
    values = {cell: to_number(cell, decimal or ".") for cell in counts}
    words = [cell for cell in counts if values[cell] is None and not markers.in_numbers(cell)]
    numbers = [cell for cell in counts if values[cell] is not None]
    if keep_words and words:
        return _categories(cells, markers)
    if decimal is None:
        cell = next(filter(is_ambiguous, counts))
        return _faulty(
            cells,
            f"has {cell!r} on {_lines(cells, [cell])}, where the mark may set off decimals or "
            "thousands. Give the decimal mark: --decimal point or --decimal comma.",
        )
    if bare := _without_unit(words, len(numbers)):
        stripped = cells.map(lambda cell: bare.get(cell, cell))
        return from_cells(stripped, decimal, markers, keep_words=False)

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
    return Column(column.values, doubt)


def from_numbers(values: NDArray[np.float64], origin: "pd.Series[Any]", markers: Markers) -> Column:
    """Blank the numbers that stand for failed runs, and point out those that seem to."""
    values = np.where(np.isfinite(values) & ~np.isin(values, markers.numbers), values, np.nan)
    suspect = np.isin(values, _USUAL_SENTINELS)
    if suspect.any():
        sentinel = values[suspect][0]
        rest = values[~suspect & ~np.isnan(values)]
        if rest.size and np.abs(rest - sentinel).min() > np.ptp(rest):
            return Column(
                values,
                f"Column {origin.name!r} has {sentinel:g}, far from its other values, on "
                f"{name_lines(origin.index[suspect].tolist())}. It is used as a number; "
                f"if it marks failed runs, give --missing={sentinel:g}.",
            )
    return Column(values)


def _without_unit(words: list[str], bare_numbers: int) -> dict[str, str]:
    """Map cells such as '12 kg' or '$5' to their number, if one unit runs through the column."""
    parts = [hit for word in words if (hit := _WITH_UNIT.fullmatch(word)) and is_number(hit[3])]
    units = {(hit[2], hit[4]) for hit in parts}
    if len(units) != 1 or units == {("", None)} or bare_numbers or 2 * len(parts) <= len(words):
        return {}
    return {hit[0]: hit[1] + hit[3] for hit in parts}


def _categories(cells: "pd.Series[str]", markers: Markers) -> Column:
    levels = {
        cell: None if markers.in_text(cell) else " ".join(cell.split())
        for cell in dict.fromkeys(cells)
    }
    values = np.array([levels[cell] for cell in cells], dtype=object)
    spellings: dict[str, str] = {}
    for level in filter(levels.get, levels):
        plain = " ".join(unicodedata.normalize("NFKC", level).casefold().rstrip(".").split())
        if levels[first := spellings.setdefault(plain, level)] != levels[level]:
            return Column(
                values,
                f"Column {cells.name!r} has both {first!r} ({_lines(cells, [first])}) and "
                f"{level!r} ({_lines(cells, [level])}). They count as two categories; "
                "spell them alike if they are one.",
            )
    return Column(values)


def _faulty(cells: "pd.Series[str]", reason: str) -> Column:
    return Column(cells.to_numpy(), fault=f"Column {cells.name!r} {reason}")


def _lines(cells: "pd.Series[str]", wanted: list[str]) -> str:
    return name_lines(cells.index[cells.isin(wanted)].tolist(), most=3)
