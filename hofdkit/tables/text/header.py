"""Finding the row of names among titles, comments and units, and where the runs begin."""

from collections import Counter

from hofdkit.errors import InputError, name_lines
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.cells import is_number
from hofdkit.tables.failures import tells_of_failure
from hofdkit.tables.roles import is_label_name
from hofdkit.tables.text.rows import SPACES, Grid, Row, Shape, filled_width, is_labelled_like
from hofdkit.tables.units import USUAL_UNIT


def find_header(grid: Grid, shape: Shape, wanted: bool | None) -> tuple[Row | None, list[Row]]:
    """Give the row of names, if there is one, and the rows from the first run on.

    `wanted` is True or False if the user said whether there is a header.
    """
    rows = grid.rows
    start = next((index for index, row in enumerate(rows) if shape.is_run(row)), len(rows) - 1)
    header = None if wanted is False else _best_header(grid, shape, start, wanted)
    if header is None and wanted:
        header = next((row for row in rows[:start] if len(row.cells) == shape.width), None)
    if header is None and (wanted or (wanted is None and _counts_columns(rows[start:], shape))):
        return rows[start], rows[start + 1 :]
    above = header.line if header else 0
    while (
        start
        and rows[start - 1].line > above
        and _is_failed_run(rows[start - 1], rows[start], shape, header)
    ):
        start -= 1
    if header is None and wanted is None and start and grid.delimiter != SPACES:
        _refuse_other_width(rows[start - 1], shape)
    runs = rows[start:]
    return header and _joined(grid, header, rows[:start]), runs


def _joined(grid: Grid, header: Row, above_runs: list[Row]) -> Row:
    """Tell repeated names apart by the other rows of names, and take those out of the grid."""
    if not _repeated(header.cells) or header not in above_runs:
        return header
    names, lines, has_names = [""] * len(header.cells), list[int](), False
    for row in reversed([row for row in above_runs if row is header or not _is_units(row)]):
        repeated, group = _repeated(names), ""
        for place, cell in enumerate((row.cells + [""] * len(names))[: len(names)]):
            # The name of a group may stand over its first column alone.
            group = cell or (group if has_names else "")
            if names[place] in repeated and names[place] != group:
                names[place] = f"{group} {names[place]}".strip()
            names[place] = names[place] or cell
        lines.insert(0, row.line)
        has_names = has_names or filled_width(row) > 1
        if row.line <= header.line and not _repeated(names):
            grid.rows[:] = [each for each in grid.rows if each is header or each.line not in lines]
            message = "Joined the names on {lines}, since some repeat."
            grid.notes.append(Remark("joined_names", message, lines=name_lines(lines)))
            return Row(header.line, names)
    return header


def _repeated(names: list[str]) -> set[str]:
    return {name for name, count in Counter(names).items() if name and count > 1}


def _best_header(grid: Grid, shape: Shape, start: int, wanted: bool | None) -> Row | None:
    above = grid.rows[:start]
    comments = [row for row in grid.comments if row.line < grid.rows[start].line]
    candidates = [row for row in sorted(above + comments[-2:]) if _could_name(row, grid, shape)]
    if not candidates:
        return None

    lines = {row.line for row in grid.rows[: start + 1] + comments}

    def rank(row: Row) -> tuple[bool, bool, bool, int, bool, int]:
        return (
            not shape.numbers(row),
            not _is_units(row),
            row not in comments,
            len(set(row.cells) - {""}),
            # An empty line tends to follow a title.
            row.line + 1 in lines or row is candidates[-1],
            # Split at spaces, a title above the names may have as many cells as they do.
            row.line if grid.delimiter == SPACES or shape.width <= 2 else -row.line,
        )

    best = max(candidates, key=rank)
    words = set(shape.words(best))
    if wanted is None and shape.numbers(best) and len(words) == 1:
        if best in comments:
            return None
        if not is_label_name(*words):
            raise _undecided(best)
    return best


