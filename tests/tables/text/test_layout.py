"""Finding the names and the runs: every way to save a table must give its values."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables.samples import (
    NAMES,
    NUMBERS,
    ROWS,
    RUN_NAMES,
    RUNS,
    VALUES,
    assert_runs,
    led_by,
    values,
    with_rows,
)


@settings(derandomize=True, max_examples=120, deadline=None)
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


def test_r_leaves_its_row_labels_unnamed(read):
    table = read('"a" "b"\n"1" 0.5 2.5\n"2" 1.5 3.5\n"3" 0.1 0.2\n')
    assert table.frame["b"].tolist() == [2.5, 3.5, 0.2]
    assert list(table.aside) == ["column 1"]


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


@pytest.mark.parametrize("name", ["book.xlsx", "book.ods", "runs.csv"])
@pytest.mark.parametrize("index", [None, "run"])
def test_two_rows_of_names(load, runs, name, index):
    pairs = [("pump", "steel"), ("pump", "size"), ("tank", "steel"), ("plant", "cost")]
    frame = runs.set_axis(pd.MultiIndex.from_tuples(pairs), axis=1).rename_axis(index)
    (frame.to_csv if name.endswith("csv") else frame.to_excel)(name)
    study = load(name)
    assert [*study.inputs, *study.outputs] == ["pump steel", "size", "tank steel", "cost"]
    np.testing.assert_array_equal(study.inputs.join(study.outputs), runs)


def test_a_group_named_over_its_first_column(load, runs):
    body = runs.to_csv(index=False, header=False, lineterminator="\n")
    study = load("Plant study\npump,,tank,\nsize,mass,size,mass\nmm,kg,mm,kg\n" + body)
    assert [*study.inputs, *study.outputs] == ["pump size", "pump mass", "tank size", "tank mass"]


@pytest.mark.parametrize("write", ["to_csv", "to_excel"])
def test_pandas_export_with_one_column_of_numbers(load, write):
    getattr(led_by(RUNS[["y"]], m=list("st") * 15, k=list("uvw") * 10), write)("runs.xlsx")
    Path("runs.xlsx").rename("runs")
    study = load("runs")
    assert (list(study.inputs), study.outputs["y"].tolist()) == (["m", "k"], RUNS["y"].tolist())


@pytest.mark.parametrize("place", [0, 30])
@pytest.mark.parametrize("row", ["r77,solver crashed", "r77,no licence", "error,error,error,error"])
def test_failed_runs_at_either_end_are_counted(load, place, row):
    study = load(with_rows(led_by(RUNS, name=RUN_NAMES), place, row))
    assert f"1 of 31 runs as failed (line {place + 2})" in study.failed_runs("y")


def test_a_footnote_on_failures_is_no_run(load):
    assert_runs(load(with_rows(RUNS, 30, "Note: none of the runs failed")))
