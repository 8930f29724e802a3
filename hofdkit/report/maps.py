"""The picture of one term's index over a field."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Floats
from hofdkit.dataset.fields import Layout
from hofdkit.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = 5.2, 3.7


def axis_of(layout: Layout, dimension: int) -> tuple[NDArray[Any] | None, str]:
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


def long_axes(layout: Layout) -> list[int]:
    """Return the dimensions along which there is more than one output."""
    return [k for k, length in enumerate(layout.shape) if length > 1] or [0]


def draw_map(ax: "Axes", values: Floats, layout: Layout, title: str, limit: float = 0.0) -> None:
    """Draw shares (m,) as a curve or a surface, whose colours span at least ± `limit`."""
    axes = []
    for k in long_axes(layout):
        places, caption = axis_of(layout, k)
        axes.append((np.arange(layout.shape[k]) if places is None else places, caption))
    style.title(ax, title)
    if len(axes) == 1:
        ax.plot(axes[0][0], values, color=style.BLUE)
        style.dress(ax, axes[0][1], "share of the variance", grid="y")
        return
    (up, up_caption), (across, caption) = axes
    limit = max(limit, float(np.nanmax(abs(values))), 0.05)
    colours: dict[str, Any] = {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit}
    mesh = ax.pcolormesh(across, up, values.reshape(len(up), -1), rasterized=True, **colours)
    # Zero is all but white, so skipped outputs need a look of their own.
    ax.patch.set(hatch="////", edgecolor=(style.GREY, 0.55), linewidth=0)
    style.dress(ax, caption, up_caption)
    style.colour_bar(ax, mesh, "share of the variance")
