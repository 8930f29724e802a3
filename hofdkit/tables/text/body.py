"""Making the rows below the header into a rectangle of runs."""

import re
from itertools import pairwise

from hofdkit.errors import InputError, name_lines
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.failures import tells_of_failure
from hofdkit.tables.limits import check_shape
from hofdkit.tables.summaries import STATISTIC
from hofdkit.tables.text.rows import SPACES, Grid, Row, Shape, filled_width, is_labelled_like
from hofdkit.tables.text.splitting import open_quote

_NOTES = {
    "text_rows": "Skipped {lines}: titles, units, totals or other text.{names}",
    "comment_rows": "Skipped {lines}: comments.",
    "short_rows": "Too few cells on {lines}: taken for failed runs.",
}


def find_runs(
    grid: Grid, header: Row | None, rows: list[Row], shape: Shape, *, keep_totals: bool
) -> tuple[list[Row], list[Remark]]:
    """Keep the rows that are runs, at one width. The notes tell what is skipped or blanked."""
    runs = [row for row in rows if header is None or row.cells != header.cells]
    if not runs:
        raise InputError("There are no runs below the header.")
    width = max(shape.width, filled_width(header) if header else 0)
    check_shape(len(runs), width)
    _refuse_open_quotes(runs, shape)
    runs = runs[: _end_of_runs(runs, shape, keep_totals)]
    if header:
        _refuse_second_table(header, runs, shape)

    kept = {row.line for row in runs} | {header.line if header else 0}
    skipped = [row.line for row in grid.rows if row.line not in kept]
    hidden = [row.line for row in grid.comments if row.line > runs[0].line and shape.numbers(row)]

    # With no delimiter to hold an empty cell's place, no cell of a short row can be trusted.
    least = shape.width if grid.delimiter == SPACES else max(shape.numeric, default=0) + 1
    short = [row.line for row in runs if len(row.cells) < least]
    found = {"text_rows": skipped, "comment_rows": hidden, "short_rows": short}
    names = f" The names are those on line {header.line}." if header else ""
    notes = [
        Remark(code, _NOTES[code], lines=name_lines(lines), names=names)
        for code, lines in found.items()
        if lines
    ]
    resized = [r if len(r.cells) == width else _resize(r, least, width, shape) for r in runs]
    return resized, notes


def _resize(row: Row, least: int, width: int, shape: Shape) -> Row:
    extra = "".join(row.cells[width:])
    if len(row.cells) < least or (extra and not shape.numbers(row)):
        return Row(row.line, [""] * width)
    if extra and not extra.startswith(("#", "%", "!", "//")):
        message = (
            "Line {line} has {cells} cells, but the table has {width} columns. Put quotation "
            "marks around text that holds the delimiter, or give {@delimiter}."
        )
        raise InputError(phrase(message, line=row.line, cells=filled_width(row), width=width))
    return Row(row.line, (row.cells + [""] * width)[:width])


def last_totals(runs: list[Row], shape: Shape) -> list[int]:
    """List the lines at the end that are only among the runs because totals are kept."""
    return [row.line for row in runs[_end_of_runs(runs, shape, keep_totals=False) :]]


def _end_of_runs(runs: list[Row], shape: Shape, keep_totals: bool) -> int:
    """Find where footnotes and rows of totals begin."""

    def first_cell(row: Row) -> str:
        return next(filter(None, row.cells), "")

    # 'max' is a category, and no total, if runs further up have it too.
    categories = {first_cell(row) for row in runs[: max(len(runs) - 8, len(runs) // 2)]}
    end = len(runs)
    while end > 1:
        row = runs[end - 1]
        label = first_cell(row)
        if not label or (keep_totals and shape.numbers(row)):
            break
        is_total = not keep_totals and STATISTIC.fullmatch(label) and label not in categories
        has_failed = (
            is_labelled_like(row, runs[0])
            or any(map(tells_of_failure, row.cells))
            or (label in categories and filled_width(row) > 1)
        )
        is_prose = (
            bool(shape.numeric)
            and not has_failed
            and filled_width(row) != shape.width
            and shape.markers.is_word(label)
            and (label in shape.words(row) or not shape.numbers(row))
        )
        if not (is_total or is_prose):
            break
        end -= 1
    return end


def _refuse_second_table(header: Row, runs: list[Row], shape: Shape) -> None:
    names = set(header.cells) - {""}
    for above, row in pairwise(runs[:-1]):
        after_gap = row.line > above.line + 1 or len(above.cells) != shape.width
        if names.isdisjoint(row.cells) and not after_gap:
            continue
        words = set(shape.words(row))
        if len(words) == len(shape.numeric) > 1 and (
            words & names or len(row.cells) == shape.width
        ):
            raise InputError(
                f"Line {row.line} starts a second table, with other names or another order than "
                f"on line {header.line}. Keep one table in the file."
            )


def _refuse_open_quotes(runs: list[Row], shape: Shape) -> None:
    next_lines = [row.line for row in runs[1:]] + [0]
    for row, next_line in zip(runs, next_lines, strict=True):
        if next_line == row.line + 1:
            continue
        for cell in row.cells:
            below = cell.partition("\n")[2]
            numbers = re.findall(r"(?:^|[,;\t|]|(?<=\d) ) *[-+]?\d", below, re.MULTILINE)
            if len(numbers) >= max(2, len(shape.numeric) - 1):
                raise open_quote(row.line)
