"""Which columns are set aside."""

import pytest
from tables.samples import MEASURED


@pytest.mark.parametrize(
    ("name", "cells", "is_aside"),
    [
        ("n", range(20), True),
        ("Run ID", [7, 3, 12, 5], True),
        ("run", [*range(10), *range(10)], True),
        ("real_name", ["0", "1", "2", "base"], True),
        ("tag", [f"r{number}" for number in range(20)], True),
        ("tag", [f"{number}_1" for number in range(20)], True),
        ("day", [f"2024-01-{day:02}" for day in range(1, 21)], True),
        ("remark", ["", "", "check", ""], True),
        ("blades", [*range(1, 11)] * 2, False),
        ("year", range(1990, 2010), False),
        ("index", MEASURED, False),
        ("case", ["hot", "cold"] * 10, False),
    ],
)
def test_what_is_set_aside(read_cells, name, cells, is_aside):
    table = read_cells(cells, name=name)
    assert (name in table.aside) == is_aside
    assert not table.faults
    assert not table.warnings


def test_optuna_with_a_named_objective(load, runs):
    trials = runs[["y", *"abc"]].set_axis(
        ["value_loss", "params_a", "params_b", "params_c"], axis=1
    )
    study = load(trials)
    assert (list(study.outputs), study.inputs.shape) == (["value_loss"], (60, 3))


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
