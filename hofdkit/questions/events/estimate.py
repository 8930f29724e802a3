"""The probability of an event, and the effects of groups of inputs on its indicator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from hofdkit.arrays import Floats
from hofdkit.decomposition.conditional import Firsts, draw_effects
from hofdkit.expansion.expansion import Columns
from hofdkit.laws.rows import RowLaw
from hofdkit.questions.doubt import THINNING, Estimate, Population, for_each_replicate
from hofdkit.questions.effects.estimate import EVALUATIONS, Question, described
from hofdkit.questions.events.importance import find_event, resampled
from hofdkit.questions.response import Response
from hofdkit.runtime.threads import Runner

_DRAWS, _FEW_DRAWS = 2**16, 2**13
# A table with fewer rows in an event cannot give its probability, so its smooth model does.
FEWEST_ROWS_INSIDE = 10
# A replicate in which the event never happens counts as this many times rarer.
_MOST_RARER = 100


@dataclass(frozen=True)
class Chance:
    """The probability, at given inputs, that low < y < high; or of the opposite."""

    response: Response
    low: float
    high: float
    is_opposite: bool = False

    @property
    def inputs(self) -> list[int]:
        return self.response.inputs

    def with_margin(self, columns: Columns) -> tuple[Floats, Floats]:
        chances, margins = self.response.chance(columns, self.low, self.high)
        return (1 - chances, -margins) if self.is_opposite else (chances, margins)

    def predict(self, columns: Columns) -> Floats:
        return self.with_margin(columns)[0]

    def shortfall(self, columns: Columns, y: Floats) -> float:
        """Return by how much the log-odds among some runs (n,) exceed those that it gives them.

        The replicates share the fit's model of the noise, so only the runs can show that it is off.
        """
        is_inside = ((self.low < y) & (y < self.high)) != self.is_opposite
        counts = np.array([is_inside.sum(), self.predict(columns).sum()])
        observed, expected = scipy.special.logit((counts + 0.5) / (len(y) + 1))
        return float(observed - expected)


class EventDraws(NamedTuple):
    """n draws near an event: uniform numbers (n, d), `weights` (n,), and its `chances` (n,)."""

    chance: Chance
    population: Population
    unit: Floats
    weights: Floats
    chances: Floats

    @classmethod
    def near(cls, chance: Chance, population: Population, count: int = _DRAWS) -> "EventDraws":
        sampler = population.sampler
        proposal = find_event(lambda unit: chance.with_margin(sampler.rows(unit)), sampler.width)
        unit, weights = proposal.draw(count, np.random.default_rng(6))
        return cls(chance, population, unit, weights, chance.predict(sampler.rows(unit)))

    @classmethod
    def near_rarer(cls, chance: Chance, population: Population) -> "EventDraws":
        """Draw near the rarer of an event and its opposite, which has the same effects."""
        rough = np.random.default_rng(6).random((1024, population.sampler.width))
        is_usual = chance.predict(population.sampler.rows(rough)).mean() > 0.5
        return cls.near(replace(chance, is_opposite=bool(is_usual)), population)

    @property
    def effective_size(self) -> float:
        """The number of equally weighted draws in the event that would tell as much."""
        parts = self.weights * self.chances
        return float(parts.sum() ** 2 / max(parts @ parts, 1e-300))

    def counted(self) -> float | None:
        """Return the probability on the rows of a table, if enough of them are in the event."""
        if (rows := self.population.rows) is None:
            return None
        share = _on_rows(self.chance, rows)
        return share if share * rows.effective_size(()) >= FEWEST_ROWS_INSIDE else None


@dataclass(frozen=True)
class EventInquiry:
    """The log-odds of an event, or else the effects that a `question` asks for.

    `responses` are those of the fit, and then of its replicates.
    """

    draws: EventDraws
    responses: Sequence[Response]
    runner: Runner
    question: Question | None = None

    def estimate(self, population: Population) -> Estimate | None:
        draws = self.draws
        if population is not draws.population:
            draws = EventDraws.near(draws.chance, population)
        parts, counted = draws.weights * draws.chances, draws.counted()
        if not 0 < (p := counted or float(parts.sum())) < 1:
            return None
        if self.question is None:
            error = np.array([0.0 if counted else parts.std() * np.sqrt(len(parts)) / p / (1 - p)])
            return Estimate(scipy.special.logit([p]), error, 0 * error, "")
        (kind, groups), sampler = self.question, population.sampler
        if not (draws.chance.inputs and parts.any()):
            nothing = np.zeros(len(groups))
            return Estimate(nothing, nothing, nothing, "exact: no input moves the probability")
        members, firsts = [own for _, own in groups], _firsts(*draws[2:])
        budget = sampler, EVALUATIONS[kind], self.runner
        drawn = draw_effects(kind, members, draws.chance, *budget, firsts=firsts)
        return described(kind, drawn, _explained(draws.weights, draws.chances), sampler)

    def repeated(self, populations: Sequence[Population]) -> Floats:
        chances = [replace(self.draws.chance, response=own) for own in self.responses]
        few, runner = EventDraws.near(chances[0], populations[0], _FEW_DRAWS), self.runner

        def on_draws(k: int, population: Population) -> Floats:
            return chances[k].predict(population.sampler.rows(few.unit))

        values = for_each_replicate(on_draws, populations, runner)
        if self.question is None:
            found = values @ few.weights
            if few.counted():
                found = np.array(list(map(_on_rows, chances, (own.rows for own in populations))))
            least = max(found[0], self.draws.weights @ self.draws.chances) / _MOST_RARER
            return np.asarray(scipy.special.logit(found.clip(least, 1 - least))[:, None])
        kind, members = self.question[0], [own for _, own in self.question[1]]
        firsts = _firsts(few.unit, few.weights, values.mean(axis=0))

        def figures(k: int, population: Population) -> Floats:
            if not (chances[k].inputs and values[k].any()):
                return np.zeros(len(members))
            budget = population.sampler, EVALUATIONS[kind] // THINNING, runner
            drawn = draw_effects(kind, members, chances[k], *budget, False, firsts)
            return drawn.shares * _explained(few.weights, values[k])

        return for_each_replicate(figures, populations, runner)


def _on_rows(chance: Chance, rows: RowLaw | None) -> float:
    assert rows is not None
    rows = rows.thinned(2 * _DRAWS, np.random.default_rng(0))
    return float(rows.weights @ chance.predict(rows.columns))


def _firsts(unit: Floats, weights: Floats, chances: Floats) -> Firsts:
    """Start each pair in the event: a pair that is wholly outside it shows nothing."""

    def firsts(count: int) -> tuple[Floats, Floats]:
        chosen = resampled(weights * chances, count, np.random.default_rng(7))
        return unit[chosen], float(weights @ chances) / chances[chosen]

    return firsts


def _explained(weights: Floats, chances: Floats) -> float:
    """Return the share of the indicator's variance that is due to the inputs, and not to noise."""
    p = float(weights @ chances)
    return 1 - float(weights @ (chances * (1 - chances))) / max(p * (1 - p), 1e-300)
