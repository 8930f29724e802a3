"""The result of `decompose_outputs`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hofdkit.analysis.terms import Constant, NamedTerm, NameMap, TermMap, UnknownTermError
from hofdkit.arrays import Floats
from hofdkit.decomposition import Decomposition
from hofdkit.errors import listing, suggestion
from hofdkit.outputs import text
from hofdkit.report.text import with_remarks

if TYPE_CHECKING:
    import pandas as pd

    from hofdkit.report.plots import OutputPlots

_MOST_MESSAGES = 5


class Decompositions(Mapping[str, Decomposition]):
    """A read-only mapping from each output's name to its decomposition, in the order of Y.

    `hofdkit.decompose_outputs` makes it. The overall indices weigh each output by its variance,
    so they suit outputs in the same units.
    """

    def __init__(
        self,
        output_names: tuple[str, ...],
        shape: tuple[int, ...],
        fits: Mapping[str, Decomposition],
        skipped: Mapping[str, str],
        failures: tuple[str, ...],
    ) -> None:
        self._output_names, self._shape, self._failures = output_names, shape, failures
        self._fits = {name: fits[name] for name in output_names if name in fits}
        self._skipped = {name: skipped[name] for name in output_names if name in skipped}
        self._first = next(iter(self._fits.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        state = self._output_names, self._shape, self._fits, self._skipped, self._failures
        return Decompositions, state

    def __getitem__(self, key: str) -> Decomposition:
        name = str(key)
        if name in self._skipped:
            raise UnknownTermError(f"Output {name!r} was skipped. {self._skipped[name]}")
        if name not in self._fits:
            raise UnknownTermError(f"{key!r} is not an output. {suggestion(name, self._fits)}")
        return self._fits[name]

    def __contains__(self, key: object) -> bool:
        return str(key) in self._fits

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the inputs, in column order."""
        return self._first.names

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of all outputs, skipped ones included, in the order of Y."""
        return self._output_names

    @property
    def skipped(self) -> Mapping[str, str]:
        """For each output that could not be decomposed, the reason."""
        return NameMap(self._skipped)

    @cached_property
    def indices(self) -> TermMap[float]:
        """Each term's share of the summed variance of the outputs, largest first."""
        totals = self._overall("indices")
        return self._by_term({t: totals[t] for t in sorted(totals, key=lambda t: -totals[t])})

    @cached_property
    def structural(self) -> TermMap[float]:
        """The part of each overall index that is the components' own variance."""
        return self._by_term({**self.indices, **self._overall("structural")})

    @cached_property
    def correlative(self) -> TermMap[float]:
        """The part of each overall index that is covariance with other components."""
        return self._by_term({**self.indices, **self._overall("correlative")})

    @cached_property
    def summed_indices(self) -> Mapping[str, float]:
        """For every input, the sum of the overall indices of the terms that contain it."""
        return NameMap(self._overall("summed_indices"))

    @property
    def unexplained(self) -> float:
        """One less the sum of the overall indices."""
        return 1 - sum(self.indices.values(), 0.0)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was done to the tables, such as failed runs left out."""
        notes = {name: fit.notes for name, fit in self.items()}
        if self._failures:
            # The note on failed runs stands for the first note of each such fit.
            fewest = min(fit.rows_omitted for fit in self.values())
            for name, fit in self.items():
                notes[name] = fit.notes[fit.rows_omitted > fewest :]
        return (*self._failures, *_gathered(notes, "notes"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Skipped outputs, and the first few reasons for doubt. Each fit holds all of its own."""
        skipped: tuple[str, ...] = ()
        if self._skipped:
            name, reason = next(iter(self._skipped.items()))
            lead = f"See `skipped` for each reason. For {name!r}: " * (len(self._skipped) > 1)
            skipped = (f"Skipped the output {listing(self._skipped, 5)}. {lead}{reason}",)
        return *skipped, *_gathered({name: fit.warnings for name, fit in self.items()}, "warnings")

    @property
    def plot(self) -> "OutputPlots":
        """The figures of these fits. They need matplotlib."""
        from hofdkit.report.plots import OutputPlots

        return OutputPlots(self)

    def to_array(self, term: NamedTerm | str) -> Floats:
        """Return one term's index at every output.

        Parameters
        ----------
        term : str or tuple of str

        Returns
        -------
        ndarray of the shape of one run's outputs
            With NaN for a skipped output.
        """
        values = {name: fit.indices[term] for name, fit in self.items()}
        return np.reshape([values.get(name, np.nan) for name in self._output_names], self._shape)

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with one row for each term of each output.

        Returns
        -------
        pandas.DataFrame
            With the column `output`, and those of `Decomposition.to_frame`.
        """
        import pandas as pd

        frames = {name: fit.to_frame() for name, fit in self.items() if fit.indices}
        table = pd.concat(frames or {"": self._first.to_frame()}, names=["output", None])
        return table.reset_index("output").reset_index(drop=True)

    def summary(self) -> str:
        """Return the printed tables, without notes and warnings."""
        return text.summary(self, self._weights)

    def __str__(self) -> str:
        return with_remarks(self.summary(), self.notes, self.warnings)

    __repr__ = __str__

    @cached_property
    def _weights(self) -> dict[str, float]:
        """Each output's share of the summed variance, computed so that no square overflows."""
        records = [fit._record for fit in self.values()]
        scales = np.array([r.require_evidence("Weighing").output.scale for r in records])
        variances = (scales / scales.max()) ** 2 * [r.shares.variance for r in records]
        return dict(zip(self, (variances / variances.sum()).tolist(), strict=True))

    def _overall(self, part: str) -> dict[Any, float]:
        totals: dict[Any, float] = defaultdict(float)
        for name, fit in self.items():
            for key, value in getattr(fit, part).items():
                totals[key] += self._weights[name] * value
        return dict(totals)

    def _by_term(self, values: Mapping[NamedTerm, float]) -> TermMap[float]:
        return TermMap(values, self.names, self._first._record.order, Constant(0.0))


def _gathered(messages: Mapping[str, tuple[str, ...]], attribute: str) -> list[str]:
    """Say each message once, with the outputs that it concerns, the most widespread first."""
    owners = defaultdict(list)
    for name, own in messages.items():
        for message in own:
            owners[message].append(name)
    ranked = sorted(owners, key=lambda message: -len(owners[message]))
    lines = [
        message
        if len(owners[message]) == len(messages)
        else f"For {listing(owners[message], 3)}: {message}"
        for message in ranked[:_MOST_MESSAGES]
    ]
    if others := dict.fromkeys(name for m in ranked[_MOST_MESSAGES:] for name in owners[m]):
        lines.append(f"There are more {attribute} for {listing(others, 3)}: see those fits.")
    return lines
