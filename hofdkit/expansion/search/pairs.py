"""Strongly dependent pairs of inputs, whose products are scored after orthogonalisation."""

from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import canonical, codes, distinct, no_atoms, ordinal_grid, slots
from hofdkit.expansion.bases import SEARCH_ROWS
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.search.scoring import PROJECTION_DEPTH, wide_screen
from hofdkit.expansion.workspace import Workspace
from hofdkit.kernels.atoms import add_gram, pair_sums

# Above this correlation a product's plain score underrates it, so the pair is scored exactly.
STRONG_DEPENDENCE = 0.55
_MOST_DEPENDENT = 1000
_PAIR_ORDINALS = ordinal_grid((3, 3), (False, False), 4)


class _Projections(NamedTuple):
    """The e simple products of each of k dependent pairs, projected on its m main atoms.

    Attributes
    ----------
    products : ndarray of shape (k e, order)
    lower : ndarray of shape (k, m, order)
    lambdas : ndarray of shape (k, e, m)
    variances : ndarray of shape (k e,)
        Of what the projections leave.
    rows, places : ndarray of shape (d, 2), and (k, e + m)
        The distinct atoms in the table, and where each pair's products and main atoms are in those.
    """

    products: Ints
    lower: Ints
    lambdas: Floats
    variances: Floats
    rows: Ints
    places: Ints


def prepare_screens(workspace: Workspace) -> None:
    """Do the shared work now, on all threads, so that the folds do not wait for one of them."""
    if workspace.is_wide:
        workspace.shared(wide_screen)
    if has_dependent_pairs(workspace):
        workspace.shared(_projections)


def has_dependent_pairs(workspace: Workspace) -> bool:
    """Whether any pairs are scored exactly. On many rows, a search on fewer has done so."""
    if workspace.rules.order == 1 or workspace.n > SEARCH_ROWS:
        return False
    return len(workspace.shared(dependent_pairs)) > 0


def hidden_pairs(workspace: Workspace, sample: Sample, residual: Floats) -> Ints:
    """Return the products that earn their penalty once orthogonalised, with their main atoms.

    Under strong dependence little is left of a product, and its plain correlation hides it.
    """
    rules = workspace.rules
    if not has_dependent_pairs(workspace):
        return no_atoms(rules.order)
    products, lower, lambdas, variances, rows, places = workspace.shared(_projections)
    table, rss = workspace.shared(wide_screen).table, sample.mean_square(residual)
    sums = pair_sums(table.values, rows, sample.spread(sample.weights * residual, workspace.n))
    plain, below = np.split(sums[places], [len(_PAIR_ORDINALS)], axis=1)
    gains = (plain - np.einsum("pem,pm->pe", lambdas, below)).ravel() ** 2 / variances
    scores = gains * sample.n / rss
    scores /= rules.penalties(products, sample.n)
    best = np.argsort(-scores)[: min(4, np.count_nonzero(scores > 0.8))]
    mains = lower[best // len(_PAIR_ORDINALS)].reshape(-1, rules.order)
    return distinct(mains[mains[:, 0] > 0], products[best])


def dependent_pairs(workspace: Workspace) -> Ints:
    """The strongly dependent pairs of inputs (k, 2). Among many inputs, the strongest first."""
    weights = workspace.weights / workspace.weights.sum()
    if not workspace.is_wide:
        return _few_dependent_pairs(workspace, weights)
    screen = workspace.shared(wide_screen)
    table = screen.table
    count = min(_MOST_DEPENDENT, 3 * len(table.sizes) ** 2)
    atoms = screen.best_pairs(weights, min(screen.cap, 3), count)[:, :2]
    strengths = pair_sums(table.values, table.locate(atoms), weights)
    return distinct(slots(atoms[np.abs(strengths) > STRONG_DEPENDENCE])) - 1


def _few_dependent_pairs(workspace: Workspace, weights: Floats) -> Ints:
    inputs = np.array(workspace.bases.varying)
    values = np.zeros((2, len(inputs), workspace.n))
    for k, (i, basis) in enumerate(workspace.bases.initial.items()):
        workspace.values(i, basis, out=values[: workspace.bases.size(i, basis), k])
    strengths = np.abs(values @ (values[0] * weights).T).max(axis=0)
    return inputs[np.argwhere(np.tril(np.maximum(strengths, strengths.T), -1) > STRONG_DEPENDENCE)]


def _projections(workspace: Workspace) -> _Projections:
    table, rules = workspace.shared(wide_screen).table, workspace.rules
    pairs = workspace.shared(dependent_pairs)
    weights = workspace.weights / workspace.weights.sum()
    products = canonical(codes(pairs[:, None], _PAIR_ORDINALS).reshape(-1, 2), rules.order)
    usable = table.holds(products) & (rules.degrees(products).sum(axis=1) <= (rules.cap or 4))
    products[~usable] = 0
    mains = codes(pairs[:, :, None], np.arange(1, PROJECTION_DEPTH + 1)).reshape(-1, 1)
    mains[~table.holds(mains)] = 0
    lower = np.zeros((len(pairs), 2 * PROJECTION_DEPTH + 1, rules.order), np.int64)
    lower[:, 1:, 0] = mains.reshape(len(pairs), 2 * PROJECTION_DEPTH)

    m, each = lower.shape[1], len(_PAIR_ORDINALS)
    rows = table.locate(np.hstack([lower, products.reshape(len(pairs), each, -1)]))
    grams = np.zeros((len(pairs), m + each + 1, m + each + 1))

    def assemble(start: int) -> None:
        for k in range(start, min(start + 50, len(pairs))):
            add_gram(table.values, rows[k], weights, weights, grams[k], 0)

    is_heavy = len(pairs) * workspace.n > 500_000
    starts = range(0, len(pairs), 50)
    workspace.runner.map(assemble, starts, "dependent pairs", threads=is_heavy)
    across, squares = grams[:, :m, m:-1], grams.diagonal(axis1=1, axis2=2)[:, m:-1]
    # The ridge copes with functions that repeat, and is far below what a score needs.
    solutions = np.linalg.solve(grams[:, :m, :m] + 1e-10 * np.eye(m), across)
    variances = (squares - (solutions * across).sum(axis=1)).ravel()
    variances[variances <= 1e-8] = np.inf
    # In the table's own order, each function comes from memory once.
    needed = np.roll(rows[:, :, :2], each, axis=1)
    keys, places = np.unique(needed @ [len(table.values), 1], return_inverse=True)
    ordered = np.column_stack(np.divmod(keys, len(table.values)))
    return _Projections(products, lower, solutions.transpose(0, 2, 1), variances, ordered, places)
