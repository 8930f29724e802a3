"""Nominating, among all inputs, those that are worth a close look."""

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import distinct
from hofdkit.expansion.screening import Screen
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.values import BasisValues
from hofdkit.expansion.workspace import Workspace
from hofdkit.runtime.memory import table_dtype

_DEPTH, _NOMINATED = 16, 150
# How many functions of each input a dependent pair's products are projected on.
PROJECTION_DEPTH = 5
_AUTOMATIC_CAP = 6
# Multiply-adds for one pass over one order.
_WORK, _REQUESTED_WORK = 8e9, 1e11
_MOST_PRODUCTS = 2e7


def wide_screen(workspace: Workspace) -> Screen:
    """Build the screen of all inputs, in their pilot bases."""
    bases, options, n, cap = workspace.bases, workspace.options, workspace.n, workspace.rules.cap
    sizes = {i: workspace.size(i, basis, len(bases.varying)) for i, basis in bases.initial.items()}
    for i in sizes:
        if not (workspace.is_wide and (options.degrees[i] or workspace.rules.contrasts[i + 1])):
            sizes[i] = min(sizes[i], _DEPTH if workspace.is_wide else PROJECTION_DEPTH)

    def fill(i: int, out: Floats) -> None:
        bases.functions(i, bases.initial[i])(bases.dataset.columns[i][workspace.chosen], out)

    table = BasisValues(sizes, fill, n, table_dtype(n * sum(sizes.values()), 2**19), bases.runner)
    if options.interaction_degree == "auto":
        highest = min(cap or _AUTOMATIC_CAP, _AUTOMATIC_CAP)
        products = min(_WORK / n, _MOST_PRODUCTS)
    else:
        highest, products = cap or 2 * max(sizes.values()), _REQUESTED_WORK / n
    return Screen(table, workspace.rules, highest, products, bases.runner)


def nominate(
    workspace: Workspace, sample: Sample, residual: Floats, kept: Ints, with_products: bool = True
) -> Ints:
    """Return the atoms (k, order) of all inputs that seem to fit the residual best."""
    screen = workspace.shared(wide_screen)
    weighted = sample.spread(sample.weights * residual, workspace.n)
    mains = screen.best_mains(weighted, 100 + 2 * len(kept))
    return distinct(mains, screen.best(weighted, kept, _NOMINATED)) if with_products else mains
