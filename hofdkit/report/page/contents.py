"""Which outputs the page describes, and which costly results it has for them."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.errors import InputError
from hofdkit.expansion.bases import SEARCH_ROWS
from hofdkit.remarks.remark import phrase
from hofdkit.report.answers import Answer
from hofdkit.report.asking import Extras, Request, are_costly, effects_if_possible
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

_FEW_OUTPUTS, _MOST_EXAMPLES = 4, 3
# Outputs whose indices differ by less in all would only repeat each other's pictures.
_DISTINCT = 0.15
# The rows times inputs that take about half a minute.
_REPEATED_WORK = 2e6
_COSTLY = "{what} were skipped, as they would take long. Give {@%s} to have them."


@dataclass(frozen=True)
class PageOptions:
    """What is asked of the page. "auto" asks for a thing where it is affordable."""

    intervals: Request
    effects: Request
    groups: Mapping[str, Iterable[str]] = field(default_factory=dict)
    extras: Extras = field(default_factory=Extras)


@dataclass(frozen=True)
class Contents:
    """What the page has for one output, and a note on each thing that it lacks.

    A brief section only serves as an example among many.
    """

    is_brief: bool
    intervals: bool
    effects: Answer | None
    extras: list[Answer]
    convergence: bool
    skipped: tuple[str, ...]


def gather(
    fits: OutputFits[Fit], options: PageOptions, executor: Executor | None = None
) -> dict[str, Contents]:
    """Choose the outputs to describe, and compute what their sections need. The fits keep it."""
    is_brief = len(fits) > _FEW_OUTPUTS
    names = _examples(fits) if is_brief else list(fits)
    return {name: _computed(fits[name], options, is_brief, executor) for name in names}


def _examples(fits: OutputFits[Fit]) -> list[str]:
    """Take the output with the most variance, and then those least like any taken."""
    collection = fits.collection
    places, left = [int(np.nanargmax(collection.weights))], collection.unexplained
    # An output that the inputs hardly explain has nothing to picture.
    distances: Floats = np.where(left < max(0.5, float(np.nanmedian(left))), np.inf, 0)
    while len(places) < _MOST_EXAMPLES:
        maps = map(collection.shares, collection.terms)
        distances = np.fmin(distances, sum(abs(own - own[places[-1]]) for own in maps))
        if distances.max() <= _DISTINCT:
            break
        places.append(int(distances.argmax()))
    return [collection.names[place] for place in sorted(places)]


def _computed(
    fit: Fit, options: PageOptions, is_brief: bool, executor: Executor | None
) -> Contents:
    _ = fit.r2  # Its first use can add a warning, so it comes before any are read.
    runs, skipped = fit.runs, []
    can_repeat = min(fit.rows_used, SEARCH_ROWS) * len(fit.names) <= _REPEATED_WORK
    intervals = runs.has_intervals and bool(options.intervals)
    if options.intervals == "auto" and runs.can_refit and not can_repeat:
        intervals, skipped = False, [phrase(_COSTLY % "intervals=True", what="The intervals")]
    if intervals:
        fit.intervals(executor=executor)

    effects = None
    if options.effects == "auto" and are_costly(fit):
        skipped.append(phrase(_COSTLY % "effects=True", what="The effects"))
    elif options.effects and fit.indices:
        effects = effects_if_possible(fit, options.groups, intervals)
    extras = list(options.extras.answered(fit, options.groups, intervals).values())

    convergence = intervals and runs.can_refit and bool(fit.indices) and not is_brief
    if convergence and not can_repeat:
        convergence = False
        skipped.append(
            phrase("The plot against the number of runs was skipped: it would take long.")
        )
    if convergence:
        try:
            runs.convergence(1)
        except InputError as error:
            convergence = False
            skipped.append(phrase("There is no plot against the number of runs. {why}", why=error))
    if not runs.are_held:
        skipped.append(phrase("A saved fit holds no runs, so their pictures are left out."))
    return Contents(is_brief, intervals, effects, extras, convergence, tuple(skipped))
