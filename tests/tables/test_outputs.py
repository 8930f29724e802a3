"""Telling outputs from inputs and from statuses."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, qmc

from hofdkit import read_table


@pytest.fixture
def design():
    cube = qmc.LatinHypercube(4, seed=0).random(120)
    return pd.DataFrame(cube, columns=[*"abcd"]).assign(d=norm.ppf(cube[:, 3]))


def test_a_second_output_breaks_the_latin_hypercube(load, said, design):
    runs = design.eval("solids = exp(3 * a * b - c)").eval("age = solids + d").round(4)
    assert "Give --ignore solids" in said(load(runs))
    assert not load(runs, "--ignore solids").warnings + load(runs, "--keep solids").warnings


def test_inputs_outside_the_hypercube_are_no_outputs(load, design):
    noise = np.random.default_rng(0).normal(size=120)
    assert not load(design.assign(e=design["d"] + 0.7 * noise, y=noise)).warnings


@pytest.mark.filterwarnings("error")
def test_an_output_called_success_is_no_status(load, said, runs):
    runs["success"] = (runs["a"] > 1.3).astype(int)
    assert not load(runs).warnings
    assert len(read_table("runs.csv")) == 60
    assert "the runs' status" in said(load(runs, "--target y"))


def test_optuna_with_a_named_objective(load, runs):
    trials = runs[["y", *"abc"]].set_axis(
        ["value_loss", "params_a", "params_b", "params_c"], axis=1
    )
    study = load(trials)
    assert (list(study.outputs), study.inputs.shape) == (["value_loss"], (60, 3))
