"""From text to rows of cells: finding the delimiter, and telling comments apart.

The `csv` module does the splitting. `pandas.read_csv` would pad short rows in silence and lose the
line numbers that messages need, so it serves only where `bulk` can rule that out.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import filterfalse, islice

from hofdkit.errors import InputError, name_lines
from hofdkit.remarks.remark import Remark
from hofdkit.tables.cells import SPREADSHEET_ERROR, is_number
from hofdkit.tables.limits import Limit
from hofdkit.tables.table import ReadOptions
from hofdkit.tables.text.rows import SPACES, Grid, Row, usual_width
from hofdkit.tables.units import quantity

_ONE_COLUMN = "\x1f"
_SAMPLE_LINES = 120
_SAMPLE_CELLS = 40
# No cell goes on for this many characters below its first line.
_LONGEST_QUOTATION = 2**17
COMMENT = re.compile(rf"\s*+(?!{SPREADSHEET_ERROR}|#{{3,}}[,;\t])(?:[#%!]+|//)")
_COLOUR = re.compile(r"#(?:[0-9a-f]{6}|[0-9a-f]{8})\b", re.IGNORECASE)
_NUMBERED = re.compile(rf"(?!{_COLOUR.pattern})#\d", re.IGNORECASE)
_LABEL = re.compile(r"\s*[#%!]\w")
_MARKED = (
    "Took {labels:list3} for labels, so the rows on {lines} are runs. "
    "If they are comments, put a space after the sign."
)
_DECORATION = re.compile(r"\s*+(?:```.*|(?=[-=_+|: \t]*+$).*?[-=_]{3}.*)")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)


def split(text: str, options: ReadOptions) -> Grid:
    """Split text into rows, with the delimiter that the user, the file or its look gives."""
    lines = text.split("\n")
    lines[: options.skip_rows] = [""] * min(options.skip_rows, len(lines))
    delimiter = options.delimiter
    if declared := _DECLARATION.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    if _has_numbered_runs(lines):
        lines = [line[1:] if _NUMBERED.match(line) else line for line in lines]
    delimiter = delimiter or _find_delimiter(lines, options.decimal or options.likely_decimal)
    grid = _split_lines(lines, delimiter)
    _restore_labelled_runs(grid, lines, delimiter)
    _resplit_names(grid, lines)
    return grid


def _has_numbered_runs(lines: list[str]) -> bool:
    """Tell whether #1, #2 ... number the runs, rather than comment some of them out."""
    below_header = list(filter(None, lines))[1:][-_SAMPLE_LINES:]
    return bool(below_header) and all(map(_NUMBERED.match, below_header))


def _restore_labelled_runs(grid: Grid, lines: list[str], delimiter: str) -> None:
    """Take for runs the comments that are full rows with a label such as #ff0000."""
    marked = [
        Row(row.line, next(_cells(iter([_prepare(lines[row.line - 1], delimiter)]), delimiter)))
        for row in grid.comments
        if any(map(is_number, row.cells[1:])) and _LABEL.match(lines[row.line - 1])
    ]
    if not marked:
        return
    runs = [row for row in grid.rows if any(map(is_number, row.cells))]
    firsts = [row.cells[0] for row in runs]
    if 2 * sum(map(is_number, firsts)) > len(firsts):
        return
    # A run that was commented out has a label like those of the others.
    width, usual = usual_width(runs or marked), {re.sub(r"\d+", "0", label) for label in firsts}
    marked = [
        row
        for row in marked
        if len(row.cells) == width and re.sub(r"\d+", "0", row.cells[0][1:]) not in usual
    ]
    labels = list(dict.fromkeys(row.cells[0] for row in marked))
    if len(labels) < len(marked) or len(marked) > len(runs) or any(map(_COLOUR.match, labels)):
        restored = {row.line for row in marked}
        grid.rows[:] = sorted(grid.rows + marked)
        grid.comments[:] = [row for row in grid.comments if row.line not in restored]
        if not all(map(_COLOUR.match, labels)):
            where = name_lines(sorted(restored))
            grid.notes.append(Remark("marked_labels", _MARKED, labels=labels, lines=where))


