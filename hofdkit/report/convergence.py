"""The picture of the leading indices and the held-out R² against the number of runs."""

from typing import TYPE_CHECKING

import numpy as np

from hofdkit.report import style
from hofdkit.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = 7.0, 4.0


def draw_convergence(ax: "Axes", fit: Fit) -> None:
    """Draw each index as a line, in a band that spans its repeats."""
    runs, r2, indices = fit.runs.convergence(len(style.SERIES))
    style.dress(ax, "runs", "share of the variance", grid="y")
    # A fit on a few runs can be far worse than the mean, which must not flatten the other lines.
    lines = ax.plot(runs, np.maximum(r2, 0), color=style.ink(ax), linestyle="--")
    for own, colour, marker in zip(indices.values(), style.SERIES, style.MARKERS, strict=False):
        low, middle, high = np.array([np.quantile(values, [0, 0.5, 1]) for values in own]).T
        ax.fill_between(runs, low, high, color=colour, alpha=0.12, linewidth=0)
        lines += ax.plot(runs, middle, color=colour, marker=marker, markersize=4)
    ax.set_xticks(runs)
    style.side_legend(ax, lines, ["held-out R²", *style.short_terms(list(indices), 36)], "")
