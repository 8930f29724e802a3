"""From the filled cells of a workbook to a table: choosing a sheet, and finding its table.

Only filled cells are held, since a sheet with one cell in its far corner spans 17 billion.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise, product

from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.arrays.frames import cell_text
from hofdkit.tables.cells import NEVER_CALCULATED, UNSAVED_FORMULA, is_number
from hofdkit.tables.limits import Limit
from hofdkit.tables.naming import matching, select_one
from hofdkit.tables.table import ReadOptions, Table
from hofdkit.tables.text.layout import lay_out
from hofdkit.tables.text.rows import Grid, Row

# For each sheet's name, a function that reads it.
Workbook = Mapping[str, Callable[[], "Sheet"]]

# People leave a few rows or columns empty within a table, but not a screenful.
_FAR_ROWS = 50
_FAR_COLUMNS = 5
# More cells than this, close together, may be a table of their own.
_MOST_ISOLATED = 10
_CHOSEN = "Read sheet {name!r}, which has the most numbers. Give {@sheet} for {others:list}."
_HIDDEN = "Passed over the hidden sheets {names:list}. Give {@sheet} to read one."
_ISOLATED = "Passed over {cells:list5}: far from the table. Move a value that belongs to it."
_PERCENTAGES = (
    "The percentages in the sheet's columns {columns:list5} are read as Excel stores them: "
    "6% as 0.06. In a text file, 6% is read as 6."
)


@dataclass
class Sheet:
    """The text of the filled cells, by row and column from 1, and the columns of percentages.

    `merged` has the rows and the columns of each merged cell.
    """

    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    percentages: set[int] = field(default_factory=set)
    merged: list[tuple[range, range]] = field(default_factory=list)
    numbers: int = 0
    cells: int = 0
    characters: int = 0

    def put(self, row: int, column: int, value: object) -> None:
        """Add a cell, unless it is empty."""
        if text := cell_text(int(value) if isinstance(value, float) and value % 1 == 0 else value):
            self.rows.setdefault(row, {})[column] = text
            self.numbers += isinstance(value, int | float) or is_number(text)
            self.cells, self.characters = self.cells + 1, self.characters + len(text)
            Limit.SHEET_CELLS.check(self.cells)
            Limit.BYTES.check(self.characters)

    def spread_merged(self) -> None:
        """Give a merged cell's value to all that it covers.

        Rows and columns with no value of their own stay empty, since they only make room.
        """
        used = sorted(self.rows), sorted({k for cells in self.rows.values() for k in cells})
        # A title or a footnote is alone in its row.
        alone = {line for line, cells in self.rows.items() if len(cells) == 1}
        for lines, columns in self.merged:
            text = self.rows.get(lines.start, {}).get(columns.start, "")
            across = columns[:1] if lines.start in alone and not is_number(text) else columns
            for line, column in product(_within(used[0], lines), _within(used[1], across)):
                self.put(line, column, text)


def _within(places: list[int], span: range) -> list[int]:
    return places[bisect_left(places, span.start) : bisect_left(places, span.stop)]


def from_sheets(book: Workbook, hidden: Collection[str], options: ReadOptions) -> Table:
    """Read a sheet as text, since titles and units surround its table as they do in a CSV."""
    notes: list[Remark] = []
    sheet = _choose(book, hidden, options, notes)
    sheet.spread_merged()
    if sheet.percentages:
        letters = list(map(_letters, sorted(sheet.percentages)))
        notes.append(Remark("percentages", _PERCENTAGES, columns=letters))
    rows = {line: cells for line, cells in sorted(sheet.rows.items()) if line > options.skip_rows}
    if isolated := _remove_isolated(rows):
        notes.append(Remark("stray_cells", _ISOLATED, cells=isolated))
    filled = sorted({column for cells in rows.values() for column in cells})
    columns = [
        k for a, b in pairwise([0, *filled]) for k in range(max(a, b - _FAR_COLUMNS) + 1, b + 1)
    ]
    Limit.SHEET_CELLS.check(len(rows) * len(columns))
    # An empty row matters only where each row must get a prediction.
    lines = range(options.skip_rows + 1, max(rows, default=0) if options.are_new_rows else 0)
    Limit.SHEET_CELLS.check(len(lines))
    blank = [""] * len(columns)
    grid = Grid(
        [Row(line, [cells.get(k, "") for k in columns]) for line, cells in rows.items()],
        blanks=[Row(line, blank) for line in lines if line not in rows],
        notes=notes,
    )
    return replace(lay_out(grid, options), sheets=list(book))


def _choose(
    book: Workbook, invisible: Collection[str], options: ReadOptions, notes: list[Remark]
) -> Sheet:
    names, hidden = list(book), []
    if options.sheet:
        names = [select_one(options.sheet, names, phrase("{@sheet}"), "sheets")]
    else:
        taken = matching(options.outputs_sheet, names) if options.outputs_sheet else []
        hidden = [name for name in names if name in invisible and name not in taken]
        names = [name for name in names if name not in {*hidden, *taken}]
    sheets: dict[str, Sheet] = {}
    for name in names:
        sheets[name] = book[name]()
        Limit.SHEET_CELLS.check(sum(sheet.cells for sheet in sheets.values()))
    if hidden:
        notes.append(Remark("hidden_sheets", _HIDDEN, names=hidden))
        if not any(sheet.numbers for sheet in sheets.values()):
            raise InputError(phrase("No other sheet has numbers. " + _HIDDEN, names=hidden))
    if not sheets:
        return Sheet()
    name = max(sheets, key=lambda name: sheets[name].numbers)
    if others := [other for other, sheet in sheets.items() if sheet.rows and other != name]:
        notes.append(Remark("sheet_chosen", _CHOSEN, name=name, others=others))
    sheet = sheets[name]
    if not sheet.numbers and any(UNSAVED_FORMULA in row.values() for row in sheet.rows.values()):
        raise InputError(f"Sheet {name!r} has {NEVER_CALCULATED}")
    return sheet


def _remove_isolated(rows: dict[int, dict[int, str]]) -> list[str]:
    """Take out the few cells that lie far from all others, and give their addresses."""
    far_rows = _far(Counter({line: len(cells) for line, cells in rows.items()}), _FAR_ROWS)
    far_columns = _far(Counter(k for cells in rows.values() for k in cells), _FAR_COLUMNS)
    isolated = [
        (line, column)
        for line, cells in rows.items()
        for column in cells
        if line in far_rows or column in far_columns
    ]
    for line, column in isolated:
        del rows[line][column]
        if not rows[line]:
            del rows[line]
    return [f"{_letters(column)}{line}" for line, column in isolated]


def _far(counts: Counter[int], gap: int) -> set[int]:
    """Find the rows or columns that lie apart, and hold too little to be one of the table's."""
    groups: list[list[int]] = []
    for place in sorted(counts):
        if not groups or place - groups[-1][-1] > gap:
            groups.append([])
        groups[-1].append(place)
    most = min(_MOST_ISOLATED, max(counts.values(), default=0) // 2)
    return {place for group in groups if sum(counts[k] for k in group) <= most for place in group}


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)
