"""Cells such as '12 kg' or '$5', and codes such as '316L' that look like them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from hofdkit.tables.cells import LONGEST_NUMBER, is_number

USUAL_UNIT = re.compile(
    r"[\[(].*[\])]|-|%|.*°.*|\S{1,4}/\S{1,6}|deg\w?|rad|rpm|bar|psi|min|sec|ppm|dB|ft|lb"
    r"|[kMGcmµμun]?(?:Pa|Hz|mol|Wh|Nm)|[kMGcmµμun][mgsNJWVAL]|[kcm]?m\^?[23²³]"
)
_WITH_UNIT = re.compile(
    r"([-+]?)([$€£¥]?) ?([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s?([^\d\s.,;|-][^\s,;|]*)?"
)


class Quantity(NamedTuple):
    """The two parts of a cell, and whether it may just as well be a code."""

    number: str
    unit: str
    is_code: bool


def quantity(cell: str) -> Quantity | None:
    """Split a cell into a number and its unit, if it has both."""
    hit = len(cell) <= LONGEST_NUMBER and _WITH_UNIT.fullmatch(cell)
    if not hit or not (hit[2] or hit[4]) or not is_number(hit[3]) or is_number(cell):
        return None
    unit = hit[2] + (hit[4] or "")
    is_code = cell == hit[3] + unit and hit[3].isdigit() and not USUAL_UNIT.fullmatch(unit)
    return Quantity(hit[1] + hit[3], unit, is_code)


def quantities(words: Iterable[str]) -> dict[str, Quantity]:
    """Split the words of a column, if most of them have a number and a unit."""
    split = {word: quantity(word) for word in words}
    found = {word: parts for word, parts in split.items() if parts}
    return found if 2 * len(found) > len(split) else {}
