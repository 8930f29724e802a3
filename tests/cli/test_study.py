"""From files and flags to what `hofdkit.decompose` is given."""

from pathlib import Path

import numpy as np
import pytest

from hofdkit.cli.parser import build_parser
from hofdkit.cli.settings import method_settings
from hofdkit.cli.study import load_study
from hofdkit.errors import InputError

RUNS = "a,b,kind,y1,y2\n0.1,5,u,1.5,9\n0.2,3,v,,8\n?,4,u,3.5,7\n0.4,1,v,4.5,6\n"
PARAMETERS = "real_name,k\n0,0.5\n1,1.5\n2,2.5\nbase,3.5\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(flags="", **files):
        for name, text in ({"runs": RUNS} | files).items():
            Path(name).write_text(text, encoding="utf-8")
        return load_study(arguments(flags))

    return load


def arguments(flags):
    return build_parser().parse_args(["decompose", "runs", *flags.split()])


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
    study = load(flags)
    assert (list(study.inputs), list(study.outputs)) == (inputs.split(), targets.split())
    assert ("--target" in flags) != any(repr(targets) in note for note in study.notes)


def test_failed_runs_are_counted_for_each_output(load):
    study = load("--target y*")
    assert "2 of 4 runs as failed (lines 3, 4): no value for 'a', 'y1'" in study.failed_runs("y1")
    assert "1 of 4 runs as failed (line 4)" in study.failed_runs("y2")


def test_dakota(load):
    text = "%eval_id interface  x1  f\n1  NO_ID  0.5  3\n2  NO_ID  0.7  4\n3  NO_ID  0.1  5\n"
    study = load(runs=text)
    assert study.inputs.to_dict("list") == {"x1": [0.5, 0.7, 0.1]}
    assert "'eval_id'" in study.notes[1]
    assert list(load("--keep eval_id", runs=text).inputs) == ["eval_id", "x1"]


def test_a_faulty_column_matters_only_if_it_is_used(load):
    text = "doors,a,y\n" + "2,1,1\n3,2,2\n4,1,3\nmore,2,4\n" * 2
    with pytest.raises(InputError, match="'doors' mixes numbers with 'more'"):
        load(runs=text)
    assert list(load("--ignore doors", runs=text).inputs) == ["a"]
    assert load("--categorical doors", runs=text).categorical == ["doors"]


def test_salib_layout(load):
    study = load(
        "--outputs y --parameter-file names",
        runs="1.5 2.5\n3.5 4.5\n5.5 6.5\n",
        y="nan\n8.5\n9.5\n",
        names="# name low high\np,0,1,group,unif\nq,0,1,group,norm\n",
    )
    assert study.inputs.to_dict("list") == {"p": [1.5, 3.5, 5.5], "q": [2.5, 4.5, 6.5]}
    np.testing.assert_array_equal(study.outputs["y"], [np.nan, 8.5, 9.5])


@pytest.mark.parametrize(
    "outputs",
    ["7,5\n\n9,5\n", "7.5\noops\n9.5\n", "y\n7,5\nFAILED\n9,5\n", "y\n7.5\nsolver gave up\n9.5\n"],
)
def test_a_failed_run_keeps_its_place_in_the_outputs(load, outputs):
    study = load("--outputs y", runs="1,5;2\n3,5;4\n5,5;6\n", y=outputs)
    np.testing.assert_array_equal(study.outputs["y"], [7.5, np.nan, 9.5])


@pytest.mark.parametrize(
    ("outputs", "expected"),
    [
        ("real_name,h\nbase,30\n2,20\n0,0\n9,90\n", [0, np.nan, 20, 30]),
        ("real_name,h\n2,20\n1,10\n0,0\n", [0, 10, 20, np.nan]),
        ("id,h\nbase,30\n2,20\n1,10\n0,0\n", [0, 10, 20, 30]),
    ],
)
def test_ensembles_are_joined_on_the_run_name(load, outputs, expected):
    study = load("--outputs y", runs=PARAMETERS, y=outputs)
    assert list(study.inputs) == ["k"]
    np.testing.assert_array_equal(study.outputs["h"], expected)


def test_joining_on_any_column(load):
    study = load("--outputs y --join seed", runs="k,seed\n.5,17\n.7,4\n", y="h,seed\n1,4\n2,17\n")
    assert (list(study.inputs), study.outputs["h"].tolist()) == (["k"], [2, 1])


def test_files_that_share_an_unrecognised_key_are_not_matched_by_position(load):
    with pytest.raises(InputError, match=r"'seed'.*--join"):
        load("--outputs y", runs="seed,k\n17,.5\n4,.7\n", y="seed,h\n4,1\n17,2\n")


def test_the_law_is_taken_by_name(load):
    study = load("--target y* --inputs law", law="KIND,other,b,a\nu,0,1,2\nv,0,3,4\nv,0,,4\n")
    assert study.law.to_dict("list") == {"a": [2, 4], "b": [1, 3], "kind": ["u", "v"]}
    assert "1 of 3 rows" in study.warnings[0]
    assert load("--inputs independent").law == "independent"


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        ("--target kind", {}, "needs a column of numbers"),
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
        ("--inputs law", {"law": "a,b\n1,2\n"}, "input 'kind' matches none"),
        ("--inputs law", {"law": "1.5,2\n3,4\n"}, "2 columns, for 4 inputs"),
    ],
)
def test_bad_requests(load, flags, files, message):
    with pytest.raises(InputError, match=message):
        load(flags, **files)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--basis fourier:bounds=(0,1)", {"basis": "fourier:bounds=(0,1)"}),
        ("--basis auto --basis haar", {"basis": ["auto", "haar"]}),
        ("--basis A=fourier:bounds=(0,1)", {"basis": {"a": "fourier:bounds=(0,1)"}}),
        ("--degree 3 --degree 2=5", {"degree": {"a": 3, "b": 5, "y1": 3}}),
        ("--interaction-degree none --seed 4", {"interaction_degree": None, "rng": 4}),
        ("--paper --stop bic", {"split": 0.5, "refit": False, "stop": "bic"}),
    ],
)
def test_flags_become_options(load, flags, expected):
    settings = method_settings(arguments(flags), load(flags))
    assert {name: settings[name] for name in expected} == expected
    assert "order" not in settings
