"""Outputs that break the design of the inputs."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, qmc
from tables.samples import said


@pytest.fixture
def design():
    cube = qmc.LatinHypercube(4, seed=0).random(120)
    return pd.DataFrame(cube, columns=[*"abcd"]).assign(d=norm.ppf(cube[:, 3]))


def test_a_second_output_breaks_the_latin_hypercube(load, design):
    runs = design.eval("solids = exp(3 * a * b - c)").eval("age = solids + d").round(4)
    assert "Give --ignore solids" in said(load(runs))
    assert not load(runs, "--ignore solids").warnings + load(runs, "--keep solids").warnings


def test_inputs_outside_the_hypercube_are_no_outputs(load, design):
    noise = np.random.default_rng(0).normal(size=120)
    assert not load(design.assign(e=design["d"] + 0.7 * noise, y=noise)).warnings
