"""The picture of how the inputs depend on each other in the runs."""

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.report import leading
from hofdkit.report.drawing import style
from hofdkit.report.drawing.shares import draw_cells, triangle_labels
from hofdkit.results.fit import Fit
from hofdkit.results.runs import Input

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SHOWN, _MOST_LEADING, _MOST_COMPARED = 8, 6, 1000


def draw_dependence(canvas: style.Canvas, fit: Fit) -> "Axes":
    """Draw a triangle of rank correlations."""
    names, values = correlations(fit)
    ax = canvas(5.2 + 0.06 * max(map(len, names)), 1.5 + 0.3 * len(names))
    if len(names) < 2:
        return style.placeholder(ax, "There is only one input")
    rows, columns = triangle_labels(names)
    values[np.triu_indices(len(names))] = np.nan
    # A numbered column needs the row that names it.
    first = int(rows == columns)
    cells = values[first:, :-1], rows[first:], columns[:-1]
    draw_cells(ax, *cells, "rank correlation", limit=1, digits=2)
    if len(names) < len(fit.names):
        style.title(ax, f"{len(names)} of {len(fit.names):,} inputs")
    return ax


def correlations(fit: Fit) -> tuple[list[str], Floats]:
    """Return k inputs, the leading ones and those nearest to them, with correlations (k, k)."""
    ranked = list(dict.fromkeys([*leading.leading_inputs(fit), *fit.names]))[:_MOST_COMPARED]
    runs, rows = fit.runs, style.some_rows(fit.rows_used)
    inputs = {name: runs.input(name) for name in ranked}
    spans = {name: _span(own, rows) for name, own in inputs.items()}

    def between(a: str, b: str) -> float:
        products = spans[a] @ spans[b].T
        is_signed = not (inputs[a].is_factor or inputs[b].is_factor)
        return float(products.item() if is_signed else np.linalg.norm(products, 2))

    first, others = ranked[:_MOST_LEADING], ranked[_MOST_LEADING:]
    others.sort(key=lambda name: -max(abs(between(name, own)) for own in first))
    names = (first + others)[:_MOST_SHOWN]
    values = np.eye(len(names))
    for (i, a), (j, b) in combinations(enumerate(names), 2):
        values[i, j] = values[j, i] = between(a, b)
    return names, values


def _span(input: Input, rows: Ints) -> Floats:
    """Return centred rows (k, n) that project on an input's ranks, or on its levels."""
    x = input.values[rows]
    _, levels, counts = np.unique(x, return_inverse=True, return_counts=True)
    if input.is_factor:
        marks = levels == np.arange(len(counts))[:, None]
        return np.asarray((marks - counts[:, None] / len(x)) / np.sqrt(counts[:, None]))
    ranks = (counts.cumsum() - counts / 2)[levels]
    # A blank has no rank, and so is put in the middle.
    ranks = np.where(np.isnan(x), 0, ranks - (~np.isnan(x)).sum() / 2)
    return np.asarray(ranks[None] / max(np.linalg.norm(ranks), 1e-300))
