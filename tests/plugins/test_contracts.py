"""What a plugin returns is completed, or refused under the plugin's name."""

import numpy as np
import pytest

from hofdkit import Gram, Path, PluginError, Problem
from hofdkit.plugins.contracts import checked_path, checked_state, checked_values

PROBLEM = Problem(
    gram=Gram(np.eye(3)),
    xty=np.array([0.5, 0.2, 0.1]),
    yty=1.0,
    n=50,
    terms=np.arange(3),
    penalty=np.ones(3),
    max_atoms=3,
    max_steps=5,
    min_gain=0.0,
)
TWO_STEPS = np.array([[0.5, 0, 0], [0.5, 0.2, 0.1]])


@pytest.mark.parametrize("raw", [[[1, 0], [0, 1]], np.eye(2, dtype=bool), np.eye(2, dtype="f4")])
def test_values_become_float64(raw):
    np.testing.assert_array_equal(checked_values("mine", raw, 2), np.eye(2), strict=True)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (None, "NoneType"),
        (np.ones(2), r"shape \(2,\)"),
        (np.ones((3, 2)), r"shape \(3, 2\)"),
        (np.ones((2, 0)), "at least one function"),
        ([[1, 2], [3]], "cannot form an array"),
        ([[1j], [2j]], "complex"),
        ([["1"], ["2"]], "real numbers"),
        ([[1.0], [np.nan]], r"NaN.*\(1, 0\)"),
        ([[np.inf], [1.0]], "infinity"),
    ],
)
def test_bad_values(raw, message):
    with pytest.raises(PluginError, match=f"'mine'.*{message}"):
        checked_values("mine", raw, 2)


def test_plain_state_is_returned():
    state = {"a": [1, (2.0, None)], "b": {"c": np.arange(3), "d": np.float32(1)}, "e": np.True_}
    assert checked_state("mine", state) is state


def circular():
    state = {}
    state["self"] = state
    return state


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (None, "NoneType"),
        ({1: 2}, "key 1"),
        ({"a": [0, {"f": len}]}, r"state\['a'\]\[1\]\['f'\]"),
        ({"a": np.array([None])}, "dtype object"),
        ({"a": {1, 2}}, "set"),
        (circular(), "contains itself"),
    ],
)
def test_bad_state(state, message):
    with pytest.raises(PluginError, match=f"'mine'.*{message}"):
        checked_state("mine", state)


def test_optional_fields_are_filled_in():
    path = checked_path("mine", Path(coefficients=TWO_STEPS), PROBLEM)
    assert path.atoms.tolist() == [0, 1, 2]
    assert path.dof.tolist() == [1, 3]
    assert path.position.tolist() == [1, 2]


def test_given_fields_are_kept():
    given = Path(coefficients=[[1], [2]], atoms=[2], dof=[0.5, 0.7], position=[-1, -1])
    path = checked_path("mine", given, PROBLEM)
    assert path.coefficients.tolist() == [[1], [2]]
    assert (path.atoms.tolist(), path.dof.tolist()) == ([2], [0.5, 0.7])
    assert path.position.tolist() == [-1, -1]


@pytest.mark.parametrize(("atoms", "width"), [(None, 3), ([], 0)])
def test_a_path_may_have_no_steps(atoms, width):
    path = checked_path("mine", Path(coefficients=np.array([]), atoms=atoms), PROBLEM)
    assert path.coefficients.shape == (0, width)
    assert path.dof.shape == path.position.shape == (0,)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"coefficients": TWO_STEPS.T}, r"shape \(3, 2\)"),
        ({"coefficients": TWO_STEPS[0]}, r"shape \(3,\)"),
        ({"coefficients": TWO_STEPS * np.nan}, "coefficients with NaN"),
        ({"atoms": [0, 1]}, r"\(steps, 2\)"),
        ({"atoms": [0, 1, 3]}, "outside"),
        ({"atoms": [-1, 0, 1]}, "outside"),
        ({"atoms": [0, 1, 1]}, "repeat"),
        ({"atoms": [0.0, 1.0, 2.0]}, "integers"),
        ({"atoms": [True, False, True]}, "integers"),
        ({"dof": [1]}, "dof of shape"),
        ({"dof": [1, -1]}, "negative dof"),
        ({"position": [2, 1]}, "decreases"),
        ({"position": [1, np.inf]}, "position with NaN or infinity"),
    ],
)
def test_bad_paths(fields, message):
    with pytest.raises(PluginError, match=f"'mine'.*{message}"):
        checked_path("mine", Path(**{"coefficients": TWO_STEPS, **fields}), PROBLEM)


def test_a_bare_array_is_not_a_path():
    with pytest.raises(PluginError, match=r"'mine' returned ndarray.*hofdkit\.Path"):
        checked_path("mine", TWO_STEPS, PROBLEM)
