"""Matching the runs of two files."""

import numpy as np
import pytest
from tables.samples import COUNTER, RUN_NAMES, RUNS, assert_runs, csv, led_by

from hofdkit.errors import InputError

SHUFFLE = np.random.default_rng(1).permutation(30)
PARAMETERS = "real_name,k\n0,0.5\n1,1.5\n2,2.5\nbase,3.5\n"


def test_named_keys_go_before_an_index(load):
    runs = led_by(RUNS, name=RUN_NAMES)
    outputs = runs.loc[SHUFFLE, ["name", "y"]].reset_index(drop=True).assign(z=1.5)
    inputs = csv(runs.drop(columns="y"), index=True)
    assert_runs(load(inputs, "--target", "y", "--outputs y", y=csv(outputs, index=True)))


@pytest.mark.parametrize(("other", "key"), [("Design", "design"), ("point", "1")])
def test_shuffled_keys_are_not_matched_by_position(load, other, key):
    inputs = led_by(RUNS[["a", "b"]], design=COUNTER + 101)
    outputs = led_by(RUNS[["y"]], **{other: COUNTER + 101}).loc[SHUFFLE]
    with pytest.raises(InputError, match=f"disagree on 'design'.*--join '?{key}"):
        load(inputs, "--outputs y", y=outputs)
    assert_runs(load(inputs, "--join", key, "--outputs y", y=outputs))


def test_keys_that_conflict(load):
    inputs = led_by(RUNS[["a", "b"]], run=COUNTER, name=RUN_NAMES)
    outputs = led_by(RUNS[["y"]], run=0, name=RUN_NAMES).loc[SHUFFLE].assign(run=COUNTER)
    with pytest.raises(InputError, match="--join 'name'"):
        load(inputs, "--outputs y", y=outputs)
    assert_runs(load(inputs, "--join", "name", "--outputs y", y=outputs))


def test_run_numbers_that_are_offset_by_one(load):
    inputs, outputs = led_by(RUNS[["a", "b"]], run=COUNTER), led_by(RUNS[["y"]], Run=COUNTER + 1)
    with pytest.raises(InputError, match=r"offset by one.*--join 'run'.*--ignore 'run'"):
        load(inputs, "--outputs y", y=outputs)
    assert_runs(load(inputs, "--ignore", "run", "--outputs y", y=outputs))
    assert (
        load(inputs, "--join", "run", "--outputs y", y=outputs).outputs["y"].iloc[1] == RUNS["y"][0]
    )
    with pytest.raises(InputError, match="same run numbers"):
        load(inputs, "--ignore", "run", "--outputs y", y=outputs.loc[SHUFFLE])


def test_an_index_that_may_have_been_reset(load):
    inputs, outputs = (
        csv(RUNS[["a", "b"]].set_axis(SHUFFLE), index=True),
        csv(RUNS["y"], index=True),
    )
    with pytest.raises(InputError, match="index with no name"):
        load(inputs, "--outputs y", y=outputs)
    assert_runs(load(inputs, "--ignore", "1", "--outputs y", y=outputs))


def test_salib_layout(load):
    study = load(
        "1.5 2.5\n3.5 4.5\n5.5 6.5\n",
        "--outputs y --parameter-file names",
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
    study = load("1,5;2\n3,5;4\n5,5;6\n", "--outputs y", y=outputs)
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
    study = load(PARAMETERS, "--outputs y", y=outputs)
    assert list(study.inputs) == ["k"]
    np.testing.assert_array_equal(study.outputs["h"], expected)


def test_joining_on_any_column(load):
    study = load("k,seed\n.5,17\n.7,4\n", "--outputs y --join seed", y="h,seed\n1,4\n2,17\n")
    assert (list(study.inputs), study.outputs["h"].tolist()) == (["k"], [2, 1])


def test_files_that_share_an_unrecognised_key_are_not_matched_by_position(load):
    with pytest.raises(InputError, match=r"'seed'.*--join"):
        load("seed,k\n17,.5\n4,.7\n", "--outputs y", y="seed,h\n4,1\n17,2\n")
