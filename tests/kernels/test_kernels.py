"""The numerical kernels agree with their dense twins."""

from functools import partial

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from twins import kernels as twin

from hofdkit.kernels import (
    atoms,
    boosting,
    dependence,
    emulators,
    functions,
    lapack,
    pruning,
    screening,
)

assert_close = partial(np.testing.assert_allclose, rtol=1e-8, atol=1e-8)

# More than two blocks of rows, and no multiple of any vector's width.
N = 1101


@pytest.fixture(params=[np.float64, np.float32])
def table(rng, request):
    return np.vstack([np.ones(N), rng.normal(size=(9, N))]).astype(request.param)


@pytest.fixture(params=[1, 2, 4])
def rows(rng, request):
    return rng.integers(10, size=(13, request.param))


@pytest.fixture
def weights(rng):
    return rng.dirichlet(np.ones(N))


@pytest.fixture
def regression(rng):
    """Twelve correlated atoms and an output, all centred and of unit norm."""
    design = rng.normal(size=(80, 12)) + rng.normal(size=(80, 1))
    y = design[:, :8] @ np.geomspace(2, 0.1, 8) + rng.normal(size=80)
    both = np.column_stack([design, y])
    both = (both - both.mean(axis=0)) / (both.std(axis=0) * np.sqrt(80))
    return both[:, :-1], both[:, -1]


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


def test_boost_asks_for_each_gram_row_and_goes_on(regression, rng):
    design, y = regression
    gram, known = np.full((12, 12), np.nan), np.zeros(12, bool)
    appeal, picks, amounts = rng.uniform(0.5, 1, 12), np.empty(60, np.int64), np.empty(60)
    arguments = gram, known, design.T @ y, appeal, 0.7, 12, picks, amounts
    done, needed = boosting.boost(*arguments, 0)
    while needed >= 0:
        gram[needed], known[needed] = design.T @ design[:, needed], True
        done, needed = boosting.boost(*arguments, done)
    expected_picks, expected_amounts = twin.boost(design, y, appeal, 0.7, 60)
    assert (done, picks.tolist()) == (60, expected_picks)
    assert_close(amounts, expected_amounts)


def test_boost_ends_before_one_atom_too_many(regression):
    design, y = regression
    picks, known = np.empty(60, np.int64), np.ones(12, bool)
    arguments = design.T @ design, known, design.T @ y, np.ones(12), 0.7, 3, picks, np.empty(60), 0
    expected = twin.boost(design, y, 1.0, 0.7, 60)[0]
    end = next(s for s in range(60) if len(set(expected[: s + 1])) > 3)
    assert boosting.boost(*arguments) == (end, -1)


def test_correlations(rng):
    values, places = rng.normal(1, 2, size=(6, 50)), np.array([4, 0, 3])
    own = values[places]
    gram = pruning.correlations(values @ values.T / 50, places, own.mean(axis=1), own.std(axis=1))
    assert_close(gram, np.corrcoef(own))


@pytest.mark.parametrize("inside", [[], [3, 7], [3, 7, 3]])
def test_partial_out(regression, inside):
    design, y = regression
    places = np.array([*inside, 9, 0, 5])
    left = twin.residuals(design[:, inside], np.column_stack([design[:, [9, 0, 5]], y]))
    products = pruning.partial_out(design.T @ design, design.T @ y, places, len(inside))
    assert_close(products, left.T @ left)


@pytest.mark.parametrize("seed", range(3))
def test_prune(regression, seed):
    (design, y), rng = regression, np.random.default_rng(seed)
    places = rng.permutation(12)[:10]
    penalties = 80.0, rng.uniform(2, 8, 10), rng.integers(5, size=10), rng.uniform(0, 6, 5)
    rest = np.arange(5) < 3, np.array([0.1, 1.0, 5.0, 1000.0])
    fits = pruning.prune(design.T @ design, design.T @ y, places, *penalties, *rest)
    assert_close(fits, twin.prune(design[:, places], y, *penalties, *rest))
    assert np.count_nonzero(fits[0]) > np.count_nonzero(fits[2]) > np.count_nonzero(fits[3])


