"""The look that the pictures share. Nothing here changes matplotlib's global settings."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Final

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.decomposition.terms import NamedTerm, PooledTerm, term_label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.cm import ScalarMappable

# Okabe and Ito's palette and ColorBrewer's red-blue scale, both safe for colour-blind readers.
BLUE, ORANGE, GREY = "#0072B2", "#E69F00", "#9AA3AB"
MARKERS = "os^Dv*"
SERIES = (BLUE, ORANGE, "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
# Users' names are text: neither mathtext nor TeX may read their $ and _.
LITERAL: Final[dict[str, Any]] = {"parse_math": False, "usetex": False}

# Gives the axes for a picture that would like this width and height, in inches.
Canvas = Callable[[float, float], "Axes"]
PANEL = 5.2, 3.7
# The characters of a row's name that a chart has room for, and of a name that is never shortened.
LONGEST, ORDINARY = 56, 32
_INCHES_A_CHARACTER = 0.075
_MOST_POINTS = 3000


def text_colour(ax: "Axes") -> Any:
    """Return the colour of text on these axes, which a dark theme makes light."""
    return ax.xaxis.label.get_color()


def is_narrow(ax: "Axes") -> bool:
    """Whether the figure is made for a column of a page, or a phone."""
    return bool(ax.figure.bbox.width < 5 * ax.figure.dpi)


def short(name: object, most: int = ORDINARY) -> str:
    """Put a name on one line, and drop its middle if it is long: names often differ at the end."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())
    if len(text) <= most:
        return text
    tail = (most - 1) // 2
    return f"{text[: most - 1 - tail].rstrip()}…{text[-tail:].lstrip()}"


def short_names(names: Sequence[str], most: int) -> dict[str, str]:
    """Shorten names, but never so far that two of them read the same."""
    distinct = len({short(name, len(name) + 1) for name in names})
    while len({short(name, most) for name in names}) < distinct:
        most += 4
    return {name: short(name, most) for name in names}


def short_terms(terms: Sequence[NamedTerm], width: int = 48) -> list[str]:
    """Label terms in about `width` characters, with each input spelt the same way throughout."""
    plain = [term for term in terms if not isinstance(term, PooledTerm)]
    names = list(dict.fromkeys(name for term in plain for name in term))
    most = max(width, ORDINARY)
    while most > ORDINARY and any(sum(min(len(n), most) + 3 for n in t) > width + 3 for t in plain):
        most -= 1
    labels = short_names(names, most)
    shortened = {term: term_label(tuple(labels[name] for name in term)) for term in plain}
    return [shortened.get(term) or short(term_label(term), width) for term in terms]


def label_axes(ax: "Axes", x: str = "", y: str = "", grid: str | None = None) -> None:
    """Label the axes, and quieten the frame."""
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY)
    ax.set_axisbelow(True)
    ax.grid(False)
    if grid:
        ax.grid(True, axis=grid, color=GREY, alpha=0.25, linewidth=0.6)  # type: ignore[arg-type]


def title(ax: "Axes", text: str) -> None:
    ax.set_title(text, loc="left", fontsize="medium", **LITERAL)


def name_ticks(axis: "Axis", places: Sequence[float] | Floats, labels: Sequence[str]) -> None:
    """Put names on an axis, slanted where they would collide."""
    slant: dict[str, Any] = {}
    if axis is axis.axes.xaxis and labels:
        inches = axis.axes.bbox.width / axis.axes.figure.dpi / len(labels)
        if inches < 0.26 and max(map(len, labels)) > 1:
            slant = {"rotation": 90, "size": "small" if inches > 0.17 else "x-small"}
        elif any(len(a + b) / 2 + 1 > 13 * inches for a, b in pairwise(labels)):
            slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(places, labels, **LITERAL, **slant)


def _characters_across(ax: "Axes") -> float:
    return float(ax.bbox.width / ax.figure.dpi / _INCHES_A_CHARACTER)


