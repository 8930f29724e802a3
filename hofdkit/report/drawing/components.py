"""Pictures of the fitted function against the runs: main effects, pairs and predictions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.decomposition.terms import term_label
from hofdkit.report.drawing import style
from hofdkit.report.drawing.scales import Levels, Range, Scale, is_discrete, is_repeated, near_runs
from hofdkit.report.tables import signed
from hofdkit.results.fit import Fit
from hofdkit.results.runs import BLANK, Input, Runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.lines import Line2D

MOST_PANELS, _CALIBRATION_PARTS = 6, 10
_BAND: dict[str, Any] = {"color": style.BLUE, "alpha": 0.22, "linewidth": 0, "zorder": 1.8}


def draw_main_effects(axes: Sequence["Axes"], fit: Fit, names: Sequence[str], bands: bool) -> None:
    """Draw each input's component over its partial residuals, with 95% `bands` if asked."""
    runs, rows = fit.runs, style.some_rows(fit.rows_used)
    residuals = runs.residuals(rows)
    for ax, name in zip(axes, names, strict=True):
        input = runs.input(name)
        x = input.values[rows]
        draw = _draw_curve if input.labels is None else _draw_levels
        caption = draw(ax, runs, input, x, runs.component({name: x}) + residuals, bands)
        has_scale = ax is axes[0] or bool(ax.get_yticklabels())
        style.label_axes(ax, caption, _effect_label(fit) if has_scale else "", grid="y")
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
        style.title(ax, _index_label(fit, (name,), "no main effect found"))


def _draw_curve(
    ax: "Axes", runs: Runs, input: Input, x: Floats, partial: Floats, bands: bool
) -> str:
    style.scatter(ax, x, partial)
    scale = Range.of(input, 300)
    if is_discrete(input) or is_repeated(input):
        grid = np.unique(input.filled)
        curve, size = runs.component({input.name: grid}), 6 if is_discrete(input) else 3
        ax.plot(grid, curve, "o-", c=style.BLUE, lw=1.4, ms=size)
    else:
        grid = np.union1d(scale.edges, np.quantile(input.filled, np.linspace(0, 1, 101)))
        curve = np.where(near_runs([scale], [grid]), runs.component({input.name: grid}), np.nan)
        _draw_line(ax, grid, curve, style.BLUE)
    if bands:
        half = runs.band(input.name, grid)
        limits = ax.dataLim.frozen()
        ax.fill_between(grid, curve - half, curve + half, **_BAND)
        # A band that is far wider than the runs must not flatten every curve on this scale.
        room = 0.25 * limits.height
        ax.dataLim.intervaly = np.clip(ax.dataLim.intervaly, limits.y0 - room, limits.y1 + room)
    if len(input.filled) < len(input.values):
        (at_blank,) = runs.component({input.name: np.full(1, np.nan)})
        ax.axhline(at_blank, color=style.ORANGE, linewidth=1.6, linestyle="--", label=BLANK)
        ax.legend(frameon=False, fontsize="small")
    scale.mark(ax.xaxis)
    return scale.caption


def _draw_line(ax: "Axes", x: Floats, y: Floats, colour: str) -> "Line2D":
    """Draw a curve, bridged by straight dots where y is NaN for want of runs."""
    (line,) = ax.plot(x, y, color=colour, linewidth=2.2)
    if not (known := np.isfinite(y)).all():
        ax.plot(x[known], y[known], ":", color=colour, linewidth=1)
    return line


def _draw_levels(
    ax: "Axes", runs: Runs, input: Input, x: Floats, partial: Floats, bands: bool
) -> str:
    scale = _levels(runs, input)
    jitter = np.random.default_rng(0).uniform(-0.22, 0.22, len(x))
    style.scatter(ax, scale.place(x) + jitter, partial)
    places, effects = np.arange(len(scale.grid)), runs.component({input.name: scale.grid})
    ax.hlines(effects, places - 0.34, places + 0.34, color=style.BLUE, linewidth=2.6)
    if bands:
        half = runs.band(input.name, scale.grid)
        ax.bar(places, 2 * half, 0.68, effects - half, **_BAND)
        ax.use_sticky_edges = False
    scale.mark(ax.xaxis)
    return scale.caption


def _levels(runs: Runs, input: Input) -> Levels:
    """Lay out an input's levels; those with no order of their own go by their main effect."""
    scale = Levels.of(input)
    if not input.is_factor:
        return scale
    effects = runs.component({input.name: scale.grid})
    return replace(scale, grid=scale.grid[np.argsort(effects, kind="stable")])


def draw_pair(canvas: style.Canvas, fit: Fit, names: tuple[str, ...]) -> "Axes":
    """Draw a pair's component where there are runs: as a map, or as one line a level."""
    ax, runs = canvas(*style.PANEL), fit.runs
    across, up = (
        _levels(runs, input) if is_discrete(input) else Range.of(input, 160)
        for input in map(runs.input, names)
    )
    if _suits_lines(across) and isinstance(up, Range):
        across, up = up, across
    if isinstance(up, Levels) and _suits_lines(up) and isinstance(across, Range):
        _draw_lines(ax, runs, across, up)
        style.label_axes(ax, across.caption, _effect_label(fit), grid="y")
    else:
        _draw_surface(ax, fit, runs, across, up)
        style.label_axes(ax, across.caption, up.caption)
        up.mark(ax.yaxis)
    across.mark(ax.xaxis)
    style.title(ax, _index_label(fit, names, "no interaction found"))
    return ax


