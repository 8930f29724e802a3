"""The numbers that `value_of_information` gives."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from hofdkit.decomposition import replicates
from hofdkit.decomposition.decomposing import Decomposer
from hofdkit.decomposition.terms import NameMap
from hofdkit.emulation.blend import Blend, Predictor
from hofdkit.laws.stated.law import InputLaw
from hofdkit.questions.doubt import drawn_errors
from hofdkit.questions.effects.mapping import bounds_of
from hofdkit.questions.groups import Groups
from hofdkit.questions.information import InformationInquiry
from hofdkit.questions.intervals import StandardErrors
from hofdkit.remarks.remark import Remarks
from hofdkit.results.fit import Fit, Remarked
from hofdkit.runtime.threads import serial_blas


class InformationFigures(NameMap[float], Remarked):
    """The numbers of an `InformationValue`, which adds their text and pictures.

    Attributes
    ----------
    overall : float
        The EVPI: what it is worth to know all the inputs.
    best : str
        The option with the highest mean net benefit, which is the choice without more knowledge.
    losses, chances : mapping from option to float
        How much less each gives on average than that one, and how likely each is to be the best.
    fits : mapping from option to Decomposition
        The fit of what each option gains over one of them, unless that is a constant.
    """

    def __init__(self, gains: Mapping[str, Fit | float], groups: Groups, remarks: Remarks) -> None:
        self.fits = NameMap({name: own for name, own in gains.items() if isinstance(own, Fit)})
        self._gains = [own._record if isinstance(own, Fit) else own for own in gains.values()]
        self._leader = max(self.fits.values(), key=lambda fit: fit.variance)._record
        self._groups, self._remarks = groups, remarks
        self._errors: StandardErrors | None = None
        functions = self._functions(None)
        with serial_blas():
            population = self._leader.population(_inputs([functions]), "")
            inquiry = InformationInquiry(groups, [functions], self._leader.runner())
            self._estimate, (means, chances) = (
                inquiry.estimate(population),
                inquiry.options(population),
            )
        *values, self.overall = self._estimate.values.tolist()
        super().__init__({name: value for (name, _), value in zip(groups, values, strict=True)})
        self.best = list(gains)[int(means.argmax())]
        self.losses = NameMap(dict(zip(gains, (means.max() - means).tolist(), strict=True)))
        self.chances = NameMap(dict(zip(gains, chances.tolist(), strict=True)))

    @property
    def law(self) -> InputLaw:
        """The law of the inputs that the values are taken under."""
        return self._leader.law

    @property
    def remarks(self) -> Remarks:
        return self._remarks

    def intervals(
        self, level: float = 0.95, *, executor: Executor | Any = None
    ) -> Mapping[str, tuple[float, float]]:
        """Give a confidence interval for each input or group, from 20 refits of each difference.

        Parameters
        ----------
        level : float, default 0.95
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Where the refits run. It does not change the result.
        """
        return NameMap(dict(zip(self, self._bounds(level, executor), strict=False)))

    def overall_interval(
        self, level: float = 0.95, *, executor: Executor | Any = None
    ) -> tuple[float, float]:
        """Give that of `overall`, in the same way."""
        return self._bounds(level, executor)[-1]

    def _bounds(self, level: float, executor: Any) -> list[tuple[float, float]]:
        bounds = bounds_of(self._estimate, self._resampled, level, executor)
        return [(max(low, 0.0), high) for low, high in bounds]

    def _functions(self, place: int | None) -> list[Predictor]:
        """Return each option's gain in the output's units: by the fit, or by one replicate."""
        return [
            Blend((), (), own)
            if isinstance(own, float)
            else own.function
            if place is None
            else own.replicates[place].scaled(own.scale, own.centre)
            for own in self._gains
        ]

    def _resampled(self, executor: Executor | None) -> StandardErrors:
        if self._errors is None:
            with serial_blas():
                records = [fit._record for fit in self.fits.values()]
                # The difference that is the least sure decides how far the spread is widened.
                decomposer = max(
                    (own.replicated("`intervals`", executor) for own in records), key=_doubt
                )
                gains = [self._functions(place) for place in range(len(replicates.NUMBERS))]
                inquiry = InformationInquiry(self._groups, gains, decomposer.workspace.runner)
                found = self._estimate, decomposer, self._leader.shares, _inputs(gains)
                self._errors = drawn_errors(inquiry, *found)
        return self._errors


def _doubt(decomposer: Decomposer) -> float:
    return replicates.inflation(decomposer.workspace, decomposer.emulation, False)


def _inputs(gains: Sequence[Sequence[Predictor]]) -> list[int]:
    return sorted({i for functions in gains for own in functions for i in own.inputs})