def _split_lines(lines: list[str], delimiter: str) -> Grid:
    grid = Grid([], delimiter)
    first_line = 0  # Of the row being read; 0 between rows, since a quoted cell may span lines.

    def feed() -> Iterator[str]:
        nonlocal first_line
        quoted = 0
        for number, line in enumerate(lines, start=1):
            if first_line:
                quoted += len(line) + 1
                if quoted > _LONGEST_QUOTATION:
                    raise open_quote(first_line)
            elif _DECORATION.fullmatch(line):
                continue
            elif mark := COMMENT.match(line):
                rest = _prepare(line[mark.end() :], delimiter)
                grid.comments.append(Row(number, next(_cells(iter([rest]), delimiter))))
                continue
            else:
                first_line, quoted = number, 0
            yield _prepare(line, delimiter) + "\n"

    with _long_cells():
        for cells in _cells(feed(), delimiter):
            (grid.rows if any(cells) else grid.blanks).append(Row(first_line, cells))
            first_line = 0
    return grid


@contextmanager
def _long_cells() -> Iterator[None]:
    """Let a cell be as long as a line, as a title or a comment is. The setting is global."""
    before = csv.field_size_limit(Limit.LINE.most + 2 * _LONGEST_QUOTATION)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def open_quote(line: int) -> InputError:
    """Word the error for a quotation mark that swallows the rows below it."""
    return InputError(f'Line {line} opens a quotation mark (") and does not close it. Mend it.')


def _prepare(line: str, delimiter: str) -> str:
    return line.replace("\t", " ").strip() if delimiter == SPACES else line


def _cells(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        yield list(map(str.strip, cells))


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Take the first delimiter that splits the text about as well as any does."""
    # Rows that start with #1, #2 ... show the delimiter, whether they are runs or comments.
    shown = (line[1:] if re.match(r"#\d", line) else line for line in lines if line.strip())
    sample = list(islice(filterfalse(COMMENT.match, shown), _SAMPLE_LINES))
    last = [_ONE_COLUMN, ",", SPACES] if decimal == "," else [",", SPACES, _ONE_COLUMN]
    present = filter("".join(sample).__contains__, "\t;|")
    scores = {delimiter: _score(sample, delimiter) for delimiter in [*present, *last]}
    best = max(scores.values())
    if best == 0:  # No numbers at all.
        return max(",;\t", key="".join(sample).count)
    return next(delimiter for delimiter, score in scores.items() if score >= 0.9 * best)


def _score(sample: list[str], delimiter: str) -> float:
    """Rate a delimiter by the rows of equal width in which it sets the numbers free."""
    try:
        rows = _split_lines(sample, delimiter).rows
    except InputError:
        return 0.0

    def is_value(cell: str) -> bool:
        return is_number(cell) or (delimiter not in (SPACES, _ONE_COLUMN) and bool(quantity(cell)))

    runs = [row for row in rows if any(map(is_value, row.cells[:_SAMPLE_CELLS]))]
    if not runs:
        return 0.0
    width = usual_width(runs)
    if width == 1 and delimiter != _ONE_COLUMN:
        return 0.0
    score = 0.0
    for row in runs:
        cells = row.cells[:_SAMPLE_CELLS]
        words = [cell for cell in cells if not is_value(cell)]
        free = len(cells) - len(words)
        score += free / (free + sum(map(_holds_numbers, words))) / (1 + (len(row.cells) != width))
    has_header = any(len(row.cells) == width for row in rows if row.line < runs[0].line)
    return score * (1.2 if has_header else 1.0)


def _holds_numbers(cell: str) -> bool:
    pieces = re.findall(r"[^,;|\s]+", cell[:200])
    numbers = sum(map(is_number, pieces))
    return numbers >= 2 or numbers == len(pieces) > 0


def _resplit_names(grid: Grid, lines: list[str]) -> None:
    """Mend rows whose names are set apart in another way than the numbers are.

    Aligned text has spaces within its names, and `numpy.savetxt` writes any header as it is.
    """
    if not grid.rows or (width := usual_width(grid.rows)) == 1:
        return
    if grid.delimiter == SPACES:
        rows = [row for row in grid.rows if len(row.cells) != width] + grid.comments
        gaps = [r"[,;](?=\s*+[^\W\d])", r"\s{2,}|\t", r"(?<!\s)\s++(?![\[(])"]
    else:
        rows, gaps = [row for row in grid.comments if len(row.cells) == 1], [r"[,;]", r"\s+"]
    for row in rows:
        line = lines[row.line - 1].lstrip("#%!/ ").strip()
        splits = ([cell.strip().strip('"') for cell in re.split(gap, line)] for gap in gaps)
        row.cells[:] = next((cells for cells in splits if len(cells) == width), row.cells)
