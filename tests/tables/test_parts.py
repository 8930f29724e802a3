"""Which columns count: run numbers, seeds, blocks and other outputs."""

import numpy as np
import pandas as pd
import pytest

from hofdkit.errors import InputError

RUN = np.random.default_rng(0).permutation(12).repeat(5)


@pytest.fixture
def steps(runs):
    """Twelve runs of five steps each."""
    return runs.assign(a=runs["a"].to_numpy()[RUN], b=[*range(5)] * 12)[[*"aby"]]


@pytest.mark.parametrize("name", ["[run number]", "run", "RunId", "sim_id", "case_no"])
@pytest.mark.parametrize("prefix", ["", "r"])
def test_a_run_number_that_repeats_names_the_block(load, said, steps, name, prefix):
    labels = [f"{prefix}{run}" for run in RUN]
    study = load(steps.assign(**{name: labels}))
    assert (list(study.inputs), study.blocks.tolist()) == (["a", "b"], labels)
    assert "12 blocks of 5 rows" in said(study)
    assert load("runs.csv", f"--keep '{name}'").blocks is None
    assert load("runs.csv", "--where b==4").blocks is None


def test_a_number_that_starts_again_at_each_point_is_no_block(load, steps):
    study = load(steps.rename(columns={"b": "run"}))
    assert (list(study.inputs), study.blocks) == (["a"], None)


@pytest.mark.parametrize("name", ["seed", "random-seed", "rng_seed", "Replicate", "rep"])
def test_seeds_are_set_aside(load, runs, name):
    runs[name] = [17, 4, 99] * 20
    study = load(runs)
    assert (list(study.inputs), list(study.outputs), study.blocks) == ([*"abc"], ["y"], None)
    assert name in load(runs, f"--keep {name}").inputs


@pytest.mark.parametrize("name", ["seed_rate", "n_seed", "case", "scenario", "policy"])
def test_factors_with_such_names_stay(load, runs, name):
    factors = {"model": [*"uvwxy"] * 12, "scenario": [0, 1] * 30, "policy": [0, 0, 1, 1] * 15}
    assert name in load(runs.assign(**factors | {name: [1, 2, 3] * 20}), "--target y").inputs


def test_a_given_block(load, said, runs):
    runs.insert(0, "site", [None, None, *RUN[2:]])
    study = load(runs, "--block site")
    assert (list(study.inputs), study.blocks.nunique()) == ([*"abc"], 14)
    assert study.blocks.index.equals(study.inputs.index)
    assert "No 'site' on lines 2, 3" in said(study)
    assert "site" in load(runs, "--block site --keep site").inputs
    with pytest.raises(InputError, match="or a --block"):
        load(runs, "--block y --target y")


def test_a_named_target_wins_over_a_pattern(load, runs):
    study = load(runs.rename(columns={"c": "y_2", "y": "y_1"}), "--target y_1 --ignore 'y_*'")
    assert (list(study.inputs), list(study.outputs), study.warnings) == (["a", "b"], ["y_1"], [])


@pytest.mark.parametrize(
    ("names", "target", "other"),
    [
        ("a b y1 y2", "y1", "y2"),
        ("eval_id a mass stress", "mass", "stress"),
        ("eval_id a obj_fn nln_ineq_con_1", "nln_ineq_con_1", "obj_fn"),
        ("x1 x2 x3 x4", "x4", None),
        ("a b c y", "y", None),
    ],
)
def test_outputs_that_are_left_among_the_inputs(load, runs, names, target, other):
    runs = pd.DataFrame(runs.to_numpy(), columns=names.split())
    warnings = load(runs, f"--target {target}").warnings
    assert [warning.fields["names"] for warning in warnings] == [[other]] * bool(other)
    assert not load(runs, f"--target {target} --keep {other or 1}").warnings
