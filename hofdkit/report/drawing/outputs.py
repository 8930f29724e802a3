"""Pictures of the indices of several outputs: along them, and as maps over a field."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Floats
from hofdkit.dataset.fields import Layout
from hofdkit.report import leading
from hofdkit.report.drawing import style
from hofdkit.report.drawing.shares import MOST_BARS, draw_cells
from hofdkit.results.collection import Collection
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS, _MOST_NARROW_COLUMNS = 10, 5
_SMALLEST_LEAD = 0.05
_SHARE = "share of the variance"


def draw_outputs(canvas: style.Canvas, fits: OutputFits[Fit]) -> "Axes":
    """Draw the leading terms as lines along a series of outputs, or as cells for a few."""
    if len(fits) > _MOST_COLUMNS or (len(fits) > 3 and _as_numbers(list(fits)) is not None):
        return _draw_lines(canvas(8.5, 4.0), fits)
    labels, values = _shares_by_output(fits.collection, MOST_BARS)
    ax = canvas(2.2 + 0.075 * max(map(len, labels)) + 0.7 * len(fits), 1.4 + 0.3 * len(labels))
    if style.is_narrow(ax):
        if len(fits) > _MOST_NARROW_COLUMNS:
            return _draw_lines(ax, fits)
        labels, values = _shares_by_output(fits.collection, 8)
    draw_cells(ax, values[:, ~np.isnan(values[-1])], labels, _short(list(fits)), _SHARE)
    return ax


def _draw_lines(ax: "Axes", fits: OutputFits[Fit]) -> "Axes":
    # A skipped output keeps its place, as a gap.
    labels, values = _shares_by_output(fits.collection, len(style.SERIES))
    names = fits.output_names
    places, caption = _as_numbers(names), "output"
    if len(fits.layout.dims) == 1:
        places, caption = _axis_of(fits.layout, 0)
    style.label_axes(ax, caption, _SHARE, grid="y")
    if places is None:
        places = np.arange(len(names), dtype=float)
        step = -(-len(names) // (6 if len(names) > 10 and style.is_narrow(ax) else 10))
        style.name_ticks(ax.xaxis, places[::step], _short(names[::step]))
    order = np.argsort(places)
    lines = [ax.plot(places[order], shares[order], color=style.GREY)[0] for shares in values]
    lines[-1].set_linestyle(":")
    for k, line in enumerate(lines[:-2]):
        is_repeat, look = divmod(k, len(style.SERIES))
        line.set(color=style.SERIES[look], marker=style.MARKERS[look], markersize=4, zorder=3)
        line.set_markevery(-(-len(names) // 25))
        if is_repeat:
            line.set(linestyle="--", markerfacecolor="white")
    style.side_legend(ax, lines, labels, "")
    return ax


def draw_map(
    canvas: style.Canvas, values: Floats, layout: Layout, title: str, limit: float = 0.0
) -> "Axes":
    """Draw shares (m,) as a curve or a surface, whose colours span at least ± `limit`."""
    ax, axes = canvas(*style.PANEL), []
    for k in long_axes(layout):
        places, caption = _axis_of(layout, k)
        axes.append((np.arange(layout.shape[k]) if places is None else places, caption))
    style.title(ax, title)
    if len(axes) == 1:
        ax.plot(axes[0][0], values, color=style.BLUE)
        style.label_axes(ax, axes[0][1], _SHARE, grid="y")
        return ax
    (up, up_caption), (across, caption) = axes
    limit = max(limit, float(np.nanmax(abs(values))), 0.05)
    mesh = style.surface(ax, across, up, values.reshape(len(up), -1), limit)
    style.label_axes(ax, caption, up_caption)
    style.colour_bar(ax, mesh, _SHARE)
    return ax


def long_axes(layout: Layout) -> list[int]:
    """Return the dimensions along which there is more than one output."""
    return [k for k, length in enumerate(layout.shape) if length > 1] or [0]


def _axis_of(layout: Layout, dimension: int) -> tuple[NDArray[Any] | None, str]:
    """Return a dimension's coordinate, if it is numbers or dates in order, and its caption."""
    if not layout.dims:
        return None, f"axis {dimension}" if len(layout.shape) > 1 else "output"
    name = str(layout.dims[dimension])
    _, values, attrs = layout.plain_coords().get(name, ((), np.array([""]), {}))
    caption = style.short(f"{name} ({attrs['units']})" if "units" in attrs else name)
    if values.dtype.kind not in "fiuM":
        return None, caption
    is_ordered = (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all()
    return values if is_ordered else None, caption


def _short(names: Sequence[object]) -> list[str]:
    return list(style.short_names([str(name) for name in names], 20).values())


def _as_numbers(names: Sequence[str]) -> Floats | None:
    """Return the outputs' names as numbers, such as times, if they all are."""
    try:
        numbers = np.array([float(name) for name in names])
    except (TypeError, ValueError):
        return None
    return numbers if np.isfinite(numbers).all() else None


def _shares_by_output(fits: Collection, most: int) -> tuple[list[str], Floats]:
    """Return k labels and their shares (k, outputs). The last two are not single terms.

    The `most` largest terms are joined by up to as many more that lead for some output.
    """
    sizes, peaks = {}, {}
    places, largest = np.full(len(fits.names), -1), np.full(len(fits.names), _SMALLEST_LEAD)
    for t, term in enumerate(fits.terms):
        sizes[term], peaks[term] = np.nansum((own := fits.shares(term)) ** 2), np.nanmax(abs(own))
        places[own > largest], largest = t, np.fmax(largest, own)
    ranked = sorted(sizes, key=lambda term: -sizes[term])
    terms = [term for term in ranked if peaks[term] >= leading.NEGLIGIBLE][:most]
    leaders = Counter(fits.terms[t] for t in places[places >= 0].tolist())
    terms += sorted(leaders.keys() - set(terms), key=ranked.index)[:most]
    others = "other terms"
    if hidden := sum(count for term, count in leaders.items() if term not in terms):
        others += f" (lead for {leading.counted(hidden, 'output')})"
    rows = [fits.shares(term) for term in terms]
    rows += [1 - fits.unexplained - sum(rows), fits.unexplained]
    return [*style.short_terms(terms, 36), others, "unexplained"], np.array(rows)
