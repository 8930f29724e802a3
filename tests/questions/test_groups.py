"""Indices of groups of inputs."""

import numpy as np
import pytest
from scipy import stats

import hofdkit


@pytest.fixture(scope="module")
def fit():
    """The terms have variances 1, 4, 1 and 4, of 10."""
    X = np.random.default_rng(0).normal(size=(200, 4))
    a, b, c, d = X.T
    y = a + 2 * a * b + b * c + 2 * d
    return hofdkit.decompose(X, y, names=list("abcd"), inputs=[stats.norm()] * 4, basis="legendre")


def test_terms_fall_within_and_between_groups(fit):
    indices = fit.group_indices({"load": ["b", "a"], "shape": "c"})
    expected = {("load",): 0.5, ("d",): 0.4, ("load", "shape"): 0.1}
    assert {term: indices[term] for term in expected} == pytest.approx(expected, abs=1e-4)
    assert list(indices)[:3] == list(expected)
    assert indices["shape", "load"] == indices["load", "shape"]
    assert indices["shape", "d"] == 0
    assert sum(indices.values()) == pytest.approx(1 - fit.unexplained)


def test_without_groups_they_are_the_indices(fit):
    assert fit.group_indices({}) == fit.indices


@pytest.mark.parametrize("method", ["group_indices", "unique_effects", "shapley_effects"])
@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([["a", "b"]], "not a mapping"),
        ({"g": []}, "'g' is empty"),
        ({"g": ["A"]}, "Did you mean 'a'"),
        ({"g": ["a"], "h": ["a", "b"]}, "'a' is in the groups 'g' and 'h'"),
        ({"d": ["a", "b"]}, "Rename the group"),
    ],
)
def test_bad_groups(fit, method, groups, message):
    with pytest.raises(hofdkit.InputError, match=message):
        getattr(fit, method)(groups)
