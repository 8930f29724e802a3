"""Which questions a table or a page answers for a fit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from hofdkit.errors import InputError
from hofdkit.report import answers
from hofdkit.report.answers import Answer, Members
from hofdkit.results.event import EventFigures
from hofdkit.results.fit import Fit

Request: TypeAlias = bool | Literal["auto"]

# The effects of more dependent inputs take over half a minute.
MOST_DRAWN = 60


@dataclass(frozen=True)
class Extras:
    """The further questions that are asked of each output."""

    above: float | None = None
    below: float | None = None
    delta: bool = False
    noise: bool = False
    # By the fit's identity. Unlike its other answers, a fit does not keep its events.
    _events: dict[int, EventFigures] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.above is not None or self.below is not None or self.delta or self.noise

    def answered(self, fit: Fit, groups: Members, intervals: bool) -> dict[str, Answer]:
        """Return the answers, by their keys in JSON."""
        found = {}
        if self.above is not None or self.below is not None:
            if id(fit) not in self._events:
                self._events[id(fit)] = EventFigures(fit, self.above, self.below)
            found["event"] = at_best(
                answers.of_event, self._events[id(fit)], groups, intervals, fit
            )
        if self.delta:
            found["delta"] = at_best(answers.of_delta, fit, groups, intervals, fit)
        if self.noise:
            found["noise"] = answers.of_noise(fit.noise(), groups, intervals)
        return found


def are_costly(fit: Fit) -> bool:
    """Whether the effects are too slow to give unasked."""
    return fit.runs.are_held and len(fit.names) > MOST_DRAWN and bool(fit.law.sets)


def effects_if_possible(
    fit: Fit, groups: Members, intervals: bool, with_shapley: bool = False
) -> Answer | None:
    """Return the effects, unless a loaded fit lacks what they need."""

    def answer(own: Fit, members: Members, with_intervals: bool) -> Answer:
        return answers.of_effects(own, members, with_intervals, with_shapley)

    with suppress(*[InputError] * (not fit.runs.are_held)):
        return at_best(answer, fit, groups, intervals, fit)
    return None


def at_best(
    answer: Callable[..., Answer], source: object, groups: Members, intervals: bool, fit: Fit
) -> Answer:
    """Answer with the intervals that can be had: a loaded fit has those it was saved with."""
    intervals &= fit.runs.can_refit or not fit.runs.are_held
    with suppress(*[InputError] * (not fit.runs.are_held)):
        return answer(source, groups, intervals)
    return answer(source, groups, False)
