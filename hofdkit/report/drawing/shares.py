"""Pictures of the indices: bars, their course as runs are added, and a table of pairs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.report import leading
from hofdkit.report.drawing import style
from hofdkit.report.tables import signed
from hofdkit.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 15
_SHORT_NAME = 16


def draw_bars(canvas: style.Canvas, fit: Fit, most: int, intervals: bool) -> "Axes":
    """Draw each term's index, with its two parts where they differ, and what is left over."""
    terms, others = leading.split_terms(fit, most)
    rest = {"unexplained": fit.unexplained}
    if others:
        smaller = leading.counted(len(others), "smaller term")
        rest = {smaller: sum(fit.indices[term] for term in others), **rest}
    labels = [*style.short_terms(terms, style.LONGEST), *rest]
    ax = canvas(max(7.5, 5.8 + 0.075 * max(map(len, labels))), 1.15 + 0.29 * len(labels))
    axis = f"share of the variance of {fit.output_name}"
    style.label_axes(ax, style.short(axis, 46 if style.is_narrow(ax) else 80), grid="x")
    rows, room = style.name_rows(ax, labels)
    places, keys = rows[: len(terms)], dict[str, Any]()
    index, own, shared = (
        np.array([part[term] for term in terms])
        for part in (fit.indices, fit.structural, fit.correlative)
    )
    if terms:
        keys["structural"] = ax.barh(places, own, room, color=style.BLUE)
        if has_parts := leading.has_correlative(fit):
            starts = own * (shared > 0)
            keys["correlative"] = ax.barh(places, shared, room, left=starts, color=style.ORANGE)
        bounds, ink = intervals and fit.intervals(), style.text_colour(ax)
        widths = abs(np.array([bounds[term] for term in terms]).T - index) if bounds else None
        keys["index"] = ax.errorbar(
            index, places, xerr=widths, fmt="o", color=ink, mfc="white", ms=5, lw=1.2, zorder=3
        )
        if has_parts:
            style.top_legend(ax, list(keys.values()), list(keys))
    ax.barh(rows[len(terms) :], list(rest.values()), room, color=style.GREY)
    for place, value in zip(rows.tolist(), [*index, *rest.values()], strict=True):
        ax.annotate(
            signed(value),
            (1, place),
            (4.2 * ax.xaxis.label.get_size(), 0),  # type: ignore[attr-defined]
            xycoords=ax.get_yaxis_transform(),
            textcoords="offset points",
            ha="right",
            va="center",
        )
    for label in ax.get_yticklabels()[len(terms) :]:
        label.set_fontstyle("italic")
    ax.use_sticky_edges = False
    ax.margins(x=0.03)
    return ax


def draw_convergence(canvas: style.Canvas, fit: Fit) -> "Axes":
    """Draw each index against the number of runs, in a band that spans its repeats."""
    runs, r2, indices = fit.runs.convergence(len(style.SERIES))
    style.label_axes(ax := canvas(7.0, 4.0), "runs", "share of the variance", grid="y")
    # A fit on a few runs can be far worse than the mean, which must not flatten the other lines.
    lines = ax.plot(runs, np.maximum(r2, 0), color=style.text_colour(ax), linestyle="--")
    for own, colour, marker in zip(indices.values(), style.SERIES, style.MARKERS, strict=False):
        low, middle, high = np.array([np.quantile(values, [0, 0.5, 1]) for values in own]).T
        ax.fill_between(runs, low, high, color=colour, alpha=0.12, linewidth=0)
        lines += ax.plot(runs, middle, color=colour, marker=marker, markersize=4)
    ax.set_xticks(runs)
    style.side_legend(ax, lines, ["held-out R²", *style.short_terms(list(indices), 36)], "")
    return ax


def draw_interactions(canvas: style.Canvas, fit: Fit, most: int = 12) -> "Axes":
    """Draw a triangle of pairs, with the main effects in grey along its diagonal."""
    names, sums = _mapped_inputs(fit, most), leading.pair_sums(fit)
    margin = 0.07 * min(max(map(len, names), default=0), 24)
    ax = canvas(max(4.8, 1.9 + 0.56 * len(names) + margin), 1.4 + 0.42 * len(names) + 0.6 * margin)
    if fit.settings["order"] == 1 and not sums:
        return style.placeholder(ax, "order=1 fits no interactions")
    if not sums:
        return style.placeholder(ax, "No interaction found")
    values = np.full((len(names), len(names)), np.nan)
    for row, a in enumerate(names):
        values[row, :row] = [sums.get((a, b), sums.get((b, a), 0.0)) for b in names[:row]]
        ax.fill_between([row - 0.47, row + 0.47], row - 0.47, row + 0.47, fc=(style.GREY, 0.3))
        ax.text(row, row, signed(fit.indices[a]), ha="center", va="center", size="small")
    rows, columns = triangle_labels(names)
    higher = any(len(term) > 2 for term in fit.indices)
    draw_cells(
        ax, values, rows, columns, "terms with both inputs" if higher else "index of the pair"
    )
    part = f" ({len(names)} of {len(fit.names):,} inputs)" if len(names) < len(fit.names) else ""
    style.title(ax, f"Pairs, and main effects in grey{part}")
    return ax


def triangle_labels(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Label the rows and the columns of a table of pairs. Long names get numbers for columns."""
    labels = list(style.short_names(names, style.ORDINARY).values())
    if max(map(len, labels)) <= _SHORT_NAME:
        return labels, labels
    numbers = [str(k) for k in range(1, len(names) + 1)]
    return [f"{label}  {k}" for label, k in zip(labels, numbers, strict=True)], numbers


def _mapped_inputs(fit: Fit, most: int) -> list[str]:
    sums, ranked = leading.pair_sums(fit), leading.leading_inputs(fit)
    chosen: set[str] = set()
    pairs = sorted(sums, key=lambda pair: -abs(sums[pair]))
    visible = [pair for pair in pairs if abs(sums[pair]) >= leading.NEGLIGIBLE]
    for term in [*(visible or pairs[:1]), *leading.by_size(fit, order=1)]:
        if len(chosen.union(term)) <= most:
            chosen.update(term)
    return [name for name in ranked if name in chosen]


def draw_cells(
    ax: "Axes",
    values: Floats,
    rows: Sequence[str],
    columns: Sequence[str],
    meaning: str,
    limit: float = 0.05,
    digits: int = 3,
) -> None:
    """Draw a table of shares (rows, columns) as coloured cells. NaN leaves a cell out."""
    # The least `limit` keeps values that are all but zero from looking large.
    limit = max(float(np.nanmax(abs(values))), limit)
    edges = np.arange(len(columns) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5
    colours = style.diverging(limit)
    mesh = ax.pcolormesh(*edges, values, edgecolors=ax.get_facecolor(), linewidth=1.5, **colours)
    for row, column in np.argwhere(abs(values) >= leading.NEGLIGIBLE):
        value = values[row, column]
        colour = "white" if abs(value) > 0.6 * limit else "black"
        text = signed(value, digits)
        ax.text(column, row, text, ha="center", va="center", size="small", c=colour)
    style.label_axes(ax)
    style.name_ticks(ax.xaxis, range(len(columns)), columns)
    style.name_ticks(ax.yaxis, range(len(rows)), rows)
    ax.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    # The cells have their numbers, so where room is short a caption does for the colours.
    if style.is_narrow(ax):
        ax.set_xlabel(meaning)
        ax.tick_params(labelsize="small")
    else:
        style.colour_bar(ax, mesh, meaning)
