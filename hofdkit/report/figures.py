"""The pictures of a report, as HTML figures that hold their own SVG. pyplot is never used."""

import warnings
from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING

from hofdkit.analysis.terms import term_label
from hofdkit.errors import import_extra
from hofdkit.report import effects, leading, series, shares, style
from hofdkit.report.plots import OutputPlots, Plots
from hofdkit.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PAIRS = 4
_SMALLEST_PAIR = 0.002
_SETTINGS = {
    # Text stays text, so the browser finds a font for any script. The salt fixes the SVG's ids.
    "svg.fonttype": "none",
    "svg.hashsalt": "hofdkit",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9.5,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], "#24303a"),
}


@contextmanager
def page_style() -> Iterator[None]:
    """Draw in the page's own style, whatever the user's matplotlib settings are."""
    styles = import_extra("matplotlib.style", "plot")
    with styles.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def bars(fit: Fit, intervals: bool) -> str:
    figure = _blank(shares.bars_size(fit, shares.MOST_BARS))
    Plots(fit).indices(intervals=intervals, ax=figure.add_subplot())
    return _embedded(figure, "Bars of the largest terms' shares of the variance")


def main_effects(fit: Fit) -> str:
    count = min(len(leading.by_size(fit, order=1)), effects.MOST_PANELS)
    if not count:
        return ""
    figure = _blank(effects.grid_size(count))
    Plots(fit).main_effects(ax=effects.grid_axes(figure, count))
    return _embedded(figure, "The largest main effects, over their partial residuals")


def interactions(fit: Fit) -> str:
    if sum(abs(total) >= _SMALLEST_PAIR for total in leading.pair_sums(fit).values()) < 2:
        return ""
    figure = _blank(shares.map_size(fit))
    Plots(fit).interactions(ax=figure.add_subplot())
    return _embedded(figure, "A map of the indices of pairs of inputs")


def pairs(fit: Fit) -> str:
    ranked = leading.by_size(fit, order=2)[:_MOST_PAIRS]
    images = []
    for a, b in ranked[:1] + [t for t in ranked[1:] if leading.size(fit, t) >= _SMALLEST_PAIR]:
        figure = _blank((4.7, 3.4))
        Plots(fit).pair(a, b, ax=figure.add_subplot())
        images.append(_embedded(figure, f"The interaction {term_label((a, b))}"))
    return "".join(images)


def predictions(fit: Fit) -> str:
    figure = _blank((4.0, 3.8))
    Plots(fit).predictions(ax=figure.add_subplot())
    return _embedded(figure, "Observed outputs against held-out predictions")


def outputs(fits: Mapping[str, Fit]) -> str:
    figure = _blank(series.outputs_size(fits))
    OutputPlots(fits).indices(ax=figure.add_subplot())
    return _embedded(figure, "The indices of the leading terms for each output")


def _blank(size: style.Size) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def _embedded(figure: "Figure", description: str) -> str:
    svg = BytesIO()
    figure.savefig(svg, format="svg", dpi=150, bbox_inches="tight", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'
