"""These kernels agree with their dense twins."""

import numpy as np
import pytest
from twins import kernels as twin
from twins.kernels import N, assert_close

from hofdkit.kernels import (
    atoms,
)


def test_form_atoms(table, rows, rng):
    scale, out = rng.normal(size=70), np.empty((len(rows), 70))
    atoms.form_atoms(table, rows, scale, 30, out)
    assert_close(out, twin.atom_values(table, rows)[:, 30:100] * scale)


@pytest.mark.parametrize("first", [0, 77])
def test_add_gram(table, rows, weights, rng, first):
    y, gram = rng.normal(size=N), np.ones((len(rows) + 1,) * 2)
    atoms.add_gram(table, rows, weights[first:], y[first:], gram, first)
    values = np.vstack([twin.atom_values(table, rows), y])[:, first:]
    assert_close(gram, 1 + (values * weights[first:]) @ values.T)


def test_add_sums(table, rows, rng):
    coefficients, owners = rng.normal(size=len(rows)), rng.integers(3, size=len(rows))
    atoms.add_sums(table, rows, coefficients, owners, out := np.ones((3, N)))
    spread = (owners == np.arange(3)[:, None]) * coefficients
    assert_close(out, 1 + spread @ twin.atom_values(table, rows))


def test_atom_moments(table, rows, weights, rng):
    residual, a = rng.normal(size=N), twin.atom_values(table, rows)
    expected = np.stack([a * residual, a, a**2]) @ weights
    assert_close(atoms.atom_moments(table, rows, weights, residual), expected)


def test_solve_projection(rng, weights):
    lower, values = rng.normal(size=(6, N)), rng.normal(size=(3, N))
    solution = atoms.solve_projection((lower * weights) @ lower.T, (lower * weights) @ values.T)
    assert_close(solution.T, twin.projection(lower, values, weights))


def test_a_singular_projection_prefers_no_column(rng, weights):
    lower, values = rng.normal(size=(4, N))[[0, 1, 2, 3, 0]], rng.normal(size=(3, N))
    solution = atoms.solve_projection((lower * weights) @ lower.T, (lower * weights) @ values.T)
    expected = twin.projection(lower, values, weights)
    assert_close(solution.T @ lower, expected @ lower)
    # The ridge magnifies rounding along the direction that changes no value.
    np.testing.assert_allclose(solution.T, expected, atol=1e-4)


def test_project_terms_and_orthogonal_atoms(table, weights):
    lower = np.array([[[i, 0] for i in own] for own in ([0, 1, 2, 3, 4], [0, 5, 6, 7, 8])])
    products, bounds = np.array([[1, 3], [2, 3], [2, 4], [5, 8]]), np.array([0, 3, 4])
    lambdas, out = np.empty((4, 5)), np.empty((4, N))
    atoms.project_terms(table, lower, products, bounds, weights, lambdas)
    atoms.orthogonal_atoms(table, lower, products, bounds, lambdas, out)
    for t, own in enumerate([slice(0, 3), slice(3, 4)]):
        below, values = twin.atom_values(table, lower[t]), twin.atom_values(table, products[own])
        expected = twin.projection(below, values, weights)
        assert_close(lambdas[own], expected)
        assert_close(out[own], values - expected @ below)


def test_pair_sums(table, rows, weights):
    expected = twin.atom_values(table, pairs := np.resize(rows, (len(rows), 2))) @ weights
    assert atoms.pair_sums(table, pairs, weights) == pytest.approx(expected, abs=1e-7)