def _suits_lines(scale: Scale) -> bool:
    return isinstance(scale, Levels) and len(scale.grid) <= len(style.SERIES)


def _on_grid(runs: Runs, across: Scale, up: Scale) -> Floats:
    """Return a pair's component on the grid (up, across), with NaN where no run is near."""
    x, y = (mesh.ravel() for mesh in np.meshgrid(across.grid, up.grid))
    near = near_runs([across, up], [x, y])
    values = np.full(x.shape, np.nan)
    values[near] = runs.component({across.input.name: x[near], up.input.name: y[near]})
    return values.reshape(len(up.grid), len(across.grid))


def _draw_lines(ax: "Axes", runs: Runs, across: Range, up: Levels) -> None:
    lines, repeated = [], is_repeated(across.input)
    for k, (level, y) in enumerate(zip(up.grid, _on_grid(runs, across, up), strict=True)):
        x, seen = across.grid, np.unique(across.input.values[up.place(up.input.values) == k])
        seen = seen[~np.isnan(seen)]
        if repeated:
            x = seen
            y = runs.component({across.input.name: x, up.input.name: np.full(len(x), level)})
        y = np.where((x >= seen.min(initial=np.inf)) & (x <= seen.max(initial=-np.inf)), y, np.nan)
        lines.append(_draw_line(ax, x, y, style.SERIES[k]))
        lines[-1].set(
            marker=style.MARKERS[k], markersize=4, markevery=1 if repeated else 20, lw=1.6
        )
    style.side_legend(ax, lines, up.labels, style.short(up.input.name, 24))


def _draw_surface(ax: "Axes", fit: Fit, runs: Runs, across: Scale, up: Scale) -> None:
    is_table = isinstance(across, Levels) and isinstance(up, Levels)
    as_dots = not is_table and is_repeated(across.input, up.input)
    points = np.array([across.input.values, up.input.values])
    x, y = np.unique(points, axis=1) if as_dots else points[:, style.some_rows(fit.rows_used)]
    at_runs = runs.component({across.input.name: x, up.input.name: y})
    # The runs set the colours, so that one extreme corner does not wash out the rest.
    limit = float(np.quantile(abs(at_runs), 0.995) or abs(at_runs).max())
    colours: ScalarMappable
    if as_dots:
        x, y, scale = across.place(x), up.place(y), style.diverging(limit or 1)
        colours = ax.scatter(x, y, 40, at_runs, edgecolors=style.GREY, lw=0.6, **scale)
    else:
        colours = style.surface(ax, across.edges, up.edges, _on_grid(runs, across, up), limit or 1)
        x, y = np.unique(points, axis=1) if is_table else (x, y)
        style.scatter(ax, across.place(x), up.place(y), "black", strength=0.45)
    if limit:
        style.colour_bar(ax, colours, _effect_label(fit), extend="both")


def draw_predictions(canvas: style.Canvas, fit: Fit) -> "Axes":
    """Draw each run's output against its prediction by a fit that did not see it."""
    (observed, predicted), ax = fit.runs.held_out(), canvas(4.4, 4.2)
    rows, errors = style.some_rows(len(observed)), abs(observed - predicted)
    style.scatter(ax, predicted[rows], observed[rows], style.BLUE)
    # Neither sampling nor faint ink may hide a gross error.
    worst = np.argsort(errors)[-20:]
    if len(outliers := worst[errors[worst] > 10 * errors.mean()]):
        style.scatter(ax, predicted[outliers], observed[outliers], style.BLUE)
    if len(np.unique(observed)) == 2:
        # No run can lie near the line, but the mean of those with a like prediction should.
        parts = np.array_split(np.argsort(predicted), min(_CALIBRATION_PARTS, len(observed)))
        means = ([own[part].mean() for part in parts] for own in (predicted, observed))
        ax.plot(*means, "o-", color=style.ORANGE, label="means of like runs")
        ax.legend(loc="center left", frameon=False)
    low, high = min(observed.min(), predicted.min()), max(observed.max(), predicted.max())
    ends = low - 0.04 * (high - low), high + 0.04 * (high - low)
    ax.plot(ends, ends, color=style.text_colour(ax), linewidth=0.8)
    ax.set(xlim=ends, ylim=ends, aspect="equal")
    ax.locator_params(nbins=6)
    style.label_axes(
        ax, "held-out prediction", f"observed {style.short(fit.output_name, 28)}", "both"
    )
    style.title(ax, f"held-out R² {signed(fit.r2)}")
    return ax


def _effect_label(fit: Fit) -> str:
    return f"effect on {style.short(fit.output_name, 26)}"


def _index_label(fit: Fit, term: tuple[str, ...], absent: str) -> str:
    # The axes name a pair's inputs already, and two long names would not fit.
    name = term_label(fit.indices.term(term))
    name = style.short(name) if len(term) == 1 or len(name) <= style.ORDINARY else "The pair"
    if term not in fit.indices:
        return f"{name}: {absent}"
    index, own = fit.indices[term], fit.structural[term]
    label = f"{name}: index {signed(index)}"
    # Where its two parts cancel, the index alone would belie the effect that is drawn.
    if own > 2 * abs(index) and signed(own) != signed(abs(index)):
        return f"{label},\nstructural {signed(own)}"
    return label
