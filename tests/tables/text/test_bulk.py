"""The fast reading of a long text must give just what the careful one gives."""

import numpy as np
import pandas as pd
import pytest

from hofdkit.errors import InputError
from hofdkit.tables import reader
from hofdkit.tables.formats import delimited
from hofdkit.tables.table import ReadOptions
from hofdkit.tables.text import bulk
from hofdkit.tables.text.bulk import read_bulk

RNG = np.random.default_rng(0)
NUMBERS = RNG.normal(size=(36, 2)) * 10.0 ** RNG.integers(-9, 9, (36, 2))
STYLES = [(",", "."), (";", ","), ("\t", "."), ("  ", "."), (", ", "."), ("|", ",")]
# Between the two ends that are read carefully.
MIDDLE = 28
CELLS = ["", "NaN", "?", "inf", "1e999", "-9999", "oops", "True", "1.0D+03", "1,200", "1.200"]
CELLS += ["1e 5", "1e", "1_0", "0x10", "- 1", "１２", '"7"', '"open', "#N/A", "# no", " ", "9" * 25]
LINES = ["", "|||", "1|mild", "1|mild|2|3|4", "kind|n|a|y", "y|a|n|kind", "#mild|1|2|3", "---"]
LINES += ['"a|b"|1|2', '"two\nlines"|1|2|3', "Total|1|2|3", "footnote|||", " Mild |1|2|3"]


def lines_of(delimiter, decimal):
    rows = [["kind", "n", "a", "y"]]
    for k, pair in enumerate(NUMBERS.tolist()):
        numbers = (repr(number).replace(".", decimal) for number in pair)
        rows.append([["mild", '"hard"'][k % 2], str(k % 7), *numbers])
    return [delimiter.join(row) for row in rows]


@pytest.fixture
def compare(tmp_path, monkeypatch):
    for name, lines in {"_HEAD_LINES": 20, "_TAIL_LINES": 5, "_FEWEST_RUNS": 15}.items():
        monkeypatch.setattr(bulk, name, lines)

    def read(in_bulk, options):
        monkeypatch.setattr(delimited, "read_bulk", lambda *_: in_bulk)
        try:
            table = reader.read_file(str(tmp_path / "runs"), options)
        except InputError as error:
            return pd.DataFrame(), str(error)
        remarks = table.notes, table.warnings, table.faults, table.aside, table.gaps
        return table.frame, (*remarks, table.decimal, table.has_names)

    def compare(lines, **given):
        """Require the same table both ways, and tell whether the fast way was taken."""
        text, options = "\n".join(lines) + "\n", ReadOptions(**given)
        (tmp_path / "runs").write_text(text, encoding="utf-8")
        if (table := read_bulk(text, options)) is None:
            return False
        fast, careful = read(table, options), read(None, options)
        pd.testing.assert_frame_equal(fast[0], careful[0], check_exact=True)
        assert fast[1] == careful[1]
        return True

    return compare


@pytest.mark.parametrize("style", STYLES)
def test_regular_files_are_read_fast_and_to_the_last_digit(compare, style):
    lines = lines_of(*style)
    assert compare(lines)
    assert compare(lines[1:])
    assert compare(["A title", "# a comment", "", *lines, "", ""])
    assert compare(["1 2 3", *lines], skip_rows=1, categorical=["n"], missing=["3", "lost"])


@pytest.mark.parametrize("style", STYLES[:2] + STYLES[3:4])
def test_no_odd_cell_is_misread(compare, style):
    delimiter, fast = style[0], set()
    for cell in CELLS:
        # Among words, most cells are just one more word whatever the delimiter is.
        for place in (0, 3) if style == STYLES[0] or set(cell) & set(" ,.o") else (3,):
            lines = lines_of(*style)
            cells = lines[MIDDLE].split(delimiter)
            cells[place] = cell
            lines[MIDDLE] = delimiter.join(cells)
            if compare(lines):
                fast.add((cell, place))
    assert {("NaN", 3), ("?", 3), ("-9999", 3), ("oops", 0)} <= fast


@pytest.mark.parametrize("style", STYLES[:1] + STYLES[3:4])
def test_no_odd_line_is_misread(compare, style):
    fast = set()
    for line in LINES:
        for place in (MIDDLE, 40):
            lines = lines_of(*style)
            lines.insert(place, line.replace("|", style[0]))
            if compare(lines):
                fast.add((line, place))
    assert ("Total|1|2|3", MIDDLE) in fast
    assert ("Total|1|2|3", 40) not in fast


def test_a_doubtful_decimal_mark_is_not_guessed(compare):
    lines = ["a;b", *(f"{k % 9};{k % 5}" for k in range(36))]
    lines[MIDDLE] = "1.200;3"
    assert not compare(lines)
    assert compare(lines, decimal=".")


def test_a_repeated_header_of_numbers_is_no_run(compare):
    lines = ["0,1,2", *(f"{a},{b},{a}" for a, b in NUMBERS.tolist())]
    lines[MIDDLE] = lines[0]
    assert not compare(lines)


def test_a_long_file_is_read_fast_with_the_real_thresholds():
    header, *runs = lines_of(",", ".")
    table = read_bulk("\n".join([header, *runs * 10]), ReadOptions())
    np.testing.assert_array_equal(table.frame[["a", "y"]], np.tile(NUMBERS, (10, 1)))
