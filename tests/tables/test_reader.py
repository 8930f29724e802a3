"""Every way to save one table must read to the values that were saved."""

import gzip
import io
import re
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hofdkit.cli.dialect import worded
from hofdkit.errors import InputError
from hofdkit.tables.reader import read_file
from hofdkit.tables.table import ReadOptions

NAMES = ["länge", "wall load", "steel", "stress"]
ROWS = [
    [1.5, 1200, "mild", 0.25],
    [2.25, 1350, "hard", -1.5],
    [3.125, 2400, "mild", 1234.5],
    [4.5, 900, "hard", 2.75],
    [5.75, 1800, "mild", 3.5],
    [6.5, 1000, "hard", 1.125],
]
NUMBERS = "1.5,2.5,3.5\n4.5,5.5,6.5\n7.5,8.5,9.5\n"
VALUES = [[1.5, 2.5, 3.5], [4.5, 5.5, 6.5], [7.5, 8.5, 9.5]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("reading") / "runs"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(str(path), ReadOptions(**options))

    return read


def values(table):
    return table.frame.astype(object).where(table.frame.notna(), None).to_numpy().tolist()


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    delimiter=st.sampled_from([",", ", ", ";", "\t", "|", "   "]),
    comma=st.booleans(),
    style=st.sampled_from(["{}", "{:.6E}", "{:+.4f}"]),
    quoted=st.booleans(),
    above=st.sampled_from(["", "Study of 3 beams\n\n", "# made by v1.2, don't edit\n", "Runs\n"]),
    header=st.sampled_from(["none", "names", "units", "comment"]),
    gap=st.sampled_from(["", "\n", "  \n", "# restart\n"]),
    below=st.sampled_from(["", "\n\n", "End of file\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
)
def test_any_mix_of_habits(
    read, delimiter, comma, style, quoted, above, header, gap, below, end, encoding
):
    def number(value):
        text = style.format(value).replace("E", "D")
        return text.replace(".", ",") if comma and (quoted or "," not in delimiter) else text

    def line(cells):
        cells = [cell if isinstance(cell, str) else number(cell) for cell in cells]
        return delimiter.join(f'"{cell}"' if quoted else cell for cell in cells) + "\n"

    top = {
        "none": "",
        "names": line(NAMES),
        "units": line(NAMES) + line(["m", "kN", "-", "MPa"]),
        "comment": "# " + line(NAMES),
    }[header]
    text = above + top + "".join(map(line, ROWS[:3])) + gap + "".join(map(line, ROWS[3:])) + below
    table = read(text.replace("\n", end).encode(encoding))
    assert values(table) == ROWS
    assert table.names == (["x1", "x2", "x3", "x4"] if header == "none" else NAMES)


@pytest.mark.parametrize(
    "top",
    [
        "a,b,c\n",
        "sep=,\na,b,c\n",
        "Title,,\n,,\na,b,c\n",
        "Exported,2024-01-02,\nRuns,3,\n\na,b,c\n",
        "Inputs,,Output\na,b,c\n",
        "Inputs,Inputs,Output\na,b,c\n",
        "a,b,c\n[m],[-],[kg]\n",
        "a,b,c\nm,1,kg\n",
        "a,b,c\n-,-,-\n",
        "a,b,c\nfurlong,stone,firkin\n",
        "#a,b,c\nmm,kN,MPa\n",
        "# one,two,three\na,b,c\n",
        "a , b , c ,\n",
        "Beam study, Jo, final\n\na,b,c\n",
        "# a b c\n",
        "```csv\na,b,c\n",
    ],
)
def test_names_are_found_among_other_rows(read, top):
    table = read(top + NUMBERS)
    assert (table.names, values(table)) == (["a", "b", "c"], VALUES)


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("Three word title\na b c\n", ["a", "b", "c"]),
        ("a b c\n(m) (s) (kg)\n-----------\n", ["a", "b", "c"]),
        ("wall size   load   peak stress\n", ["wall size", "load", "peak stress"]),
        ("a [m] b [s] c\n", ["a [m]", "b [s]", "c"]),
        ("# a b c\n", ["a", "b", "c"]),
        ("# a, b, c\n", ["a", "b", "c"]),
        ("title = beams\n", ["x1", "x2", "x3"]),
        ("# seed is 3\n", ["x1", "x2", "x3"]),
        ("a b 0.5\n", ["a", "b", "0.5"]),
        ("0 1 2\n", ["0", "1", "2"]),
    ],
)
def test_names_above_aligned_text(read, top, names):
    table = read(top + NUMBERS.replace(",", " "))
    assert (table.names, values(table)) == (names, VALUES)


