"""Constraints that a copula would break."""

import pytest
from twins import laws
from twins.laws import has_a_copula, samples

from hofdkit.laws.inference import support


@pytest.mark.parametrize("name", ["ordered inputs", "shares of a whole"])
def test_few_runs_show_a_common_constraint(infer, name, monkeypatch):
    def mistakes():
        return sum(has_a_copula(infer(X)) for X in samples(laws.AWKWARD[name][1], 70, 10))

    assert mistakes() <= 2
    monkeypatch.setattr(support, "breaks_constraint", lambda *_: False)
    assert mistakes() >= 4