def test_keep_best_over_two_tiles(rng):
    products, penalties = rng.normal(size=(8, 30)).astype(np.float32), rng.uniform(1, 3, 30)
    limits = rng.integers(20, size=8), rng.integers(1, 4, size=8), rng.integers(6, size=(8, 2))
    parents, parent_penalties = np.column_stack([np.arange(8), *limits]), rng.uniform(1, 3, 8)
    columns = np.column_stack([np.arange(30), np.arange(30) // 10 + 1, np.arange(30) % 6])
    scores, places = np.zeros(11), np.zeros((11, 2), np.int64)
    for own in (slice(0, 14), slice(14, 30)):
        tile = products[:, own].copy()
        screening.keep_best(
            tile, parents, parent_penalties, columns[own], penalties[own], scores, places
        )
    expected = twin.best_entries(products, parents, parent_penalties, columns, penalties, 11)
    found = dict(zip(map(tuple, places.tolist()), scores, strict=True))
    assert found == pytest.approx(expected, rel=1e-8)


def test_the_recurrence_gives_the_orthonormal_polynomials(rng, weights):
    z, shifts, scales = rng.uniform(-1, 1, N + 9), np.empty(7), np.empty(7)
    assert functions.fit_recurrence(z[:N], weights, shifts, scales) == 7
    functions.run_recurrence(z, shifts, scales, out := np.empty((7, len(z))))
    assert_close(out, twin.orthonormal(z ** np.arange(1, 8)[:, None], weights))


def test_the_recurrence_ends_with_the_distinct_values():
    z, weights = np.array([-1.0, 0.2, 1.0]), np.array([0.2, 0.3, 0.5])
    assert functions.fit_recurrence(z, weights, np.empty(5), np.empty(5)) == 2


def test_cubic_splines(rng):
    knots, heights = np.sort(rng.uniform(size=7)), rng.normal(size=(7, 3))
    spline = CubicSpline(knots, heights, bc_type="natural")
    z = np.concatenate([knots, rng.uniform(knots[0], knots[-1], 50)])
    functions.cubic_splines(z, knots, heights, spline(knots, 2), out := np.empty((len(z), 3)))
    assert_close(out, spline(z))


def test_smooth_rank(rng):
    x, centres, widths = rng.normal(size=50), rng.normal(size=4), rng.uniform(0.1, 1, 4)
    expected = np.sin(np.arctan((x[:, None] - centres) / widths)).mean(axis=1)
    assert_close(functions.smooth_rank(x, centres, widths), expected)


def test_pair_sums(table, rows, weights):
    expected = twin.atom_values(table, pairs := np.resize(rows, (len(rows), 2))) @ weights
    assert atoms.pair_sums(table, pairs, weights) == pytest.approx(expected, abs=1e-7)


def test_gather(table):
    chosen, columns = np.array([3, 0, 3]), np.array([7, 0, 19, 7])
    screening.gather(table, chosen, columns, out := np.empty((3, 4), np.float32))
    assert np.array_equal(out, table[np.ix_(chosen, columns)].astype(np.float32))


def test_combine(rng):
    recipe, raw = np.tril(rng.normal(size=(4, 6)), 1), rng.normal(size=(5, N))
    functions.combine(recipe, raw, out := np.empty((4, N)))
    assert_close(out, recipe[:, :1] + recipe[:, 1:] @ raw)


@pytest.mark.parametrize("copies", [1, 2])
def test_nested_leave_one_out(rng, copies):
    groups = np.repeat(np.arange(40), copies)
    x, factor, noise = rng.normal(size=(3, 40))[:, groups]
    curves, weights = np.sin(np.arange(1, 6)[:, None] * x), rng.dirichlet(np.full(len(x), 5))
    target, shares = factor * curves[1] + 0.3 * noise, np.bincount(groups, weights)[groups]
    design = (factor * np.vstack([np.ones(len(x)), curves])).T
    expected = min(twin.leave_one_out(design[:, :k], target, weights, groups) for k in range(1, 7))
    factor = np.ascontiguousarray(factor)
    assert_close(
        functions.nested_leave_one_out(
            curves, np.arange(len(x)), factor, target, weights, shares, 5
        ),
        expected,
    )


def test_functions_of(rng):
    x, level = rng.normal(size=200), rng.integers(8, size=200)
    columns = np.array([x, np.sin(2 * x), x > 0, level, level % 3, rng.normal(size=200)], float)
    variety = (columns[:, 1:] != columns[:, :-1]).mean(axis=1)
    found = dependence.functions_of(columns, np.argsort(columns, axis=1), variety, variety < 0)
    assert found.tolist() == [
        [i != j and twin.is_function_of(a, b, variety[j]) for j, b in enumerate(columns)]
        for i, a in enumerate(columns)
    ]
    assert {(0, 1), (0, 2), (3, 4)} <= set(map(tuple, np.argwhere(found).tolist()))


def test_a_network_and_its_jacobian(rng):
    fans, kinds = np.array([4, 4, 6, 6, 8]), np.array([0, 0, 0, 1, 2])
    # Some sums lie far out, where the exponential's series is cut off.
    x, weights = rng.normal(size=(3, N)) * rng.choice([1, 30], N), rng.normal(size=fans.sum())
    values, jacobian = np.empty(N), np.empty((len(weights), N), np.float32)
    emulators.network(x, weights, fans, kinds, values, jacobian)
    assert_close(values, twin.network(x, weights, fans, kinds))
    expected = twin.slopes(lambda own: twin.network(x, own, fans, kinds), weights)
    np.testing.assert_allclose(jacobian, expected, rtol=1e-4, atol=1e-4)


def test_the_matern_covariance_and_its_gradient(rng):
    points, y, noise = rng.normal(size=(3, 70)), rng.normal(size=70), 0.1 * np.eye(70)
    covariance, steepness = np.zeros((2, 70, 70))
    emulators.matern(points, covariance, steepness)
    np.testing.assert_allclose(covariance, np.tril(twin.matern(points, points)), rtol=0, atol=1e-13)
    new, sums = 10 * rng.normal(size=(3, 9)), np.empty(9)
    emulators.matern_sums(points, y, new, sums)
    assert_close(sums, y @ twin.matern(points, new))

    def deviance(logs):
        matrix = twin.matern(*[points * np.exp(logs)[:, None]] * 2) + noise
        return y @ np.linalg.solve(matrix, y) + np.linalg.slogdet(matrix)[1]

    inverse = np.linalg.inv(twin.matern(points, points) + noise)
    gradient = emulators.matern_gradient(points, np.tril(inverse), inverse @ y, steepness)
    assert gradient == pytest.approx(twin.slopes(deviance, np.zeros(3)), rel=1e-6)


def test_lapack_reads_only_the_lower_triangle(rng):
    root, right = rng.normal(size=(20, 30)), rng.normal(size=20)
    matrix = root @ root.T
    factor = np.where(np.tri(20), matrix, np.nan)
    assert lapack.cholesky(factor)
    assert_close(lapack.solve(factor, right), np.linalg.solve(matrix, right))
    assert_close(lapack.inverse_diagonal(factor.copy()), np.linalg.inv(matrix).diagonal())
    lapack.invert(factor)
    assert_close(np.tril(factor), np.tril(np.linalg.inv(matrix)))
    assert not lapack.cholesky(matrix - 100 * np.eye(20))
    assert not lapack.cholesky(np.full((2, 2), np.nan))


def test_residuals_and_their_jacobian_by_differences(rng):
    runs = rng.normal(size=(2, 9)), rng.normal(size=9), rng.random(9)
    units, weights = (np.array([3, 4]), np.array([0, 2])), rng.normal(0, 0.5, 8)
    jacobian, none = np.empty((8, 9), np.float32), np.empty((0, 0), np.float32)
    signals = np.vstack([np.ones(9), runs[0]])
    t = weights[3:7] @ np.vstack([signals, np.tanh(weights[:3] @ signals)])
    expected = runs[2] * (runs[1] - np.expm1(weights[7] * t) / weights[7])
    assert emulators.residuals(runs, weights, units, jacobian) == pytest.approx(expected, abs=1e-8)
    for row, step in zip(jacobian, 1e-5 * np.eye(8), strict=True):
        low, high = (emulators.residuals(runs, weights + s, units, none) for s in (-step, step))
        assert row == pytest.approx((low - high) / 2e-5, abs=1e-5)


def test_newton_step(rng):
    jacobian, residual, pull = rng.normal(size=(5, 20)), rng.normal(size=20), rng.normal(size=5)
    gram = jacobian @ jacobian.T
    step = emulators.newton_step(
        np.linalg.cholesky(gram), jacobian.astype(np.float32), residual, pull
    )
    assert step == pytest.approx(np.linalg.solve(gram, jacobian @ residual - pull), abs=1e-5)
