"""The picture of the indices along several outputs."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.report import leading, style
from hofdkit.report.maps import axis_of
from hofdkit.report.shares import MOST_BARS, draw_cells
from hofdkit.results.collection import Collection
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS, _MOST_NARROW_COLUMNS = 10, 5
_SMALLEST_LEAD = 0.05


def outputs_size(fits: OutputFits[Fit]) -> style.Size:
    if _is_series(fits):
        return 8.5, 4.0
    labels, _ = _shares_by_output(fits.collection, MOST_BARS)
    return 2.2 + 0.075 * max(map(len, labels)) + 0.7 * len(fits), 1.4 + 0.3 * len(labels)


def draw_outputs(ax: "Axes", fits: OutputFits[Fit]) -> None:
    """Draw the leading terms as lines along a series of outputs, or as cells for a few."""
    is_narrow = style.is_narrow(ax)
    if _is_series(fits) or (is_narrow and len(fits) > _MOST_NARROW_COLUMNS):
        _draw_lines(ax, fits)
    else:
        labels, values = _shares_by_output(fits.collection, 8 if is_narrow else MOST_BARS)
        cells = draw_cells(ax, values[:, ~np.isnan(values[-1])], labels, _short(list(fits)))
        style.colour_bar(ax, cells, "share of the variance")


def _draw_lines(ax: "Axes", fits: OutputFits[Fit]) -> None:
    # A skipped output keeps its place, as a gap.
    (labels, values), names = (
        _shares_by_output(own := fits.collection, len(style.SERIES)),
        own.names,
    )
    places, caption = _as_numbers(names), "output"
    if len(fits.layout.dims) == 1:
        places, caption = axis_of(fits.layout, 0)
    style.dress(ax, caption, "share of the variance", grid="y")
    if places is None:
        places, step = (
            np.arange(len(names), dtype=float),
            -(-len(names) // (10 if len(names) <= 10 or not style.is_narrow(ax) else 6)),
        )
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


def _short(names: Sequence[object]) -> list[str]:
    return list(style.short_names([str(name) for name in names], 20).values())


def _is_series(fits: OutputFits[Fit]) -> bool:
    return len(fits) > _MOST_COLUMNS or (len(fits) > 3 and _as_numbers(list(fits)) is not None)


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
    for term in fits.terms:
        sizes[term], peaks[term] = np.nansum((own := fits.shares(term)) ** 2), np.nanmax(abs(own))
    ranked = sorted(sizes, key=lambda term: -sizes[term])
    terms = [term for term in ranked if peaks[term] >= leading.NEGLIGIBLE][:most]
    places, largest = fits.leaders
    leaders = Counter(fits.terms[t] for t in places[largest >= _SMALLEST_LEAD].tolist())
    terms += sorted(leaders.keys() - set(terms), key=ranked.index)[:most]
    others = "other terms"
    if hidden := sum(count for term, count in leaders.items() if term not in terms):
        others += f" (lead for {leading.counted(hidden, 'output')})"
    rows = [fits.shares(term) for term in terms]
    rows += [1 - fits.unexplained - sum(rows), fits.unexplained]
    return [*style.short_terms(terms, 36), others, "unexplained"], np.array(rows)
