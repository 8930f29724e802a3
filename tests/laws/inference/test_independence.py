"""Which inputs are joined into sets."""

import numpy as np
import pytest
from scipy import stats
from twins import laws
from twins.laws import families, samples, sets


@pytest.mark.parametrize("name", laws.AWKWARD)
def test_an_awkward_set_keeps_its_rows_and_spares_the_others(infer, name):
    n, draw = laws.AWKWARD[name]
    spared = 0
    for X in samples(laws.with_a_free_input(draw), n, 5):
        law, free = infer(X), f"x{X.shape[1]}"
        assert not sets(law, "copula")
        assert len(set(sets(law, "rows")[0]) - {free}) == X.shape[1] - 1
        spared += free not in sets(law, "rows")[0]
    assert spared >= 3


def test_independent_inputs_are_seldom_joined(infer):
    assert sum(bool(infer(X).dependent_sets) for X in samples(laws.box(5), 100, 10)) <= 2


def test_faint_dependence_shows_where_it_is_common(infer):
    for X in samples(laws.normal(laws.equal(20, 0.08)), 200, 3):
        assert max(map(len, infer(X).dependent_sets)) >= 15


def test_categories_are_tested_level_by_level(infer, rng):
    first, third = rng.integers(12, size=(2, 600))
    second = np.where(rng.random(600) < 0.15, 5 * first % 12, rng.integers(12, size=600))
    X = np.column_stack([first, second, third, rng.normal(size=600) + (third == 7)])
    assert sets(infer(X, categorical=["x1", "x2", "x3"]), "rows") == [["x1", "x2"], ["x3", "x4"]]


def test_a_thousand_inputs(infer, rng):
    X = rng.random((200, 1000))
    X[:, 999] = stats.norm.cdf(0.8 * stats.norm.ppf(X[:, 3]) + 0.6 * rng.normal(size=200))
    law = infer(X)
    assert ("x4", "x1000") in law.dependent_sets
    assert families(law).count("uniform") > 990
    assert len(str(law)) < 250
