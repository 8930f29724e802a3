"""All that a result holds."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from warnings import warn

from hofdkit.analysis import intervals
from hofdkit.analysis.effects.estimate import estimate_effects
from hofdkit.analysis.effects.mapping import Effects, Question
from hofdkit.analysis.health import fit_warnings
from hofdkit.analysis.indices import Shares
from hofdkit.arrays import Floats
from hofdkit.data.encoding import Encoding
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.results.diagnostics import Diagnostics, diagnose
from hofdkit.results.study import Analysis, Output, Setup, Study
from hofdkit.runtime.executors import map_on
from hofdkit.runtime.threads import Runner, serial_blas
from hofdkit.surrogate.expansion import Expansion


@dataclass(frozen=True)
class Evidence:
    """The original rows and the search on them. A saved file leaves these out."""

    setup: Setup
    output: Output
    analysis: Analysis
    workers: int | None
    progress: bool | None

    def runner(self) -> Runner:
        return Runner(self.workers, self.progress)

    @contextmanager
    def study(self) -> Iterator[Study]:
        """Rebuild the shared work, which is too large to keep with a result."""
        with serial_blas():
            yield Study(self.setup, self.runner())

    def resampler(self) -> Callable[[int], Shares]:
        """Prepare an executor's worker to repeat the search."""
        return partial(intervals.resample, Study(self.setup, Runner()), self.output, self.analysis)


@dataclass
class Record:
    """A fitted decomposition. The costly parts are None until first used.

    Attributes
    ----------
    expansion : Expansion
        With orthogonal components, in the units of the output.
    variance : float
        Of the output, in its own units.
    held_out : ndarray of shape (rows searched,) or None
        Cross-validated predictions in standard units.
    """

    encodings: tuple[Encoding, ...]
    output_name: str
    order: int
    expansion: Expansion
    shares: Shares
    variance: float
    rows_used: int
    rows_omitted: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    settings: Mapping[str, Any]
    evidence: Evidence | None = None
    held_out: Floats | None = None
    r2: float | None = None
    diagnostics: Diagnostics | None = None
    standard_errors: intervals.StandardErrors | None = None
    effects: dict[Question, Effects] = field(default_factory=dict)

    def require_evidence(self, purpose: str) -> Evidence:
        """Return the original rows, or say that a loaded fit lacks them."""
        if self.evidence is None:
            raise InputError(
                f"{purpose} needs the original rows, which a saved fit does not hold. Call "
                "hofdkit.decompose on them again, or pickle the fit to keep its rows with it. "
                "Intervals and effects are saved if they were computed before `save`."
            )
        return self.evidence

    def cross_validated(self) -> Floats:
        """Return the held-out predictions."""
        if self.held_out is None:
            evidence = self.require_evidence("Cross-validation")
            with evidence.study() as study:
                held_out = study.search.run(evidence.output.values, cross_validate=True).held_out
                assert held_out is not None
                self.r2 = study.r2(evidence.output, held_out)
                earlier = self.warnings
                self.warnings = _warnings(study, evidence.output, evidence.analysis, self.r2)
            self.held_out = held_out
            # Held-out error can reveal an overfit, which is news only if nothing said so before.
            if len(self.warnings) > len(earlier):
                for message in set(self.warnings) - set(earlier):
                    warn(message, HofdkitWarning, stacklevel=4)
        return self.held_out

    def held_out_r2(self) -> float:
        if self.r2 is None:
            self.cross_validated()
        assert self.r2 is not None
        return self.r2

    def diagnosed(self) -> Diagnostics:
        if self.diagnostics is None:
            evidence = self.require_evidence("`diagnostics`")
            with evidence.study() as study:
                self.diagnostics = diagnose(study, evidence.analysis)
        return self.diagnostics

    def resampled(self, executor: Executor | None = None) -> intervals.StandardErrors:
        if self.standard_errors is None:
            evidence = self.require_evidence("`intervals`")
            numbers = range(-1, intervals.REPEATS)
            with evidence.study() as study:
                arguments, runner = (study, evidence.output, evidence.analysis), study.design.runner
                if executor is None:
                    resample = partial(intervals.resample, *arguments)
                    repeats = runner.map(
                        resample, numbers, "intervals", threads=study.search.is_heavy
                    )
                else:
                    repeats = map_on(executor, evidence.resampler, numbers, runner, "intervals")
                self.standard_errors = intervals.standard_errors(*arguments, repeats)
        return self.standard_errors

    def estimated(self, question: Question) -> Effects:
        if question not in self.effects:
            evidence = self.require_evidence(f"`{question[0]}_effects`")
            with serial_blas():
                self.effects[question] = estimate_effects(
                    question, evidence.setup, evidence.analysis, evidence.runner()
                )
        return self.effects[question]


def _warnings(
    study: Study, output: Output, analysis: Analysis, r2: float | None
) -> tuple[str, ...]:
    return (*study.dependence_warnings, *fit_warnings(study.setup, output, analysis, r2))


def _bypass_note(setup: Setup, analysis: Analysis) -> tuple[str, ...]:
    if analysis.outcome.choice.finish != "ridge" or setup.options.settings["selector"] == "boost":
        return ()
    return (
        f"The selector {setup.options.selector_label!r} plays no part in this fit, because "
        "held-out error preferred ridge regression. Set `refit` to insist on the selector.",
    )


def record_output(
    study: Study, y: Floats, name: str, workers: int | None, progress: bool | None
) -> Record:
    """Analyse one output y (n,), given on the study's usable rows."""
    setup, inputs = study.setup, study.setup.inputs
    output = Output.of(y, inputs.weights)
    analysis = study.analyse(output)
    held_out = analysis.outcome.held_out
    r2 = None if held_out is None else study.r2(output, held_out)
    return Record(
        encodings=inputs.encodings,
        output_name=name,
        order=setup.options.order,
        expansion=analysis.expansion.scaled(output.scale, output.centre),
        shares=analysis.shares,
        variance=analysis.shares.variance * output.scale * output.scale,
        rows_used=len(y),
        rows_omitted=inputs.omitted,
        notes=(*inputs.notes, *_bypass_note(setup, analysis)),
        warnings=_warnings(study, output, analysis, r2),
        settings=setup.options.settings,
        evidence=Evidence(setup, output, analysis, workers, progress),
        held_out=held_out,
        r2=r2,
    )
