"""Whether rows in a law are the runs' own."""

import pytest
from twins import laws

import hofdkit

QUICK = {"basis": "legendre", "degree": 3, "refit": True}


def test_without_a_model_the_answer_is_that_of_the_rows(rng):
    X = laws.ring(rng, 200)
    fit, rows = (
        by(X, X[:, 0] + X.prod(axis=1), **QUICK) for by in (hofdkit.analyze, hofdkit.decompose)
    )
    assert fit.indices == rows.indices
    assert str(fit.law) == str(rows.law) == "the runs' own rows"


def test_a_law_in_memory_takes_its_rows_to_other_runs(rng):
    X, other = laws.ring(rng, 200), rng.uniform(-2, 2, (100, 2))
    fit = hofdkit.decompose(X, X @ [1, 2], **QUICK)
    again = hofdkit.decompose(other, other @ [1, 2], inputs=fit.law, **QUICK)
    assert dict(again.indices) == pytest.approx(dict(fit.indices))
    assert str(again.law) == "200 earlier runs"