@pytest.mark.parametrize("bottom", ["Total,13.5,16.5\n", "a,b,c\n", ",,\n", "Made by Jo\n", "\x1a"])
def test_rows_below_the_runs_are_no_runs(read, bottom):
    assert values(read("a,b,c\n" + NUMBERS + bottom)) == VALUES


def test_a_total_is_skipped_but_a_category_called_max_is_not(read):
    runs = "mode,a,b\n" + "min,1,2\nmax,3,4\n" * 3
    assert len(read(runs).frame) == 6
    table = read(runs + "Mean,2,3\n")
    assert len(table.frame) == 6
    assert "line 8" in table.notes[0]


def test_markdown(read):
    table = read("| a | b |\n|---|--:|\n| 1.5 | 2 |\n| 3 | 4 |\n")
    assert (table.names, values(table)) == (["a", "b"], [[1.5, 2], [3, 4]])


def test_r_leaves_its_row_labels_unnamed(read):
    table = read('"a" "b"\n"1" 0.5 2.5\n"2" 1.5 3.5\n"3" 0.1 0.2\n')
    assert table.frame["b"].tolist() == [2.5, 3.5, 0.2]
    assert list(table.aside) == ["column 1"]


@pytest.mark.parametrize("first", ["#", "% solids", "#runs", "!x"])
def test_a_name_may_start_like_a_comment(read, first):
    table = read(f"{first},b,c\n" + NUMBERS)
    assert (table.names[1:], values(table)) == (["b", "c"], VALUES)


def test_labels_may_start_like_a_comment(read):
    table = read("case,a,b\n#1,1.5,2\n#2,2.5,3\n#3,0.5,1\n")
    assert table.frame["a"].tolist() == [1.5, 2.5, 0.5]


def test_a_run_that_is_commented_out_is_mentioned(read):
    table = read("a,b,c\n" + NUMBERS + "#1,2,3\n")
    assert values(table) == VALUES
    assert "line 5" in table.notes[0]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["größe", "température", "µ"], "cp1252"),
        (["температура", "давление", "скорость"], "cp1251"),
        (["温度", "圧力", "ひずみの速さ"], "cp932"),
    ],
)
def test_code_pages_are_guessed_and_the_guess_is_told(read, names, encoding):
    table = read((",".join(names) + "\n" + NUMBERS).encode(encoding))
    assert table.names == names
    assert "--encoding" in worded(table.notes[0])


