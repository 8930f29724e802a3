"""What one cell holds: a number in some spelling, the sign of a failed run, or a word."""

import re
import unicodedata
from collections.abc import Iterable


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{3}})+|\d+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eEdD][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_USUAL_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?", re.ASCII)
_PLAIN = {".": str.maketrans("dD", "ee", ",' "), ",": str.maketrans("dD,", "ee.", ".' ")}
_TYPOGRAPHY = str.maketrans("−–’", "--'")
_ACCOUNTING = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
# Fortran drops the letter to make room for a third digit: 0.15-101.
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})")

# Written out in full, the smallest float takes about this many characters.
LONGEST_NUMBER = 1100
SPREADSHEET_ERROR = r"#(?:N/A|NV|[A-Z/0]+[!?])"
UNSAVED_FORMULA = "#UNSAVED!"
NEVER_CALCULATED = (
    "formulas with no saved values. Open the workbook in Excel or LibreOffice, "
    "recalculate it and save it."
)
_NO_VALUE = re.compile(rf"|\?|n/?a|<na>|[+-]?nan|{SPREADSHEET_ERROR}", re.IGNORECASE)
# These may well be the name of a category, but never a number.
_NO_NUMBER = re.compile(
    r"none|null|n\.a\.|fail(?:ed)?|crashed|diverged|aborted|[-–—.]|-{2,3}|\*+|#{2,}"
    r"|[+-]?(?:inf|infinity|∞|nan\(\w*\)|1\.#[a-z]+0*)",
    re.IGNORECASE,
)


def to_number(cell: str, decimal: str) -> float | None:
    """Read a cell with this decimal mark, or give None if it is no such number."""
    if len(cell) > LONGEST_NUMBER:
        return None
    if not cell.isascii():
        if any(unicodedata.category(sign) == "No" for sign in cell):
            return None  # Normalising would turn 10² into 102.
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    if not _NUMBER[decimal].fullmatch(cell):
        if negative := _ACCOUNTING.fullmatch(cell):
            cell = f"-{negative[1] or negative[2]}"
        elif parts := _BARE_EXPONENT.fullmatch(cell):
            cell = f"{parts[1]}e{parts[2]}"
        if not _NUMBER[decimal].fullmatch(cell):
            return None
    return float(cell.translate(_PLAIN[decimal]))


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    if len(cell) <= LONGEST_NUMBER and _USUAL_NUMBER.fullmatch(cell):
        return True
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_ambiguous(cell: str) -> bool:
    """Tell whether a cell's value depends on the decimal mark, as that of 1,234 does."""
    point, comma = to_number(cell, "."), to_number(cell, ",")
    return point is not None and comma is not None and point != comma


class Markers:
    """The signs of a failed run: the usual ones, and those that the user gave."""

    def __init__(self, given: Iterable[str] = ()) -> None:
        self._words = {marker.strip().casefold() for marker in given}
        values = (to_number(word, "." if "." in word else ",") for word in self._words)
        self.numbers = [value for value in values if value is not None]

    def is_missing(self, cell: str) -> bool:
        """Tell whether a cell is missing, even in a column of categories."""
        return bool(_NO_VALUE.fullmatch(cell)) or self.is_given(cell)

    def is_given(self, cell: str) -> bool:
        """Tell whether the user named this cell as a sign."""
        return cell.casefold() in self._words

    def is_missing_number(self, cell: str) -> bool:
        """Tell whether a cell is missing in a column of numbers."""
        return self.is_missing(cell) or bool(_NO_NUMBER.fullmatch(cell))

    def is_word(self, cell: str) -> bool:
        """Tell whether a cell is neither a number nor missing."""
        return not (is_number(cell) or self.is_missing_number(cell))
