"""Choosing the targets and the inputs."""

import pandas as pd
import pytest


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