def _could_name(row: Row, grid: Grid, shape: Shape) -> bool:
    words = shape.words(row)
    if not words or (
        len(words) > 1
        and len(set(words)) == 1
        and (shape.numbers(row) or tells_of_failure(words[0]))
    ):
        return False
    if (grid.delimiter == SPACES or row in grid.comments) and _is_sentence(row, grid):
        return False
    if len(row.cells) == shape.width - 1 > 1 and all(row.cells) and _has_row_labels(grid, row):
        return True  # R leaves out the name of its row labels.
    if grid.delimiter == SPACES:
        return len(row.cells) == shape.width
    named = len(words) + len(shape.numbers(row))
    # pandas gives no name to the columns of its index.
    first = next(place for place, cell in enumerate(row.cells) if cell)
    unnamed = sum(place < first for place in shape.numeric) if all(row.cells[first:]) else 0
    is_index = first == 1 or first < shape.width - 1
    enough = 2 * named > len(shape.numeric) - unnamed * is_index
    return len(row.cells) > shape.numeric[-1] and enough


def _is_sentence(row: Row, grid: Grid) -> bool:
    """Numbers that name columns, such as times, come after the words. In prose they need not."""
    numeric = list(map(is_number, row.cells))
    return (
        "=" in row.cells
        or numeric != sorted(numeric)
        or (sum(numeric) == 1 and row in grid.comments)
    )


def _has_row_labels(grid: Grid, header: Row) -> bool:
    labels = [row.cells[0] for row in grid.rows if row.line > header.line]
    if len(set(labels)) < len(labels):
        return False
    if grid.delimiter != "," and all(map(str.isdigit, labels)):
        return True
    counted = [str(number) for number in range(1, len(labels) + 1)]
    return labels == counted or not any(map(is_number, labels))


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell and not cell.casefold().endswith(("n/a", "/0!"))]
    units = sum(bool(USUAL_UNIT.fullmatch(cell)) for cell in cells)
    letters = sum(len(cell) == 1 and cell != "-" for cell in cells)
    return units > 0 and 2 * (units + letters) > len(cells)


def _is_failed_run(row: Row, run: Row, shape: Shape, header: Row | None) -> bool:
    """Tell whether a row just above the first good run is a run too."""
    words = shape.words(row)
    if words and all(map(tells_of_failure, words)) and (header or len(words) > 1):
        return True
    # 'min, 1, 1' is no row of units, in which 'min' is minutes and 1 is no unit.
    is_minimum = row.cells[0] == "min" and all(map(is_number, row.cells[1:]))
    if header and (is_labelled_like(row, run) or is_minimum):
        return True
    if _is_units(row) and set(shape.numbers(row)) <= {"1"} and shape.width > 1:
        return False
    if not shape.words(row):
        return len(row.cells) == shape.width or bool(shape.numbers(row))
    if header:
        return bool(shape.numbers(row))
    return len(row.cells) == shape.width and len(shape.numbers(row)) >= len(set(shape.words(row)))


def _counts_columns(rows: list[Row], shape: Shape) -> bool:
    """Tell whether the first row is 0, 1, 2 ..., as pandas names columns that have no names."""
    cells = rows[0].cells[1:] if rows[0].cells[0] == "" else rows[0].cells
    counts = ([str(first + step) for step in range(len(cells))] for first in (0, 1))
    if cells == ["0"] and len(rows[0].cells) == 2:
        return True
    if cells not in counts or (len(cells) < 3 and cells[0] != "0"):
        return False
    below = [shape.numbers(row) for row in rows[1:20]]
    if len(cells) > 1 and not any(cell.isdigit() for row in below for cell in row[-len(cells) :]):
        return True
    if len(cells) > 2 and cells[0] == "0":
        raise _undecided(rows[0])
    return False


def _undecided(row: Row) -> InputError:
    message = (
        "Line {line} ({cells:list6}) could be the names or a run. "
        "Say which with {@header=True} or {@header=False}."
    )
    return InputError(phrase(message, line=row.line, cells=row.cells))


def _refuse_other_width(row: Row, shape: Shape) -> None:
    if len(shape.words(row)) > 1 and not shape.numbers(row):
        message = (
            "Line {line} has {names} names, but the runs have {width} cells. If commas are both "
            "the delimiter and the decimal mark, save the file with semicolons. If that line is "
            "no header, give {@header=False}."
        )
        raise InputError(phrase(message, line=row.line, names=filled_width(row), width=shape.width))
