"""The numerical kernels, on arrays of fixed sizes. SelectorPath times those of the selectors."""

from collections.abc import Callable
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.kernels import atoms, dependence, emulators, functions, pruning, screening

from .common import Measured, regression

_INPUTS, _DEGREE, _ATOMS = 6, 4, 200


class Arrays:
    """Arguments for the kernels: 6 inputs of 4 functions on n rows, and their 240 products."""

    def __init__(self, n: int) -> None:
        self.rng = np.random.default_rng(0)
        self.x, self.y = self.rng.uniform(-1, 1, (2, n))
        self.weights = np.full(n, 1 / n)
        self.table = np.vstack([np.ones(n), self.rng.standard_normal((_INPUTS * _DEGREE, n))])
        pairs = list(combinations(np.arange(1, len(self.table)).reshape(_INPUTS, _DEGREE), 2))
        self.atoms = np.array([atom for pair in pairs for atom in product(*pair)])
        self.lower = np.array([[(row, 0) for row in (0, *i, *j)] for i, j in pairs])
        self.bounds = np.arange(len(pairs) + 1) * _DEGREE**2
        self.terms = self.table, self.lower, self.atoms, self.bounds
        self.lambdas = self.rng.standard_normal((len(self.atoms), self.lower.shape[1]))
        self.values = self.table[self.atoms].prod(axis=1)
        self.ones, self.places = np.ones(len(self.atoms)), np.arange(_ATOMS)

    @cached_property
    def regression(self) -> tuple[Floats, Floats]:
        return regression(_ATOMS)


def _screen(a: Arrays) -> Callable[[], None]:
    """Offer a tile of 512 parents by n / 10 columns to an empty heap."""
    parents, columns = np.arange(512), np.arange(len(a.x) // 10)
    products = a.rng.standard_normal((len(parents), len(columns)), np.float32)
    left = np.column_stack([parents, 0 * parents, 0 * parents + 1, parents]), np.ones(len(parents))
    right = np.column_stack([columns, 0 * columns + 1, columns]), np.ones(len(columns))
    places = np.zeros((100, 2), np.int64)
    return lambda: screening.keep_best(products, *left, *right, np.zeros(100), places)


def _prune(a: Arrays) -> tuple[Any, ...]:
    penalties = np.full(_ATOMS, 6.0)
    terms = a.places // 5, penalties, a.places < 4
    return *a.regression, a.places, 350.0, penalties, *terms, np.linspace(0.2, 2, 10)


def _network(a: Arrays) -> tuple[Any, ...]:
    """The larger network, on eight features, with its Jacobian."""
    fans, kinds = np.repeat([9, 23, 31], [14, 8, 1]), np.repeat([0, 1, 2], [18, 4, 1])
    jacobian = np.empty((fans.sum(), len(a.x)), np.float32)
    return a.table[1:9], a.rng.normal(0, 0.2, fans.sum()), fans, kinds, a.y.copy(), jacobian


def _residuals(a: Arrays) -> tuple[Any, ...]:
    x, weights, fans, kinds, y, _ = _network(a)
    jacobian = np.empty((len(weights) + 1, len(y)), np.float32)
    return (x, y, a.weights), np.append(weights, 0.3), (fans, kinds), jacobian


def _points(a: Arrays) -> Floats:
    """Eight features of as many runs as a Gram matrix has atoms."""
    return a.table[1:9, :_ATOMS].copy()


# Each kernel, with what makes its arguments.
ARGUMENTS: dict[Any, Callable[[Arrays], tuple[Any, ...]]] = {
    atoms.form_atoms: lambda a: (a.table, a.atoms, a.weights, 0, a.values),
    atoms.add_gram: lambda a: (
        a.table,
        a.atoms,
        a.weights,
        a.y,
        np.zeros((len(a.atoms) + 1,) * 2),
        0,
    ),
    atoms.add_sums: lambda a: (a.table, a.atoms, a.ones, a.atoms[:, 0].copy(), a.values),
    atoms.atom_moments: lambda a: (a.table, a.atoms, a.weights, a.y),
    atoms.pair_sums: lambda a: (a.table, a.atoms, a.y),
    atoms.project_terms: lambda a: (*a.terms, a.weights, a.lambdas),
    atoms.orthogonal_atoms: lambda a: (*a.terms, a.lambdas, a.values),
    atoms.solve_projection: lambda a: (a.regression[0], np.ones((_ATOMS, 16))),
    dependence.functions_of: lambda a: (
        a.table,
        a.table.argsort(axis=1),
        a.ones[: len(a.table)],
        a.ones[: len(a.table)] < 0,
    ),
    functions.fit_recurrence: lambda a: (a.x, a.weights, np.zeros(20), np.zeros(20)),
    functions.run_recurrence: lambda a: (a.x, np.zeros(20), np.full(20, 0.5), a.values[:20]),
    functions.cubic_splines: lambda a: (
        a.x,
        np.linspace(-1, 1, 20),
        *a.rng.standard_normal((2, 20, 20)),
        np.empty((len(a.x), 20)),
    ),
    functions.smooth_rank: lambda a: (a.x, np.linspace(-1, 1, 20), np.full(20, 0.1)),
    functions.combine: lambda a: (np.tri(len(a.table)), a.table[1:], a.values[: len(a.table)]),
    functions.nested_leave_one_out: lambda a: (
        a.table[1:],
        np.arange(len(a.x)),
        a.x,
        a.y,
        a.weights,
        a.weights,
        20,
    ),
    emulators.network: _network,
    emulators.residuals: _residuals,
    emulators.newton_step: lambda a: (
        np.linalg.cholesky(a.regression[0] + np.eye(_ATOMS)),
        a.values[:_ATOMS].astype(np.float32),
        a.y,
        a.ones[:_ATOMS],
    ),
    emulators.matern: lambda a: (_points(a), *np.empty((2, _ATOMS, _ATOMS))),
    emulators.matern_sums: lambda a: (_points(a), a.ones[:_ATOMS], a.table[1:9], a.y.copy()),
    emulators.matern_gradient: lambda a: (_points(a), *a.regression, a.regression[0]),
    pruning.correlations: lambda a: (a.regression[0], a.places, np.zeros(_ATOMS), np.ones(_ATOMS)),
    pruning.partial_out: lambda a: (*a.regression, a.places, _ATOMS // 2),
    pruning.prune: _prune,
    screening.gather: lambda a: (a.values, a.places, np.arange(0, len(a.x), 3), a.values.copy()),
}
KERNELS = {kernel.__name__: kernel for kernel in (*ARGUMENTS, screening.keep_best)}


def kernel_call(name: str, n: int) -> Callable[[], Any]:
    """Return a call of one kernel on n rows, which does the same work each time."""
    kernel, arrays = KERNELS[name], Arrays(n)
    if kernel is screening.keep_best:
        return _screen(arrays)
    arguments = ARGUMENTS[kernel](arrays)
    return lambda: kernel(*arguments)


class Kernel(Measured):
    """One call. The kernels that work on a Gram matrix, of 200 atoms, do not depend on n."""

    param_names = ("kernel", "n")
    params = (list(KERNELS), [1000, 20_000])

    def setup(self, *params: Any) -> None:
        self.run = kernel_call(*params)
        self.run()
