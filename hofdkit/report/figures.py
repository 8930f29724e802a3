"""The pictures of a report, as HTML figures that hold their own SVG. pyplot is never used."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from html import escape
from io import BytesIO

from hofdkit.analysis.terms import term_label
from hofdkit.errors import import_extra
from hofdkit.report import effects, leading, series, shares, style
from hofdkit.report.plots import OutputPlots, Plots
from hofdkit.results.fit import Fit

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
    draw = partial(Plots(fit).indices, intervals=intervals)
    size = shares.bars_size(fit, shares.MOST_BARS)
    return _image(draw, size, "Bars of the largest terms' shares of the variance")


def main_effects(fit: Fit) -> str:
    if not (count := min(len(leading.by_size(fit, order=1)), effects.MOST_PANELS)):
        return ""
    description = "The largest main effects, over their partial residuals"
    return _image(Plots(fit).main_effects, effects.grid_size(count), description, count)


def interactions(fit: Fit) -> str:
    if sum(abs(total) >= _SMALLEST_PAIR for total in leading.pair_sums(fit).values()) < 2:
        return ""
    description = "A map of the indices of pairs of inputs"
    return _image(Plots(fit).interactions, shares.map_size(fit), description)


def pairs(fit: Fit) -> str:
    ranked = leading.by_size(fit, order=2)[:_MOST_PAIRS]
    return "".join(
        _image(partial(Plots(fit).pair, *term), (4.7, 3.4), f"The interaction {term_label(term)}")
        for term in ranked[:1] + [t for t in ranked[1:] if leading.size(fit, t) >= _SMALLEST_PAIR]
    )


def predictions(fit: Fit) -> str:
    if not fit.runs.validate:
        return ""
    description = "Observed outputs against held-out predictions"
    return _image(Plots(fit).predictions, (4.0, 3.8), description)


def outputs(fits: Mapping[str, Fit]) -> str:
    description = "The indices of the leading terms for each output"
    return _image(OutputPlots(fits).indices, series.outputs_size(fits), description)


def _image(draw: Callable[..., object], size: style.Size, description: str, panels: int = 0) -> str:
    from matplotlib.figure import Figure

    figure, svg = Figure(figsize=size, layout="constrained"), BytesIO()
    draw(ax=effects.grid_axes(figure, panels) if panels else figure.add_subplot())
    figure.savefig(svg, format="svg", dpi=150, bbox_inches="tight", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'