def name_rows(ax: "Axes", labels: Sequence[str]) -> tuple[Floats, float]:
    """Name the rows of a bar chart. Return their places (k,), and the height that bars may fill.

    Names that would leave the bars less than half of the width go above them instead.
    """
    places = np.arange(len(labels), dtype=float)
    needed = max(map(len, labels)) / _characters_across(ax)
    ax.set_ylim(len(labels) - 0.5, -0.55)
    ax.axvline(0, color=text_colour(ax), linewidth=0.8)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    ax.locator_params(axis="x", nbins=5)
    if needed < (0.3 if is_narrow(ax) else 0.5):
        name_ticks(ax.yaxis, places, labels)
        return places, 0.7
    ax.set_yticks([])
    size = ax.xaxis.label.get_size() * min(0.85, 1 / needed)  # type: ignore[attr-defined]
    box = {"facecolor": ax.get_facecolor(), "edgecolor": "none", "pad": 0.5}
    for place, label in zip(places.tolist(), labels, strict=True):
        where: dict[str, Any] = {
            "transform": ax.get_yaxis_transform(),
            "va": "bottom",
            "size": size,
        }
        ax.text(0.005, place - 0.13, label, bbox=box, **where, **LITERAL)
    return places + 0.17, 0.5


def top_legend(ax: "Axes", keys: Sequence[Any], labels: Sequence[str]) -> None:
    """Put a legend in one line above the axes, ending at their right."""
    spacing: Any = {
        "borderaxespad": 0.1,
        "borderpad": 0.2,
        "handlelength": 1.2,
        "columnspacing": 1.2,
    }
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": len(keys)}
    ax.legend(keys, labels, frameon=False, **place | spacing)


def side_legend(ax: "Axes", lines: Sequence["Artist"], names: Sequence[str], heading: str) -> None:
    """Put a legend of users' names to the right of the axes, or above if it would squeeze them."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    longest, room = max(map(len, names)), _characters_across(ax)
    if (is_narrow(ax) or longest > room / 3) and not heading:
        columns = int(np.clip(room // (longest + 6), 1, 3))
        size = "small" if longest < room else "x-small"
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": columns, "fontsize": size}
    # A legend would drop a label that starts with an underscore, so the texts are set afterwards.
    legend = ax.legend(lines, ["-"] * len(lines), frameon=False, **place)
    legend.set_alignment("left")
    legend.set_title(heading)
    legend.get_title().set(**LITERAL)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **LITERAL)


def diverging(limit: float) -> dict[str, Any]:
    """Return the options that colour values from − `limit` to `limit`, with 0 in white."""
    return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def surface(ax: "Axes", x: Any, y: Any, values: Floats, limit: float) -> "ScalarMappable":
    """Colour a grid. Zero is all but white, so NaN needs a look of its own, and is hatched."""
    ax.patch.set(hatch="////", edgecolor=(GREY, 0.55), linewidth=0)
    return ax.pcolormesh(x, y, values, rasterized=True, **diverging(limit))


def colour_bar(ax: "Axes", colours: "ScalarMappable", label: str, extend: str = "neither") -> None:
    bar = ax.figure.colorbar(
        colours, cax=ax.inset_axes((1.03, 0.1, 0.03, 0.8)), extend=extend, extendfrac=0.04
    )
    bar.set_label(label, **LITERAL)
    bar.outline.set_visible(False)
    bar.ax.tick_params(color=GREY)
    bar.ax.yaxis.set_offset_position("left")


def placeholder(ax: "Axes", text: str) -> "Axes":
    """Say in place of a picture why there is none."""
    ax.set_axis_off()
    box = {"facecolor": ax.get_facecolor(), "edgecolor": "none", "alpha": 0.85}
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", bbox=box, **LITERAL)
    return ax


def some_rows(count: int) -> Ints:
    """Choose as many rows as a scatter can show, the same ones every time."""
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_POINTS])


def scatter(ax: "Axes", x: Floats, y: Floats, colour: Any = GREY, strength: float = 1.0) -> None:
    """Scatter runs, the fainter the more there are."""
    size = strength * float(np.clip(250 / np.sqrt(len(x)), 5, 22))
    alpha = strength * float(np.clip(12 / np.sqrt(len(x)), 0.3, 0.8))
    ax.scatter(x, y, size, color=colour, alpha=alpha, linewidths=0, rasterized=True, zorder=1.5)
