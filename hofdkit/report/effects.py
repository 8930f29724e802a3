"""Pictures of the fitted function against the runs: main effects, pairs and predictions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.report import style
from hofdkit.report.rows import Input, Runs
from hofdkit.report.scales import Levels, Range, Scale, is_discrete, near_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hofdkit.decomposition import Decomposition

MOST_PANELS = 6
PANEL_SIZE: style.Size = (5.2, 3.7)


def grid_size(count: int) -> style.Size:
    rows, columns = _grid_shape(count)
    return 1.0 + 2.8 * columns, 0.2 + 2.7 * rows


def grid_axes(figure: "Figure", count: int) -> list["Axes"]:
    """Add panels that share one vertical scale, so that their effects can be compared."""
    axes = list(figure.subplots(*_grid_shape(count), sharey=True, squeeze=False).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def _grid_shape(count: int) -> tuple[int, int]:
    columns = 2 if count == 4 else min(count, 3)
    return -(-count // columns), columns


def draw_main_effects(
    axes: Sequence["Axes"], fit: "Decomposition", runs: Runs, names: Sequence[str]
) -> None:
    """Draw each input's component over its partial residuals."""
    rows = style.some_rows(fit.rows_used)
    residuals = runs.residuals(rows)
    for ax, name in zip(axes, names, strict=True):
        input = runs.input(name)
        x = input.values[rows]
        draw = _draw_curve if input.labels is None else _draw_levels
        caption = draw(ax, runs, input, x, runs.component({name: x}) + residuals)
        has_scale = ax is axes[0] or bool(ax.get_yticklabels())
        style.dress(ax, caption, _effect_label(fit) if has_scale else "", grid="y")
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
        style.title(ax, _index_label(fit, (name,), "no main effect found"))


def _draw_curve(ax: "Axes", runs: Runs, input: Input, x: Floats, partial: Floats) -> str:
    style.cloud(ax, x, partial)
    if is_discrete(input):
        levels = np.unique(input.values)
        ax.plot(levels, runs.component({input.name: levels}), "o-", c=style.BLUE, lw=1.2, ms=6)
        return style.short(input.name)
    scale = Range.of(input, 300)
    grid = np.union1d(scale.edges, np.quantile(input.values, np.linspace(0, 1, 101)))
    curve, near = runs.component({input.name: grid}), near_runs([scale], [grid])
    ax.plot(grid, np.where(near, curve, np.nan), color=style.BLUE, linewidth=2.2)
    if not near.all():
        ax.plot(grid, curve, ":", color=style.BLUE, linewidth=1, scaley=False)
    scale.mark(ax.xaxis)
    return scale.caption


def _draw_levels(ax: "Axes", runs: Runs, input: Input, x: Floats, partial: Floats) -> str:
    scale = _levels(runs, input)
    jitter = np.random.default_rng(0).uniform(-0.22, 0.22, len(x))
    style.cloud(ax, scale.place(x) + jitter, partial)
    places, effects = np.arange(len(scale.grid)), runs.component({input.name: scale.grid})
    ax.hlines(effects, places - 0.34, places + 0.34, color=style.BLUE, linewidth=2.6)
    scale.mark(ax.xaxis)
    return scale.caption


def _levels(runs: Runs, input: Input) -> Levels:
    """Lay out an input's levels; those with no order of their own go by their main effect."""
    scale = Levels.of(input)
    if not input.is_factor:
        return scale
    effects = runs.component({input.name: scale.grid})
    return replace(scale, grid=scale.grid[np.argsort(effects, kind="stable")])


def draw_pair(ax: "Axes", fit: "Decomposition", runs: Runs, names: tuple[str, str]) -> None:
    """Draw a pair's component where there are runs: as a map, or as one line a level."""
    across, up = (
        _levels(runs, input) if is_discrete(input) else Range.of(input, 160)
        for input in map(runs.input, names)
    )
    if _suits_lines(across) and isinstance(up, Range):
        across, up = up, across
    x, y = (mesh.ravel() for mesh in np.meshgrid(across.grid, up.grid))
    near = near_runs([across, up], [x, y])
    values = np.full(len(x), np.nan)
    values[near] = runs.component({across.input.name: x[near], up.input.name: y[near]})
    values = values.reshape(len(up.grid), len(across.grid))

    if isinstance(up, Levels) and _suits_lines(up) and isinstance(across, Range):
        style.dress(ax, across.caption, _effect_label(fit), grid="y")
        lines = [
            ax.plot(across.grid, curve, color=colour, marker=marker, markevery=20, ms=4, lw=2)[0]
            for curve, colour, marker in zip(values, style.SERIES, "os^Dv*", strict=False)
        ]
        style.side_legend(ax, lines, up.labels, style.short(up.input.name, 18))
    else:
        _draw_surface(ax, fit, runs, across, up, values)
    across.mark(ax.xaxis)
    style.title(ax, _index_label(fit, names, "no interaction found"))


def _suits_lines(scale: Scale) -> bool:
    return isinstance(scale, Levels) and len(scale.grid) <= len(style.SERIES)


def _draw_surface(
    ax: "Axes", fit: "Decomposition", runs: Runs, across: Scale, up: Scale, values: Floats
) -> None:
    rows = style.some_rows(fit.rows_used)
    x, y = across.input.values[rows], up.input.values[rows]
    # The runs set the colours, so that one wild corner does not wash out the rest.
    at_runs = abs(runs.component({across.input.name: x, up.input.name: y}))
    limit = float(np.quantile(at_runs, 0.995) or at_runs.max())
    mesh = ax.pcolormesh(
        across.edges,
        up.edges,
        values,
        cmap=style.DIVERGING,
        vmin=-(limit or 1),
        vmax=limit or 1,
        rasterized=True,
    )
    if limit:
        style.colour_bar(ax, mesh, _effect_label(fit), extend="both")
    if isinstance(across, Range) or isinstance(up, Range):
        style.cloud(ax, across.place(x), up.place(y), "black", strength=0.45)
    # Zero is all but white, so the places without runs need a look of their own.
    ax.patch.set(hatch="////", edgecolor=(style.GREY, 0.35), linewidth=0)
    style.dress(ax, across.caption, up.caption)
    up.mark(ax.yaxis)


def draw_predictions(ax: "Axes", fit: "Decomposition", runs: Runs) -> None:
    """Draw each run's output against its prediction by a fit that did not see it."""
    observed, predicted = runs.held_out()
    # A sample of the rows must not hide the worst misses.
    worst = np.argsort(abs(observed - predicted))[-20:]
    rows = np.union1d(style.some_rows(len(observed)), worst)
    style.cloud(ax, predicted[rows], observed[rows], style.BLUE)
    low, high = min(observed.min(), predicted.min()), max(observed.max(), predicted.max())
    ends = low - 0.04 * (high - low), high + 0.04 * (high - low)
    ax.plot(ends, ends, color=style.ink(ax), linewidth=0.8)
    ax.set(xlim=ends, ylim=ends, aspect="equal")
    ax.locator_params(nbins=6)
    style.dress(ax, "held-out prediction", f"observed {style.short(fit.output_name, 28)}", "both")
    style.title(ax, f"held-out R² {style.signed(fit.r2)}")


def _effect_label(fit: "Decomposition") -> str:
    return f"effect on {style.short(fit.output_name, 20)}"


def _index_label(fit: "Decomposition", term: tuple[str, ...], absent: str) -> str:
    return f"index {style.signed(fit.indices[term])}" if term in fit.indices else absent
