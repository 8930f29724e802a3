"""From files and flags to what the library is given."""

import numpy as np
import pandas as pd
import pytest
from tables.samples import said

from hofdkit.errors import InputError

TEXT = "a,b,kind,y1,y2\n0.1,5,u,1.5,9\n0.2,3,v,,8\n?,4,u,3.5,7\n0.4,1,v,4.5,6\n"
PARAMETERS = "real_name,k\n0,0.5\n1,1.5\n2,2.5\nbase,3.5\n"


def test_outputs_on_another_sheet(load, runs):
    results = pd.DataFrame(dict.fromkeys("uvwxy", runs["y"])).rename_axis("run")
    with pd.ExcelWriter("book.xlsx") as book:
        runs[[*"abc"]].rename_axis("run").to_excel(book, sheet_name="Design")
        results[::-1].to_excel(book, sheet_name="Results")
    assert "another sheet, name it, as in --outputs" in said(load("book.xlsx"))
    study = load("book.xlsx", "--outputs results")
    np.testing.assert_array_equal(study.inputs.join(study.outputs), runs)
    with pytest.raises(InputError, match="No such file"):
        load("book.xlsx", "--outputs costs")


@pytest.mark.parametrize(
    ("flags", "inputs", "targets"),
    [
        ("", "a b kind y1", "y2"),
        ("--ignore y2", "a b kind", "y1"),
        ("--target Y1 --target 1 --ignore kind,y2", "b", "y1 a"),
        ("--target y*", "a b kind", "y1 y2"),
        ("--target y* --ignore y1", "a b kind", "y2"),
        ("--weight y2", "a b kind", "y1"),
    ],
)
def test_each_column_gets_its_part(load, flags, inputs, targets):
    study = load(TEXT, flags)
    assert (list(study.inputs), list(study.outputs)) == (inputs.split(), targets.split())
    assert ("--target" in flags) != any(repr(targets) in note for note in study.notes)


def test_failed_runs_are_counted_for_each_output(load):
    study = load(TEXT, "--target y*")
    assert "2 of 4 runs as failed (lines 3, 4): no value for 'a', 'y1'" in study.failed_runs("y1")
    assert "1 of 4 runs as failed (line 4)" in study.failed_runs("y2")


def test_dakota(load):
    text = "%eval_id interface  x1  f\n1  NO_ID  0.5  3\n2  NO_ID  0.7  4\n3  NO_ID  0.1  5\n"
    study = load(text)
    assert study.inputs.to_dict("list") == {"x1": [0.5, 0.7, 0.1]}
    assert "'eval_id'" in study.notes[1]
    assert list(load(text, "--keep eval_id").inputs) == ["eval_id", "x1"]


def test_a_faulty_column_matters_only_if_it_is_used(load):
    text = "doors,a,y\n" + "2,1,1\n3,2,2\n4,1,3\nmore,2,4\n" * 2
    with pytest.raises(InputError, match="'doors' mixes numbers with 'more'"):
        load(text)
    assert list(load(text, "--ignore doors").inputs) == ["a"]
    assert load(text, "--categorical doors").categorical == ["doors"]


def test_the_law_is_taken_by_name(load):
    study = load(TEXT, "--target y* --inputs law", law="KIND,other,b,a\nu,0,1,2\nv,0,3,4\nv,0,,4\n")
    assert study.law.to_dict("list") == {"a": [2, 4], "b": [1, 3], "kind": ["u", "v"]}
    assert "1 of 3 rows" in study.warnings[0]
    assert load(TEXT, "--inputs independent").law == "independent"


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        ("--target k", {"runs": "a,k\n" + "1,u\n2,v\n3,w\n" * 3}, "needs a column of numbers"),
        ("--target y1 --ignore y1", {}, "also ignored"),
        ("--ignore a,b,kind,y1", {}, "No column is left"),
        ("--categorical z", {}, "--categorical 'z'"),
        ("--weight y*", {}, "takes one name"),
        ("--join a", {}, "--outputs"),
        ("--outputs - --inputs -", {}, "Only one file"),
        ("--outputs absent", {}, "absent: No such file"),
        ("", {"runs": "a,b,y\n1,2,nan\n3,4,nan\n"}, "'y', is empty"),
        ("--outputs y", {"y": "1.5\n2.5\n"}, "4 runs, but y has 2"),
        ("--outputs y", {"runs": PARAMETERS, "y": "real_name,h\n1,5\n1,6\n"}, "line 3 is blank or"),
        ("--outputs y", {"runs": PARAMETERS, "y": "real_name,h\n7,5\n8,6\n"}, "share no run"),
        ("--outputs y --parameter-file p", {"p": "a\nb\n"}, "two bounds"),
        ("--inputs law", {"law": "a,b\n1,2\n"}, "No column is called 'kind'"),
        ("--inputs law", {"law": "1.5,2\n3,4\n"}, "2 columns, for 4 inputs"),
    ],
)
def test_bad_requests(load, flags, files, message):
    with pytest.raises(InputError, match=message):
        load(files.get("runs", TEXT), flags, **files)
