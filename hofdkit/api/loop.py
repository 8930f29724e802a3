"""The loop of `study`: run a batch, fit, and choose the next."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import ceil, inf, isnan
from typing import Any

import numpy as np

from hofdkit.api.pipeline import fit_one
from hofdkit.api.results import Decomposition
from hofdkit.dataset.columns import split_columns
from hofdkit.dataset.dataset import FEWEST_ROWS
from hofdkit.driving.batches import Batches, table_of
from hofdkit.driving.log import Run
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.laws.first_runs import first_runs

# A study that may stop early adds this part of its runs at a time.
_GROWTH = 0.4
# Each batch learns from the last, but holds up the workers while its slowest run ends.
_BATCHES, _FEWEST_A_BATCH = 4, 10


@dataclass(frozen=True)
class Loop:
    """A study. Each batch follows from the runs before it, so a record can be carried on.

    Attributes
    ----------
    given : mapping
        Every option of its fits, with its law as `inputs`.
    name : str
        Of the output.
    event : (above, below) or None
    """

    batches: Batches
    given: Mapping[str, Any]
    name: str
    event: tuple[float | None, float | None] | None
    width: float | None

    def run(self, batch: int | None) -> Decomposition:
        """Make the runs that the log lacks, and return the fit of all."""
        batches, log, start = self.batches, self.batches.log, 0
        budget = batches.budget
        for end in self._ends(budget, batch):
            numbers = [k for k in range(start, min(end, budget - log.wasted)) if k not in log.runs]
            fit = self._fit_if_possible(log.before(start)) if numbers else None
            if fit is not None and len(log.runs) == start and self._is_narrow(fit):
                return fit
            if numbers:
                inputs = self._inputs(fit, start, end - start)
                planned = [Run(k, inputs[k - start], fit is not None) for k in numbers]
                batches.run(planned, f"runs {start + 1} to {end} of {budget}")
            if all(isnan(run.output) for run in log.runs.values()):
                error = batches.error or InputError("The model gave NaN or infinity.")
                error.add_note(f"All {len(log.runs)} runs of the first batch failed.")
                raise error
            start = end
        return self._fit(log.before(inf))

    def _ends(self, budget: int, batch: int | None) -> Iterator[int]:
        """Yield the number of runs after each batch."""
        yield (end := self.batches.log.first)
        usual = max(ceil((budget - end) / _BATCHES), _FEWEST_A_BATCH)
        while end < budget:
            end = min(end + (batch or (ceil(_GROWTH * end) if self.width else usual)), budget)
            yield end

    def _inputs(self, fit: Decomposition | None, start: int, n: int) -> list[tuple[Any, ...]]:
        """Choose n runs, or fill the space further while there is no fit to go by."""
        if fit is None:
            columns = first_runs(
                self.given["inputs"], n, np.random.default_rng([self.given["rng"], start])
            )
        else:
            with _quietly():
                rows = fit.suggest(
                    n, event=self.event and fit.event(*self.event), rng=self.given["rng"]
                )
            columns = [own.values for own in split_columns(rows, "X")]
        return list(zip(*(own.tolist() for own in columns), strict=True))

    def _fit_if_possible(self, runs: Sequence[Run]) -> Decomposition | None:
        outputs = [run.output for run in runs if not isnan(run.output)]
        return self._fit(runs) if len(outputs) >= FEWEST_ROWS and len(set(outputs)) > 1 else None

    def _fit(self, runs: Sequence[Run]) -> Decomposition:
        y = {self.name: np.array([run.output for run in runs])}
        given = {**self.given, "chosen": np.array([run.is_chosen for run in runs])}
        with _quietly():
            return fit_one(table_of(runs, self.batches.rows), y, given)

    def _is_narrow(self, fit: Decomposition) -> bool:
        if self.width is None:
            return False
        with _quietly():
            event = self.event and fit.event(*self.event)
            if event is not None and event.is_certain:
                return False
            bounds = (event or fit).unique_effects().intervals().values()
        return all(high - low < self.width for low, high in bounds)


def _quietly() -> AbstractContextManager[None]:
    """The doubts about an early fit are no news: more runs are on their way."""
    return warnings.catch_warnings(action="ignore", category=HofdkitWarning)
