"""The pictures of a report, as SVG. A wide one has a twin for phones. pyplot is never used."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np

from hofdkit.decomposition.terms import NamedTerm, term_label
from hofdkit.errors import import_extra
from hofdkit.report import leading
from hofdkit.report.answers import Answer
from hofdkit.report.drawing import components, shares, style
from hofdkit.report.drawing.answers import draw_answer
from hofdkit.report.drawing.dependence import draw_dependence
from hofdkit.report.drawing.outputs import draw_map, draw_outputs, long_axes
from hofdkit.report.tables import MOST_ROWS
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

# In inches: the width of a phone or of half the page, that of the page, and a panel's height.
_WIDTH, _PAGE, _PANEL = 4.6, 9.2, 3.0
# On a phone, names go above their bars, which then need more height.
_TALLER = 1.3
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
    narrow: str = ""


def answer(own: Answer) -> list[Image]:
    return _across(lambda canvas: draw_answer(canvas, own, MOST_ROWS), own.title, _TALLER)


def bars(fit: Fit, intervals: bool) -> list[Image]:
    if not fit.indices:
        return []
    draw = partial(shares.draw_bars, fit=fit, most=MOST_ROWS, intervals=intervals)
    return _across(draw, "Bars of the largest terms' shares of the variance", _TALLER)


def main_effects(fit: Fit, bands: bool, is_brief: bool) -> list[Image]:
    names = [name for (name,) in _drawn(fit, 1)[: 2 if is_brief else components.MOST_PANELS]]
    axes = [_canvas()(_WIDTH, _PANEL) for _ in names]
    for ax in axes[1:]:
        ax.sharey(axes[0])
    components.draw_main_effects(axes, fit, names, bands)
    return [_image(ax, f"The main effect of {name}") for ax, name in zip(axes, names, strict=True)]


def interactions(fit: Fit) -> list[Image]:
    """Return the largest pairs, after a map of all if there are more."""
    images = [
        _image(components.draw_pair(_canvas(_PANEL), fit, t), f"The interaction {term_label(t)}")
        for t in _drawn(fit, 2)[:_MOST_PAIRS]
    ]
    if sum(abs(total) >= _LEAST_DRAWN for total in leading.pair_sums(fit).values()) > len(images):
        draw = partial(shares.draw_interactions, fit=fit, most=_MOST_MAPPED)
        images[:0] = _across(draw, "A map of the indices of pairs of inputs", 0.7)
    return images


def dependence(fit: Fit) -> list[Image]:
    return _across(partial(draw_dependence, fit=fit), "The inputs' rank correlations")


def predictions(fit: Fit) -> list[Image]:
    ax = components.draw_predictions(_canvas(3.6), fit)
    return [_image(ax, "Observed outputs against held-out predictions")]


def convergence(fit: Fit) -> list[Image]:
    ax = shares.draw_convergence(_canvas(4.2), fit)
    return [_image(ax, "The leading indices and the held-out R² against the number of runs")]


def outputs(fits: OutputFits[Fit]) -> list[Image]:
    """Return maps of the leading terms over a surface, or else their course along the outputs."""
    if len(long_axes(fits.layout)) != 2:
        draw = partial(draw_outputs, fits=fits)
        return _across(draw, "The indices of the leading terms for each output")
    terms = _drawn(fits, None)[:_MOST_MAPS]
    values = [fits.to_array(term).ravel() for term in terms]
    limit, images = max((float(np.nanmax(abs(own))) for own in values), default=0), []
    for own, label in zip(values, style.short_terms(terms, 36), strict=True):
        ax = draw_map(_canvas(_PANEL), own, fits.layout, label, limit)
        images.append(_image(ax, f"A map of the index of {label}"))
    return images


def _drawn(fit: leading.Indexed, order: int | None) -> list[NamedTerm]:
    return [t for t in leading.by_size(fit, order) if leading.size(fit, t) >= _LEAST_DRAWN]


def _canvas(height: float | None = None, width: float = _WIDTH, stretch: float = 1) -> style.Canvas:
    """Give a picture this width, and this height or else its own times `stretch`."""
    from matplotlib.figure import Figure

    def canvas(_: float, own: float) -> Any:
        return Figure((width, height or stretch * own), layout="constrained").add_subplot()

    return canvas


def _across(
    draw: Callable[[style.Canvas], Any], description: str, stretch: float = 1
) -> list[Image]:
    """Draw across the whole page, and again for a phone."""
    narrow = _image(draw(_canvas(stretch=stretch)), description).source
    return [_image(draw(_canvas(width=_PAGE)), description)._replace(narrow=narrow)]


def _image(ax: Any, description: str) -> Image:
    svg = BytesIO()
    ax.figure.savefig(svg, format="svg", dpi=150, bbox_inches="tight", metadata={"Date": None})
    return Image(f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}", description)
