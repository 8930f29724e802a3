"""All that a result holds."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import isnan
from typing import Any
from warnings import warn

from hofdkit.analysis import intervals
from hofdkit.analysis.convergence import Convergence, converge
from hofdkit.analysis.effects.estimate import estimate_effects
from hofdkit.analysis.effects.mapping import Effects, Question
from hofdkit.analysis.health import fit_warnings
from hofdkit.analysis.indices import Shares
from hofdkit.analysis.redundancy import redundancy_warnings
from hofdkit.analysis.rivals import disagreement
from hofdkit.analysis.setup import Setup
from hofdkit.data.encoding import Encoding
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.laws.stated.law import InputLaw, law_of_runs
from hofdkit.remarks import Remarks
from hofdkit.results.diagnostics import Diagnostics, diagnose
from hofdkit.runtime.executors import map_on
from hofdkit.runtime.threads import Runner, serial_blas
from hofdkit.surrogate.expansion import Expansion
from hofdkit.surrogate.validation import Surrogate, fit_surrogate, held_out_r2, repeatable
from hofdkit.surrogate.workspace import Workspace
from hofdkit.wording import remark


@dataclass
class Record:
    """A fitted decomposition. The costly parts are None until first used.

    Attributes
    ----------
    standard : Expansion
        With orthogonal components. The output is `centre` + `scale` × this function.
    variance : float
        Of the output, in its own units.
    is_log : bool
        Whether that is the logarithm of the output's column.
    setup, surrogate
        What gives the original rows, and the search on them. A saved file leaves these out.
    saved_law : InputLaw or None
        What a saved file has in place of the setup's.
    main_effects : list of Expansion
        Those of the repeats behind the standard errors, for bands.
    """

    encodings: tuple[Encoding, ...]
    output_name: str
    order: int
    standard: Expansion
    shares: Shares
    variance: float
    rows_used: int
    rows_omitted: int
    remarks: Remarks
    settings: Mapping[str, Any]
    centre: float = 0.0
    scale: float = 1.0
    is_log: bool = False
    setup: Callable[[], Setup] | None = None
    surrogate: Surrogate | None = None
    saved_law: InputLaw | None = None
    r2: float | None = None
    diagnostics: Diagnostics | None = None
    standard_errors: intervals.StandardErrors | None = None
    main_effects: list[Expansion] = field(default_factory=list)
    convergence: Convergence | None = None
    effects: dict[Question, Effects] = field(default_factory=dict)

    @classmethod
    def of(
        cls, name: str, setup: Setup, surrogate: Surrogate, expansion: Expansion, shares: Shares
    ) -> "Record":
        """Gather a new fit, which `appraise` completes."""
        dataset, output, options = setup.dataset, surrogate.output, setup.options
        is_log = name in options.logs
        return cls(
            encodings=dataset.encodings,
            output_name=name,
            order=len(dataset.encodings) if options.finds_order else options.order,
            standard=expansion,
            shares=shares,
            variance=shares.variance * output.scale * output.scale,
            rows_used=len(output.values),
            rows_omitted=dataset.omitted,
            remarks=Remarks(dataset.remarks.notes + (remark("logarithm_of_output"),) * is_log),
            settings=options.settings,
            centre=output.centre,
            scale=output.scale,
            is_log=is_log,
            setup=setup.itself,
            surrogate=surrogate,
        )

    @cached_property
    def expansion(self) -> Expansion:
        """The components in the units of the output."""
        return self.standard.scaled(self.scale, self.centre)

    @property
    def law(self) -> InputLaw:
        if self.saved_law is not None:
            return self.saved_law
        setup, _ = self.require_runs("`law`")
        return setup.stated or law_of_runs(setup.dataset)

    @property
    def is_saturated(self) -> bool:
        """Whether the fit uses up its runs, and leaves none to judge it by."""
        return self.r2 is not None and isnan(self.r2)

    @property
    def has_extras(self) -> bool:
        """Whether anything has been computed that took more fits or regressions."""
        return bool(self.standard_errors or self.convergence or self.effects)

    def require_runs(self, purpose: str) -> tuple[Setup, Surrogate]:
        """Return the original rows and the search, or say that a loaded fit lacks them."""
        if self.setup is None or self.surrogate is None:
            raise InputError(
                f"{purpose} needs the original rows, which a saved fit does not hold. Call "
                "hofdkit.decompose on them again, or pickle the fit to keep its rows with it. "
                "Intervals and effects are saved if they were computed before `save`."
            )
        return self.setup(), self.surrogate

    def appraise(self, workspace: Workspace) -> None:
        """Set the held-out R², if there are held-out predictions, and the warnings."""
        setup, surrogate = self.require_runs("A new fit")
        if surrogate.held_out is not None:
            self.r2 = held_out_r2(workspace.searched, surrogate)
        own = fit_warnings(setup, surrogate.output.values, self.standard, self.shares, self.r2)
        own += filter(
            None, [disagreement(workspace, surrogate, self.shares, setup.law is not None)]
        )
        self.remarks = Remarks(self.remarks.notes, (*workspace.shared(redundancy_warnings), *own))

    def cross_validated(self) -> float:
        """Return the held-out R²."""
        if self.r2 is None:
            (setup, surrogate), earlier = self.require_runs("`r2`"), self.remarks.warnings
            with serial_blas():
                workspace = setup.workspace(setup.options.runner())
                held_out = fit_surrogate(workspace, surrogate.output, cross_validate=True).held_out
                self.surrogate = replace(surrogate, held_out=held_out)
                self.appraise(workspace)
            # Held-out error can reveal an overfit, which is news only if nothing said so before.
            if len(self.remarks.warnings) > len(earlier):
                for message in set(self.remarks.warnings) - set(earlier):
                    warn(message, HofdkitWarning, stacklevel=3)
        assert self.r2 is not None
        return self.r2

    def diagnosed(self) -> Diagnostics:
        if self.diagnostics is None:
            setup, surrogate = self.require_runs("`diagnostics`")
            with serial_blas():
                workspace = setup.workspace(setup.options.runner())
                self.diagnostics = diagnose(workspace, surrogate, self.shares.departure)
        return self.diagnostics

    def resampled(self, executor: Executor | None = None) -> intervals.StandardErrors:
        if self.standard_errors is None:
            setup, surrogate = self.require_runs("`intervals`")
            if self.is_saturated:
                raise InputError(remark("saturated", n=self.rows_used))
            numbers, runner = range(-1, intervals.REPEATS), setup.options.runner()
            with serial_blas():
                surrogate = repeatable(workspace := setup.workspace(runner), surrogate)
                fit = workspace, setup, surrogate
                if executor is None:
                    resample = partial(intervals.resample, *fit)
                    repeats = runner.map(resample, numbers, "intervals", threads=workspace.is_heavy)
                else:
                    prepare = partial(_resampler, setup, surrogate)
                    repeats = map_on(executor, prepare, numbers, runner, "intervals")
                parts = self.standard, self.shares, [own.shares for own in repeats]
                self.main_effects = [own.main_effects for own in repeats]
                self.standard_errors = intervals.standard_errors(*fit, *parts)
        return self.standard_errors

    def converged(self) -> Convergence:
        if self.convergence is None:
            (setup, _), r2 = self.require_runs("`convergence`"), self.cross_validated()
            assert self.surrogate is not None
            with serial_blas():
                workspace = setup.workspace(setup.options.runner())
                surrogate = repeatable(workspace, self.surrogate)
                self.convergence = converge(workspace, setup, surrogate, self.shares, r2)
        return self.convergence

    def estimated(self, question: Question) -> Effects:
        if question not in self.effects:
            setup, _ = self.require_runs(f"`{question[0]}_effects`")
            decomposed = self.standard, self.shares
            with serial_blas():
                self.effects[question] = estimate_effects(question, setup, *decomposed)
        return self.effects[question]


def _resampler(setup: Setup, surrogate: Surrogate) -> Callable[[int], intervals.Repeat]:
    """Prepare an executor's worker to repeat the search."""
    return partial(intervals.resample, setup.workspace(Runner()), setup, surrogate)
