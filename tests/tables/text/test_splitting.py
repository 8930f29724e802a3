"""Delimiters, quotation marks and comments."""

import pytest
from tables.samples import NUMBERS, VALUES, values


def test_markdown(read):
    table = read("| a | b |\n|---|--:|\n| 1.5 | 2 |\n| 3 | 4 |\n")
    assert (table.names, values(table)) == (["a", "b"], [[1.5, 2], [3, 4]])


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


def test_lines_are_counted_through_quoted_line_breaks(read):
    table = read('a,b,c\n1,2,"x\n# y"\n\n3,4,z\n')
    assert table.frame.index.tolist() == [2, 5]


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize(
    "labels", [["#ff0000", "blue", "red"], ["#4", "#5", "none"], ["%C", "!x", "air"]]
)
def test_labels_that_start_with_a_comment_sign(load, runs, labels, delimiter):
    runs.insert(0, "kind", labels * 20)
    text = runs.to_csv(index=False, sep=delimiter, lineterminator="\n")
    left_out = f"#{labels[2]},1,2,3,4\n".replace(",", delimiter) * 2
    assert load(text + left_out + "# the end\n").inputs["kind"].tolist() == labels * 20


def test_a_column_of_nothing_but_colours(load, runs):
    runs.insert(0, "colour", ["#008000", "#0000ff"] * 30)
    assert load(runs).inputs["colour"].tolist() == runs["colour"].tolist()


@pytest.mark.parametrize("delimiter", [" ", "|"])
def test_numbered_labels_show_the_delimiter(read, delimiter):
    text = "case,a,b\n#1,1.5,2\n#2,2.5,3\n#3,0.5,1\n".replace(",", delimiter)
    assert read(text).frame["a"].tolist() == [1.5, 2.5, 0.5]


def test_numbered_runs_keep_their_numbers_and_those_that_failed(read):
    table = read("case,a,b\n#1,1.5,2\n#2,,\n#3,NaN,NaN\n#4,0.5,1\n")
    assert table.frame["case"].tolist() == [1, 2, 3, 4]
    assert table.frame["a"].isna().tolist() == [False, True, True, False]
