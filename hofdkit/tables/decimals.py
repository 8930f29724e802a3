"""Deciding whether a point or a comma is the decimal mark."""

from collections.abc import Collection, Mapping

from hofdkit.remarks.remark import Remark
from hofdkit.tables.cells import is_ambiguous, to_number
from hofdkit.tables.units import quantity

_SAMPLE_CELLS = 25
_GUESSED = "In column {name!r}, {cell!r} is read as {read:g}. If it is {other:g}, give {@decimal=}."


def decimal_marks(
    columns: Mapping[str, Collection[str]], delimiter: str | None, likely: str | None
) -> tuple[dict[str, str | None], str | None]:
    """Find each column's decimal mark, and the file's. None stands for one that is not known.

    A cell such as 0,5 or 1,234.5 settles its column. A column with only the likes of 1,234 follows
    the other columns, or else `likely`, the mark of a file that came with this one.
    """
    if delimiter != ";" and likely != "," and not any("," in "".join(c) for c in columns.values()):
        return dict.fromkeys(columns, "."), "." if any(map(_shown_mark, columns.values())) else None
    shown = {name: _shown_mark(cells) for name, cells in columns.items()}
    seen = {mark for mark in shown.values() if mark}
    common = next(iter(seen)) if len(seen) == 1 else None if seen else likely
    marks = {
        name: shown[name] or common or _customary_mark(cells, delimiter)
        for name, cells in columns.items()
    }
    return marks, common


def mark_note(
    name: str, cells: Collection[str], mark: str, shown: str | None, delimiter: str | None
) -> Remark | None:
    """Tell of a guess that may be off by a factor of 1000. `shown` is the whole file's mark."""
    other = "," if mark == "." else "."
    is_plain = shown == mark or (mark == "." and delimiter != ";")
    signs = other if is_plain else other + mark
    if not any(map("".join(cells).__contains__, signs)):
        return None
    numbers = [parts.number if (parts := quantity(cell)) else cell for cell in dict.fromkeys(cells)]
    for sign in signs if _shown_mark(numbers) != mark else other:
        if cell := next((cell for cell in numbers if sign in cell and is_ambiguous(cell)), None):
            read, alternative = to_number(cell, mark), to_number(cell, other)
            fields = {"name": name, "cell": cell, "decimal": "comma" if other == "," else "point"}
            return Remark("decimal_guessed", _GUESSED, read=read, other=alternative, **fields)
    return None


def _shown_mark(cells: Collection[str]) -> str | None:
    votes = {".": 0, ",": 0}
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark in votes if to_number(cell, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
                if votes[fitting[0]] == _SAMPLE_CELLS:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _customary_mark(cells: Collection[str], delimiter: str | None) -> str | None:
    doubtful = [cell for cell in cells if not cell.isdigit() and is_ambiguous(cell)]
    marks = {"," if "," in cell else "." for cell in doubtful}
    if not marks or (marks == {"."} and delimiter != ";"):
        return "."
    # Grouped thousands would hardly spare every cell of a column from being a bare 950.
    if len(marks) == 1 and delimiter == ";" and not any(cell.isdigit() for cell in cells):
        return marks.pop()
    return None
