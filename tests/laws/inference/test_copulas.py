"""The correlations of an inferred copula."""

import numpy as np
import pytest
from scipy import special, stats
from twins import laws


def test_a_copula_has_the_structure_of_its_correlations(infer, rng):
    correlation = np.eye(25)
    correlation[:20, :20], correlation[20:24, 20:24] = laws.chain(20, 0.6), laws.equal(4, -0.25)
    order = rng.permutation(25)
    X = laws.copula(correlation)(rng, 600)[:, order]
    found = np.eye(25)
    for section in infer(X).fields()["copula"]:
        own = order[[int(name[1:]) - 1 for name in section["inputs"]]]
        found[np.ix_(own, own)] = section["correlation"]
    sample = np.corrcoef(special.ndtri(X[:, np.argsort(order)]).T)
    assert np.abs(found - correlation).sum() < 0.5 * np.abs(sample - correlation).sum()


def test_weights_define_the_law(infer, rng):
    X = rng.uniform(-5, 5, (3000, 2))
    weights = stats.multivariate_normal([0, 0], laws.equal(2, 0.6)).pdf(X)
    fields = infer(X, sample_weight=weights).fields()
    assert fields["inputs"]["x1"] == pytest.approx(
        {"family": "normal", "mean": 0, "sd": 1}, abs=0.1
    )
    assert fields["copula"][0]["correlation"][0][1] == pytest.approx(0.6, abs=0.06)


def test_units_and_the_order_of_rows_play_no_part(infer, rng):
    X = laws.copula(laws.equal(3, 0.5))(rng, 300)
    first, second = (infer(own).fields()["copula"] for own in (X, 1e-9 * X[::-1]))
    assert np.allclose(first[0]["correlation"], second[0]["correlation"], atol=2e-6)
