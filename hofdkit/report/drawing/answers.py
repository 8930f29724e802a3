"""The chart of an answer: a few bars for each input."""

from typing import TYPE_CHECKING

import numpy as np

from hofdkit.report.answers import TITLES, Answer
from hofdkit.report.drawing import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_answer(canvas: style.Canvas, answer: Answer, most: int) -> "Axes":
    """Draw the figures of the leading inputs, with their intervals if it has any."""
    names, count = answer.ranked[:most], len(answer.columns)
    ax = canvas(7.5, 1.15 + (0.2 + 0.11 * count) * max(len(names), 2))
    if not names:
        return style.placeholder(ax, "No input drives this")
    style.label_axes(ax, style.short(answer.axis, 46 if style.is_narrow(ax) else 80), grid="x")
    places, room = style.name_rows(ax, list(style.short_names(names, style.LONGEST).values()))
    ink, keys = style.text_colour(ax), []
    for k, (key, column) in enumerate(answer.columns.items()):
        rows = places + room * ((k + 0.5) / count - 0.5)
        values = [column[name] for name in names]
        keys.append(ax.barh(rows, values, room / count, color=style.SERIES[k]))
        if key in answer.bounds:
            ends = np.array([answer.bounds[key][name] for name in names]).T
            ax.hlines(rows, *ends, color=ink, linewidth=1.1)
    if count > 1:
        style.top_legend(ax, keys, [TITLES[key] for key in answer.columns])
    return ax
