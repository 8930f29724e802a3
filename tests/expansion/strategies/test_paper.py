"""`hofdkit.PAPER` is Algorithm 3: it agrees with a dense twin."""

import numpy as np
import pytest
from twins import paper

import hofdkit
from hofdkit import models

BASES = {
    "legendre": ("legendre", paper.legendre),
    "fourier": (f"fourier:bounds=({-np.pi}, {np.pi})", paper.fourier),
}


def dependent_rows(rng, n):
    return np.pi * (0.8 * rng.uniform(-1, 1, (n, 4)) + 0.2 * rng.uniform(-1, 1, (n, 1)))


def named(by_term):
    return {tuple(f"x{i + 1}" for i in term): value for term, value in by_term.items()}


def assert_agree(fit, twin, X):
    for part in ("indices", "structural", "correlative"):
        assert dict(getattr(fit, part)) == pytest.approx(named(getattr(twin, part)), abs=1e-8)
    components = fit.components(X)
    for term, expected in named(twin.components(X)).items():
        assert components[term] == pytest.approx(expected, abs=1e-8)
    assert fit.mean == pytest.approx(twin.mean, abs=1e-8)
    assert fit.predict(X) == pytest.approx(twin.predict(X), abs=1e-8)
    assert fit.diagnostics.atoms_offered == len(twin.coefficients)
    assert fit.diagnostics.atoms_kept == np.count_nonzero(twin.coefficients)
    assert fit.diagnostics.degeneracy == pytest.approx(twin.degeneracy, rel=1e-8)
    assert fit.diagnostics.theta_bound == pytest.approx(twin.theta_bound, rel=1e-8)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize(("order", "degree"), [(1, 6), (2, 5), (3, 3), (4, 2)])
def test_dependent_inputs_at_each_order(rng, basis, order, degree):
    X, (spec, functions) = dependent_rows(rng, 501), BASES[basis]
    y = 3 + np.cumprod(2 * np.sin(X[:, :order]), axis=1).sum(axis=1) + rng.normal(0, 0.3, len(X))
    fit = hofdkit.decompose(X, y, basis=spec, degree=degree, order=order, rng=7, **hofdkit.PAPER)
    assert max(map(len, fit.indices)) == order
    rows = np.vstack([X, 0.9 * dependent_rows(rng, 30)])
    assert_agree(fit, paper.PaperFit(X, y, functions, degree, order, seed=7), rows)


@pytest.mark.parametrize("basis", BASES)
def test_ishigami_has_216_atoms(basis):
    (X, y), (spec, functions) = models.ishigami().sample(300), BASES[basis]
    fit = hofdkit.decompose(X, y, basis=spec, degree=8, **hofdkit.PAPER)
    assert fit.diagnostics.atoms_offered == 216
    assert_agree(fit, paper.PaperFit(X, y, functions, 8, 2), X)


def test_the_step_and_the_number_of_steps_reach_the_selector():
    X, y = models.ishigami().sample(200)
    options = {"basis": "legendre", "degree": 5, "selector": "boost:step=0.3,steps=50"}
    twin = paper.PaperFit(X, y, paper.legendre, 5, 2, step=0.3, steps=50)
    assert_agree(hofdkit.decompose(X, y, **options, **hofdkit.PAPER), twin, X)
