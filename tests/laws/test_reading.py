"""`inputs` and `sample_weight` set the law under which the indices are taken."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import hofdkit

QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}


def product_indices(means, variances):
    """The indices of x1·x2 for independent inputs."""
    parts = np.array(
        [variances[0] * means[1] ** 2, variances[1] * means[0] ** 2, np.prod(variances)]
    )
    return dict(zip([("x1",), ("x2",), ("x1", "x2")], parts / parts.sum(), strict=True))


@pytest.mark.parametrize("dictionary", ["product", "orthogonal"])
@pytest.mark.parametrize(
    "law",
    [
        [stats.uniform(0, 2), stats.beta(2, 3)],
        [stats.norm(1, 0.5), stats.truncexpon(2)],
        [stats.binom(4, 0.3), stats.bernoulli(0.7)],
        [stats.poisson(3), stats.rv_discrete(values=([0.5, 1.25, 4], [0.2, 0.5, 0.3]))],
    ],
    ids=["bounded", "normal", "discrete", "counts"],
)
def test_distributions(rng, law, dictionary):
    X = np.column_stack([one.ppf(rng.random(200)) for one in law])
    fit = hofdkit.decompose(X, X.prod(axis=1), inputs=law, dictionary=dictionary, **QUICK)
    means, variances = [one.mean() for one in law], [one.var() for one in law]
    assert dict(fit.indices) == pytest.approx(product_indices(means, variances), abs=1e-5)
    assert fit.mean == pytest.approx(np.prod(means), abs=1e-5)


def test_distributions_by_name_and_for_categories(rng):
    X = np.column_stack([rng.integers(3, size=200), rng.uniform(size=200)])
    law = {"x2": stats.uniform(), "x1": stats.binom(2, 0.25)}
    fit = hofdkit.decompose(X, X.prod(axis=1), inputs=law, categorical=["x1"], **QUICK)
    assert dict(fit.indices) == pytest.approx(
        product_indices([0.5, 0.5], [0.375, 1 / 12]), abs=1e-5
    )


def test_independent_is_the_product_of_the_weighted_marginals(rng):
    X, weights = 1 + rng.normal(size=(200, 2)) + rng.normal(size=(200, 1)), rng.uniform(size=200)
    fit = hofdkit.decompose(X, X.prod(axis=1), inputs="independent", sample_weight=weights, **QUICK)
    means, variances = (
        np.average(X, 0, weights),
        np.cov(X.T, aweights=weights, bias=True).diagonal(),
    )
    assert dict(fit.indices) == pytest.approx(product_indices(means, variances), abs=1e-8)


def test_a_table_with_categories_is_matched_by_name(rng):
    X = {"x1": rng.choice(["one", "three"], 200), "x2": rng.uniform(-1, 3, 200)}
    y = np.where(X["x1"] == "one", 1, 3) * X["x2"]
    law = {"x2": np.repeat([0, 1, 2], 40), "x1": ["one", "one", "one", "three"] * 30}
    fit = hofdkit.decompose(X, y, inputs=law, **QUICK)
    assert dict(fit.indices) == pytest.approx(product_indices([1.5, 1], [0.75, 2 / 3]), abs=1e-8)


def test_the_variance_under_a_law_includes_the_noise(rng):
    X = rng.uniform(-2, 2, (2000, 1))
    y = X[:, 0] + 0.5 * rng.normal(size=2000)
    with pytest.warns(hofdkit.HofdkitWarning, match="unexplained"):
        fit = hofdkit.decompose(X, y, inputs=[stats.uniform(-1, 2)])
    assert fit.variance == pytest.approx(1 / 3 + 1 / 4, rel=0.05)
    assert fit.unexplained == pytest.approx(3 / 7, abs=0.03)


def test_a_long_table_needs_no_design_matrix(rng):
    model = hofdkit.models.ishigami()
    (X, y), law = model.sample(300), model.inputs(1_000_000, rng=1)
    hofdkit.decompose(X, y, inputs=law[:1000], stop="bic", refit=True)  # compiling takes memory
    tracemalloc.start()
    try:
        fit = hofdkit.decompose(X, y, inputs=law, stop="bic", refit=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fit.diagnostics.atoms_kept > 10
    assert peak < 3 * law.nbytes
    assert fit.indices["x1", "x3"] == pytest.approx(model.indices["x1", "x3"], abs=0.005)


def test_weights_give_the_indices_of_the_reweighted_law():
    """Gauss-Legendre weights times a density integrate polynomials exactly."""
    nodes, masses = np.polynomial.legendre.leggauss(20)
    cells = np.argwhere(np.ones((20, 20)))
    X = (nodes[cells] + 1) / 2
    weights = masses[cells].prod(axis=1) * X[:, 0] * X[:, 1] ** 2
    fit = hofdkit.decompose(X, X.prod(axis=1), sample_weight=weights, **QUICK)
    expected = product_indices(*stats.beta([2, 3], 1).stats())
    assert dict(fit.indices) == pytest.approx(expected, abs=1e-8)


def test_a_row_of_weight_0_plays_no_part(rng):
    X, y = hofdkit.models.li_rabitz().sample(100)
    spoilt = np.where(np.arange(100) < 5, 1e9, y)
    fit = hofdkit.decompose(X, spoilt, sample_weight=np.arange(100) >= 5, **QUICK)
    assert fit.indices == hofdkit.decompose(X[5:], y[5:], **QUICK).indices