def test_a_given_encoding_is_obeyed(read):
    data = ("délka,šířka,c\n" + NUMBERS).encode("cp1250")
    assert read(data, encoding="cp1250").names == ["délka", "šířka", "c"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("a,b,c\n", {}, "no rows of numbers"),
        ("a,a,c\n" + NUMBERS, {}, "called 'a'.*--names"),
        ("a,b,c\n" + NUMBERS + "1,2,3,4\n", {}, "Line 5 has 4 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "Line 1 has 2 names.*semicolons"),
        ("a,b,c\n1,5,2,5\n3,5,4,5\n", {}, "Line 1 has 3 names.*semicolons"),
        ('a,b,c\n1,2,x\n1,2,x\n3,4,"y\n5,6,x\n7,8,y\n', {}, "Line 4 opens a quotation"),
        (f"a,b,c\n{NUMBERS}b,a,c\n{NUMBERS}", {}, "Line 5 starts a second table"),
        (f"a,b,c\n{NUMBERS}\np,q,r\n{NUMBERS}", {}, "Line 6 starts a second table"),
        ("1.5,oops,2\n" + NUMBERS, {}, "--header or --no-header"),
        ("0,1,2\n5,3,8\n2,2,4\n", {}, "--header or --no-header"),
        (NUMBERS, {"names": ["a", "b"]}, "3 columns, but 2 names"),
        (NUMBERS, {"encoding": "klingon"}, "not known"),
        (b"\xe4,b\n1,2\n", {"encoding": "utf-8"}, "not utf-8"),
        (bytes(range(256)) * 4, {}, "not a table"),
        (b"PK\x03\x04 cut short", {}, "xlsx file cannot be read"),
        (b"PAR1\x00\x00 cut short", {}, "Parquet file cannot be read"),
        (b"\x93NUMPY\x01", {}, "npy file cannot be read"),
        (b"\x1f\x8b\x08", {}, "gzip file cannot be read"),
        (b"\xd0\xcf\x11\xe0", {}, "xls"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, content, options, message):
    with pytest.raises(InputError) as refusal:
        read(content, **options)
    assert re.search(message, worded(refusal.value))
    assert "--" not in str(refusal.value)


def test_flags_settle_the_header(read):
    text = "0,1,2\n5,3,8\n2,2,4\n"
    assert values(read(text, header=True)) == [[5, 3, 8], [2, 2, 4]]
    assert values(read(text, header=False)) == [[0, 1, 2], [5, 3, 8], [2, 2, 4]]
    assert values(read("1.5,oops,2\n" + NUMBERS, header=False)) == [[1.5, None, 2], *VALUES]
    assert read("a 2 c\n" + NUMBERS.replace(",", " "), header=True).names == ["a", "2", "c"]
    assert values(read("9,9,9\na,b,c\n" + NUMBERS, skip_rows=1)) == VALUES
    assert values(read(NUMBERS.replace(",", ":"), delimiter=":")) == VALUES


@pytest.mark.parametrize("header", ["a,b,c\n", ""])
@pytest.mark.parametrize(
    "failed", ["nan,nan,nan", "?,?,?", "FAILED,FAILED,FAILED", "#N/A,#N/A,#N/A", "1,,"]
)
def test_a_failed_first_run_is_still_a_run(read, header, failed):
    table = read(f"{header}{failed}\n{NUMBERS}")
    assert values(table)[1:] == VALUES
    assert values(table)[0][1:] == [None, None]


def test_words_in_the_first_run_are_no_header(read):
    table = read("a,b,c\n1,crashed,timeout\n" + NUMBERS)
    assert values(table) == [[1, None, None], *VALUES]


def test_a_short_row_does_not_shift_its_cells(read):
    table = read("a b c\n1 2 3\n4 6\n7 8 9\n1 1 1\n")
    assert values(table) == [[1, 2, 3], [None] * 3, [7, 8, 9], [1, 1, 1]]
    assert "line 3" in table.notes[0]


def test_rows_may_omit_a_last_column_of_remarks(read):
    table = read("a,b,remark\n1,2\n3,4,check\n5,6\n7,8\n")
    assert table.frame["b"].tolist() == [2, 4, 6, 8]
    assert list(table.aside) == ["remark"]


def test_lines_are_counted_through_quoted_line_breaks(read):
    table = read('a,b,c\n1,2,"x\n# y"\n\n3,4,z\n')
    assert table.frame.index.tolist() == [2, 5]


def test_gzip_and_standard_input(read, monkeypatch):
    assert values(read(gzip.compress(NUMBERS.encode()))) == VALUES
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(NUMBERS.encode("utf-16"))))
    assert values(read_file("-", ReadOptions())) == VALUES


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def test_workbook(read):
    book = openpyxl.Workbook()
    book.active.append(["Cover sheet, version", 2])
    sheet = book.create_sheet("Runs")
    for row in [["Beams"], [], NAMES, *ROWS, [1.234, "#DIV/0!", "mild", "2.5"]]:
        sheet.append([None, *row])
    book.create_sheet("Other").append([1.5, 2])
    table = read(saved(book.save))
    assert (table.names, values(table)) == (NAMES, [*ROWS, [1.234, None, "mild", 2.5]])
    assert table.frame.index[0] == 4
    assert "--sheet" in worded(table.notes[0])
    assert values(read(saved(book.save), sheet="other")) == [[1.5, 2]]


def test_parquet(read):
    frame = pd.DataFrame(ROWS, columns=NAMES).astype({"wall load": "Int64"})
    frame.loc[0, "wall load"] = pd.NA
    frame.loc[1, "steel"] = None
    table = read(saved(frame.to_parquet), missing=["900"])
    assert table.names == NAMES
    assert table.frame["stress"].tolist() == [row[3] for row in ROWS]
    assert table.frame.isna().sum().tolist() == [0, 2, 1, 0]


def test_npy(read):
    def read_array(array):
        return read(saved(lambda file: np.save(file, array)))

    assert values(read_array(np.array(VALUES, dtype=">f8"))) == VALUES
    assert values(read_array(np.array([3, 1]))) == [[3], [1]]
    assert read_array(np.array([(1, 2.5)], dtype=[("a", "i4"), ("b", "f8")])).names == ["a", "b"]
    with pytest.raises(InputError, match="shape"):
        read_array(np.zeros((2, 2), complex))
    with pytest.raises(InputError, match="pickle"):
        read_array(np.array([{}, {}]))


@pytest.mark.parametrize(
    ("module", "extra", "method"),
    [("openpyxl", "excel", "to_excel"), ("pyarrow", "parquet", "to_parquet")],
)
def test_a_missing_extra_gives_the_install_command(read, monkeypatch, module, extra, method):
    data = saved(getattr(pd.DataFrame(ROWS, columns=NAMES), method))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install .hofdkit\[{extra}\]"):
        read(data)
