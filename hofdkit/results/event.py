"""The numbers that `Decomposition.event` gives."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from math import inf, isfinite, isnan, log, sqrt
from numbers import Real
from typing import Any

import numpy as np
import scipy

from hofdkit.checks.threshold import plateau_share
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.questions.doubt import Estimate, drawn_errors
from hofdkit.questions.effects.estimate import Question
from hofdkit.questions.effects.mapping import Effects, bounds_of
from hofdkit.questions.events.estimate import Chance, EventDraws, EventInquiry
from hofdkit.questions.groups import read_groups
from hofdkit.questions.intervals import StandardErrors, detection_limit, require_level
from hofdkit.questions.plateaus import edge
from hofdkit.questions.response import Deterministic
from hofdkit.remarks.remark import Remark, Remarks, phrase
from hofdkit.remarks.wording import remark
from hofdkit.results.fit import Fit, Remarked
from hofdkit.results.noise import responses
from hofdkit.results.record import Record
from hofdkit.runtime.threads import serial_blas

# An output at a threshold is not beyond it, though an exact fit may be by this much rounding.
_ROUNDING = 1e-7
# With fewer draws in an event, their chance alone moves its effects by over 0.03.
_FEWEST_DRAWS = 300


class EventFigures(Remarked):
    """The numbers of an `Event`, which adds their text and pictures.

    Attributes
    ----------
    above, below : float or None
        The thresholds, in the units of the output's column.
    probability : float
        That of the event under the fit's law, noise included.
    """

    def __init__(self, fit: Fit, above: float | None, below: float | None) -> None:
        self.above, self.below = read_thresholds(above, below)
        self.fit, self._record = fit, fit._record
        self._estimates: dict[Question | None, Estimate | None] = {}
        self._errors: dict[Question | None, StandardErrors] = {}
        with serial_blas():
            (response,) = responses(self._record)
            chance = Chance(response, *_clear_of_plateaus(self._record, self.above, self.below))
            population = self._record.population(response.inputs, "`event`")
            self._draws = EventDraws.near_rarer(chance, population)
            odds = self._estimated(None)
            self.probability = self._probability(-inf if odds is None else float(odds.values[0]))
            self._remarks = Remarks((), tuple(self._doubts()))
        for message in self._remarks.warnings:
            warnings.warn(message, HofdkitWarning, stacklevel=3)

    @property
    def name(self) -> str:
        """The event in signs, such as "stress > 250"."""
        output = self._record.output_name
        if self.below is None:
            return f"{output} > {self.above:g}"
        return ("" if self.above is None else f"{self.above:g} < ") + f"{output} < {self.below:g}"

    @property
    def is_certain(self) -> bool:
        """Whether it never or always happens, so that it has no effects."""
        return self._estimates[None] is None

    @property
    def remarks(self) -> Remarks:
        return self._remarks

    def interval(
        self, level: float = 0.95, *, executor: Executor | Any = None
    ) -> tuple[float, float]:
        """Give a confidence interval for the probability, from the fit's 20 refits.

        If the event never or always happens, it is the binomial bound that the runs give.

        Parameters
        ----------
        level : float, default 0.95
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Where the refits run. It does not change the result.
        """
        require_level(level)
        if (odds := self._estimates[None]) is None:
            ends = -inf, float(scipy.special.logit(1 - (1 - level) ** (1 / self.fit.rows_used)))
        else:
            (ends,) = bounds_of(odds, partial(self._resampled, None), level, executor)
        low, high = sorted(map(self._probability, ends))
        return low, high

    def first_order_effects(self, groups: Mapping[str, Iterable[str]] | None = None) -> Effects:
        """As `Decomposition.first_order_effects`, for whether the event happens."""
        return self._effects("first_order", groups)

    def unique_effects(self, groups: Mapping[str, Iterable[str]] | None = None) -> Effects:
        """As `Decomposition.unique_effects`, for whether the event happens."""
        return self._effects("unique", groups)

    def shapley_effects(self, groups: Mapping[str, Iterable[str]] | None = None) -> Effects:
        """As `Decomposition.shapley_effects`, for whether the event happens."""
        return self._effects("shapley", groups)

    def _effects(self, kind: str, groups: Any) -> Effects:
        question = kind, read_groups(groups, self.fit.names)
        if (estimate := None if self.is_certain else self._estimated(question)) is None:
            raise InputError(self._certainty())
        names = [name for name, _ in question[1]]
        return Effects(names, estimate, partial(self._resampled, question))

    def _probability(self, log_odds: float) -> float:
        return float(scipy.special.expit(-log_odds if self._draws.chance.is_opposite else log_odds))

    def _estimated(self, question: Question | None) -> Estimate | None:
        if question not in self._estimates:
            inquiry = EventInquiry(self._draws, (), self._record.runner(), question)
            with serial_blas():
                self._estimates[question] = inquiry.estimate(self._draws.population)
        return self._estimates[question]

    def _resampled(self, question: Question | None, executor: Executor | None) -> StandardErrors:
        record, estimate = self._record, self._estimates[question]
        assert estimate is not None
        if question not in self._errors:
            with serial_blas():
                decomposer = record.replicated("An interval", executor)
                workspace, repeats = decomposer.workspace, responses(record, decomposer)
                inputs = sorted({*decomposer.inputs, *self._draws.chance.inputs})
                runs = decomposer.setup.dataset.columns, decomposer.emulation.output.values
                self._errors[question] = drawn_errors(
                    EventInquiry(self._draws, repeats, workspace.runner, question),
                    *(estimate, decomposer, record.shares, inputs),
                    unseen=self._draws.chance.shortfall(*runs) if question is None else 0.0,
                    limit=detection_limit(workspace, record.shares),
                )
        return self._errors[question]

    def _certainty(self) -> Remark:
        how = "always" if self._draws.chance.is_opposite else "never"
        return remark("certain_event", event=self.name, how=how)

    def _doubts(self) -> Iterator[str]:
        record, draws, extent = self._record, self._draws, self._record.extent
        if self.is_certain:
            yield self._certainty()
        elif draws.population.rows is not None and draws.counted() is None:
            yield remark("event_beyond_rows")
        elif draws.effective_size < _FEWEST_DRAWS:
            yield remark("scattered_event", n=round(draws.effective_size))
        given_ends = self.above, self.below
        ends = zip(given_ends, standard_ends(record, *given_ends), strict=True)
        for given, end in ends if record.link != "logit" else ():
            if given is None or not isfinite(end):
                continue
            if extent is not None and not extent[0] <= _fitted(record, given) <= extent[1]:
                low, high = np.exp(extent) if record.is_log else extent
                yield remark("threshold_beyond_runs", threshold=given, low=low, high=high)
            elif share := plateau_share(*self._outputs_and_errors(), end):
                yield remark("threshold_on_plateau", threshold=given, share=share)

    def _outputs_and_errors(self) -> tuple[Any, Any]:
        """Return those of the runs or, for a loaded fit, of draws that stand in for them."""
        record, sampler = self._record, self._draws.population.sampler
        if record.setup is None:
            rows = sampler.rows(np.random.default_rng(0).random((4096, sampler.width)))
            # Noise would blur any plateau.
            is_sharp = isinstance(self._draws.chance.response, Deterministic)
            error = is_sharp * record.standard_spread * sqrt(max(1 - record.cross_validated(), 0))
            return record.decomposed.function.predict(rows), error
        setup, emulation = record.require_runs("`event`")
        y = emulation.output.values
        return y, abs(y - emulation.unseen(setup.dataset.columns))


def read_thresholds(above: Any, below: Any) -> tuple[float | None, float | None]:
    """Check the arguments of `event`."""
    if above is None and below is None:
        raise InputError(phrase("An event needs a threshold. Give {@above}, {@below} or both."))
    for name, value in {"above": above, "below": below}.items():
        is_number = isinstance(value, Real) and not isinstance(value, bool) and not isnan(value)
        if not (value is None or is_number):
            raise InputError(f"{name}={value!r} is not a number. Give one in the output's units.")
    if above is not None and below is not None and above >= below:
        cause = (
            "No output is both {@above=} and {@below=}. For one outside that range, swap the two: "
            "the effects are the same, and the probability is 1 less the one given."
        )
        raise InputError(phrase(cause, above=float(above), below=float(below)))
    return None if above is None else float(above), None if below is None else float(below)


def standard_ends(record: Record, above: float | None, below: float | None) -> tuple[float, float]:
    """Return an event's lower and upper ends in the standard units of a fit."""
    low = -inf if above is None else (_fitted(record, above) - record.centre) / record.scale
    high = inf if below is None else (_fitted(record, below) - record.centre) / record.scale
    return low, high


def _clear_of_plateaus(
    record: Record, above: float | None, below: float | None
) -> tuple[float, float]:
    (low, high), plateaus = standard_ends(record, above, below), record.plateaus
    rounding = _ROUNDING * record.standard_spread
    low = edge(low, plateaus, True, rounding) if isfinite(low) else low
    high = edge(high, plateaus, False, rounding) if isfinite(high) else high
    return low + rounding, max(high - rounding, low + rounding)


def _fitted(record: Record, value: float) -> float:
    return value if not record.is_log else log(value) if value > 0 else -inf
