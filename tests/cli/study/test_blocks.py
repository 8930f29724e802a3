"""Run numbers and labels that tie rows together."""

import numpy as np
import pytest
from tables.samples import said

from hofdkit.errors import InputError

RUN = np.random.default_rng(0).permutation(12).repeat(5)


@pytest.fixture
def steps(runs):
    """Twelve runs of five steps each."""
    return runs.assign(a=runs["a"].to_numpy()[RUN], b=[*range(5)] * 12)[[*"aby"]]


@pytest.mark.parametrize(
    ("name", "prefix"),
    [("[run number]", ""), ("run", "r"), ("RunId", ""), ("sim_id", "r"), ("case_no", "")],
)
def test_a_run_number_that_repeats_names_the_block(load, steps, name, prefix):
    labels = [f"{prefix}{run}" for run in RUN]
    study = load(steps.assign(**{name: labels}))
    assert (list(study.inputs), study.blocks.tolist()) == (["a", "b"], labels)
    assert "12 blocks of 5 rows" in said(study)
    assert load("runs.csv", f"--keep '{name}'").blocks is None
    assert load("runs.csv", "--where b==4").blocks is None


def test_a_number_that_starts_again_at_each_point_is_no_block(load, steps):
    study = load(steps.rename(columns={"b": "run"}))
    assert (list(study.inputs), study.blocks) == (["a"], None)


def test_a_given_block(load, runs):
    runs.insert(0, "site", [None, None, *RUN[2:]])
    study = load(runs, "--block site")
    assert (list(study.inputs), study.blocks.nunique()) == ([*"abc"], 14)
    assert study.blocks.index.equals(study.inputs.index)
    assert "No 'site' on lines 2, 3" in said(study)
    assert "site" in load(runs, "--block site --keep site").inputs
    with pytest.raises(InputError, match="or a --block"):
        load(runs, "--block y --target y")


def test_one_column_may_be_the_weight_the_block_and_an_input(load, runs):
    runs.insert(0, "w", [1, 2, 3, 4, 5, 6] * 10)
    assert load(runs, "--weight w --block w --keep w").failed_runs("y") is None
