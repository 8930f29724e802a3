"""The pictures of a report, as SVG. Each is narrow enough for a phone. pyplot is never used."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hofdkit.decomposition.terms import NamedTerm, term_label
from hofdkit.errors import import_extra
from hofdkit.report import dependence, effects, leading, maps, shares, style
from hofdkit.report.page.tables import MOST_ROWS
from hofdkit.report.plots import OutputPlots, Plots
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 4.6
_PANEL = _WIDTH, 3.0
_MOST_PAIRS, _MOST_MAPS, _MOST_MAPPED = 4, 4, 6
# A smaller term's panel would show little but a flat line.
_LEAST_DRAWN = 0.005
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


class Image(NamedTuple):
    source: str
    description: str


def bars(fit: Fit, intervals: bool) -> list[Image]:
    if not fit.indices:
        return []
    draw = partial(Plots(fit).indices, top=MOST_ROWS, intervals=intervals)
    size = _WIDTH, shares.bars_size(fit, MOST_ROWS)[1]
    return [_image(draw, size, "Bars of the largest terms' shares of the variance")]


def main_effects(fit: Fit, bands: bool, most: int) -> list[Image]:
    names = [name for (name,) in _drawn(fit, 1)[:most]]
    figures = [_figure(_PANEL) for _ in names]
    axes = [figure.add_subplot() for figure in figures]
    for ax in axes[1:]:
        ax.sharey(axes[0])
    if names:
        effects.draw_main_effects(axes, fit, fit.runs, names, bands)
    pairs = zip(figures, names, strict=True)
    return [Image(_encoded(figure), f"The main effect of {name}") for figure, name in pairs]


def interactions(fit: Fit) -> list[Image]:
    """Return the largest pairs, after a map of all if there are more."""
    images = [
        _image(partial(Plots(fit).pair, *term), _PANEL, f"The interaction {term_label(term)}")
        for term in _drawn(fit, 2)[:_MOST_PAIRS]
    ]
    if sum(abs(total) >= _LEAST_DRAWN for total in leading.pair_sums(fit).values()) > len(images):
        draw = partial(shares.draw_map, fit=fit, most=_MOST_MAPPED)
        images.insert(0, _image(draw, (_WIDTH, 3.4), "A map of the indices of pairs of inputs"))
    return images


def dependences(fit: Fit) -> list[Image]:
    if len(fit.names) < 2:
        return []
    return [_image(Plots(fit).dependence, dependence.size(fit), "The inputs' rank correlations")]


def predictions(fit: Fit) -> list[Image]:
    if not fit.runs.validate:
        return []
    description = "Observed outputs against held-out predictions"
    return [_image(Plots(fit).predictions, (_WIDTH, 3.6), description)]


def convergence(fit: Fit) -> list[Image]:
    description = "The leading indices and the held-out R² against the number of runs"
    return [_image(Plots(fit).convergence, (_WIDTH, 3.9), description)]


def outputs(fits: OutputFits[Fit]) -> list[Image]:
    """Return maps of the leading terms over a surface, or else their course along the outputs."""
    if len(maps.long_axes(fits.layout)) != 2:
        description = "The indices of the leading terms for each output"
        return [_image(OutputPlots(fits).indices, (_WIDTH, 4.4), description)]
    terms = _drawn(fits, None)[:_MOST_MAPS]
    values = [fits.to_array(term).ravel() for term in terms]
    limit = max((float(np.nanmax(abs(own))) for own in values), default=0)
    draw = partial(maps.draw_map, layout=fits.layout, limit=limit)
    return [
        _image(partial(draw, values=own, title=label), _PANEL, f"A map of the index of {label}")
        for own, label in zip(values, style.short_terms(terms, 36), strict=True)
    ]


def _drawn(fit: leading.Indexed, order: int | None) -> list[NamedTerm]:
    return [t for t in leading.by_size(fit, order) if leading.size(fit, t) >= _LEAST_DRAWN]


def _figure(size: style.Size) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def _image(draw: Callable[..., object], size: style.Size, description: str) -> Image:
    draw(ax=(figure := _figure(size)).add_subplot())
    return Image(_encoded(figure), description)


def _encoded(figure: "Figure") -> str:
    figure.savefig(
        svg := BytesIO(), format="svg", dpi=150, bbox_inches="tight", metadata={"Date": None}
    )
    return f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}"
