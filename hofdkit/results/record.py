"""All that a result holds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import inf, isnan, sqrt
from typing import Any
from warnings import warn

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.checks.ambiguity import disagreement
from hofdkit.checks.health import fit_warnings
from hofdkit.checks.redundancy import redundancy_warnings
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.encoding import Encoding
from hofdkit.dataset.outputs import Output
from hofdkit.decomposition import replicates
from hofdkit.decomposition.decomposing import Decomposed, Decomposer
from hofdkit.decomposition.indices import Shares
from hofdkit.decomposition.setup import Setup
from hofdkit.decomposition.terms import NamedTerm, PooledTerm
from hofdkit.emulation.blend import Blend
from hofdkit.emulation.emulation import Emulation
from hofdkit.emulation.fitting import emulate
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.expansion.atoms import Term
from hofdkit.expansion.expansion import Columns, Expansion
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.stated.law import InputLaw, law_of_runs
from hofdkit.laws.stated.margins import Observed
from hofdkit.questions import intervals
from hofdkit.questions.convergence import Convergence, converge
from hofdkit.questions.doubt import Estimate, Population
from hofdkit.questions.effects.estimate import Question
from hofdkit.questions.noise import noise_squares
from hofdkit.questions.plateaus import Plateau, find_plateaus
from hofdkit.remarks.remark import Remarks, phrase
from hofdkit.remarks.wording import remark
from hofdkit.results.diagnostics import Diagnostics, diagnose
from hofdkit.runtime.executors import map_on
from hofdkit.runtime.threads import Runner, serial_blas


@dataclass
class Record:
    """A fitted decomposition. The costly parts are None until first used.

    Attributes
    ----------
    standard : Expansion
        With orthogonal components. The output is `centre` + `scale` × this function.
    emulator : Blend or None
        In the same units. It is the fitted function, where that is more than the expansion.
    variance : float
        Of the output, in its own units.
    is_log : bool
        Whether that is the logarithm of the output's column.
    link : str
        As in `Output`.
    extent : (float, float) or None
        The range of the output in the runs, which an older file lacks.
    setup, emulation
        What gives the original rows, and what was fitted to them. A saved file leaves these out.
    saved_law, saved_noise, saved_plateaus
        What a saved file has in their place. The noise is a share of the variance.
    replicates : list of Expansion or Blend
        The refits behind every standard error.
    main_effects : list of Expansion
        Theirs, for bands.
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
    link: str = "identity"
    extent: tuple[float, float] | None = None
    setup: Callable[[], Setup] | None = None
    emulator: Blend | None = None
    emulation: Emulation | None = None
    saved_law: InputLaw | None = None
    saved_noise: float | None = None
    saved_plateaus: list[Plateau] = field(default_factory=list)
    noise_fit: "Record | None" = None
    r2: float | None = None
    diagnostics: Diagnostics | None = None
    standard_errors: intervals.StandardErrors | None = None
    replicates: list[Expansion | Blend] = field(default_factory=list)
    main_effects: list[Expansion] = field(default_factory=list)
    convergence: Convergence | None = None
    effects: dict[Question, Estimate] = field(default_factory=dict)
    effect_errors: dict[Question, intervals.StandardErrors] = field(default_factory=dict)

    @classmethod
    def fitted(
        cls, name: str, setup: Setup, workspace: Workspace, output: Output, validate: bool = False
    ) -> "Record":
        """Emulate an output, decompose that, and judge the result."""
        emulation = emulate(workspace, output, cross_validate=validate or setup.law is not None)
        return cls.of(name, setup, workspace, emulation)

    @classmethod
    def of(cls, name: str, setup: Setup, workspace: Workspace, emulation: Emulation) -> "Record":
        """Decompose an emulation, and judge the result."""
        fit = Decomposer(setup, workspace, emulation).decompose()
        dataset, output, options = setup.dataset, emulation.output, setup.options
        is_log, shares = name in options.output_logs, fit.shares
        notes = dataset.remarks.notes + (remark("logarithm_of_output"),) * is_log + emulation.notes
        notes += (remark("unconfirmed_law"),) * (setup.is_inferred and not options.infers_law)
        record = cls(
            encodings=dataset.encodings,
            output_name=name,
            order=len(dataset.encodings) if options.finds_order else options.order,
            standard=fit.expansion,
            shares=shares,
            variance=shares.variance * output.scale * output.scale,
            rows_used=len(output.values),
            rows_omitted=dataset.omitted,
            remarks=Remarks(notes),
            settings=options.settings,
            centre=output.centre,
            scale=output.scale,
            is_log=is_log,
            link=output.link,
            setup=setup.itself,
            emulator=fit.emulator,
            emulation=emulation,
        )
        record.appraise(workspace)
        return record

    @property
    def names(self) -> list[str]:
        return [encoding.name for encoding in self.encodings]

    @property
    def standard_spread(self) -> float:
        """The runs' standard deviation in the units of `standard`: 1, unless the fit was loaded."""
        if self.setup is not None:
            return 1.0
        spread = sqrt(self.variance / self.shares.variance)
        # A variance can be beyond the range of a float where the outputs are not.
        if not 0 < spread < inf and self.extent is not None:
            spread = (self.extent[1] - self.extent[0]) / 4
        return spread / self.scale

    def predict(self, columns: Columns) -> Floats:
        """Return the fitted function (n,) in the units of the output's column."""
        values = self.function.predict(columns)
        # Emulators keep within limits, but for rounding.
        if self.link != "identity" and "emulator" in self.settings:
            values = values.clip(*(self.extent or (0, None)))
        return np.exp(values) if self.is_log else values

    @cached_property
    def expansion(self) -> Expansion:
        """The components in the units of the output."""
        return self.standard.scaled(self.scale, self.centre)

    @cached_property
    def function(self) -> Expansion | Blend:
        """What predicts, in the units of the output."""
        return self.emulator.scaled(self.scale, self.centre) if self.emulator else self.expansion

    @property
    def decomposed(self) -> Decomposed:
        return Decomposed(self.standard, self.shares, self.emulator)

    def named(self, term: Term) -> NamedTerm:
        """Return a term by the names of its inputs."""
        return named(term, self.standard, self.encodings)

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
        """Whether anything has been computed that took more fits or draws."""
        return bool(self.standard_errors or self.convergence or self.effects)

    def require_runs(self, purpose: str) -> tuple[Setup, Emulation]:
        """Return the original rows and their fit, or say that a loaded fit lacks them."""
        if self.setup is None or self.emulation is None:
            raise InputError(
                f"{purpose} needs the original rows, which a saved fit does not hold. Call "
                "hofdkit.decompose on them again, or pickle the fit to keep its rows with it. "
                "The file has the fit's own effects and intervals that were computed before "
                "`save`, but not those of an event or of the noise."
            )
        return self.setup(), self.emulation

    def appraise(self, workspace: Workspace) -> None:
        """Set the held-out R², if there are held-out predictions, and the warnings."""
        (setup, emulation), searched = self.require_runs("A new fit"), workspace.searched
        if emulation.held_out is not None:
            self.r2 = emulation.r2(searched)
        residual = emulation.residual(searched) if self.emulator else None
        own = fit_warnings(setup, emulation.output.values, self.decomposed, self.r2, residual)
        own += filter(
            None, [disagreement(workspace, emulation, self.shares, setup.law is not None)]
        )
        self.remarks = Remarks(self.remarks.notes, (*workspace.shared(redundancy_warnings), *own))

    def cross_validated(self) -> float:
        """Return the held-out R²."""
        if self.r2 is None:
            (setup, emulation), earlier = self.require_runs("`r2`"), self.remarks.warnings
            with serial_blas():
                workspace = setup.workspace(setup.options.runner())
                held_out = emulate(workspace, emulation.output, cross_validate=True).held_out
                self.emulation = replace(emulation, held_out=held_out)
                self.appraise(workspace)
            # Held-out error can reveal an overfit, which is news only if nothing said so before.
            if len(self.remarks.warnings) > len(earlier):
                for message in set(self.remarks.warnings) - set(earlier):
                    warn(message, HofdkitWarning, stacklevel=3)
        assert self.r2 is not None
        return self.r2

    def diagnosed(self) -> Diagnostics:
        if self.diagnostics is None:
            setup, emulation = self.require_runs("`diagnostics`")
            with serial_blas():
                workspace = setup.workspace(setup.options.runner())
                self.diagnostics = diagnose(workspace, emulation, self.shares.departure)
        return self.diagnostics

    def resampled(self, executor: Executor | None = None) -> intervals.StandardErrors:
        if self.standard_errors is None:
            with serial_blas():
                decomposer = self.replicated("`intervals`", executor)
                workspace, fit = decomposer.workspace, self.decomposed
                repeats = workspace.runner.map(
                    lambda k: intervals.resample(decomposer, fit, k, self.replicates[k + 1]),
                    replicates.NUMBERS,
                    "intervals",
                    threads=decomposer.emulation.is_heavy(workspace),
                )
                self.main_effects = [own.main_effects for own in repeats]
                shares = [own.shares for own in repeats]
                self.standard_errors = intervals.standard_errors(decomposer, fit, shares)
        return self.standard_errors

    def converged(self) -> Convergence:
        if self.convergence is None:
            self.require_runs("`convergence`")
            r2 = self.cross_validated()
            with serial_blas():
                self.convergence = converge(*self._refittable("`convergence`"), self.decomposed, r2)
        return self.convergence

    def noise_squares(self) -> Floats | None:
        """Return the noise's variance (n,) at each run in standard units, if there is any noise."""
        self.cross_validated()
        setup, emulation = self.require_runs("`noise`")
        return noise_squares(setup.dataset, emulation)

    def noise_share(self) -> float | None:
        """Return the noise's share of the runs' variance, where that is known."""
        if self.setup is None or self.emulation is None:
            return self.saved_noise
        if self.emulation.is_mixed or self.emulation.is_given or self.link == "log":
            return None
        squares = self.noise_squares()
        return 0.0 if squares is None else _sample_mean(self.setup().dataset, squares)

    @cached_property
    def plateaus(self) -> list[Plateau]:
        """The values that many runs give exactly, in standard units."""
        if self.setup is not None and self.emulation is not None and self.link == "identity":
            is_noisy, columns = bool(self.noise_share()), self.setup().dataset.columns
            y, predicted = self.emulation.output.values, self.emulation.unseen(columns)
            return find_plateaus(columns, y, predicted, is_noisy)
        return self.saved_plateaus

    def drawing_setup(self, inputs: Iterable[int], purpose: str) -> Setup:
        """Return one that can draw these inputs, or say what a loaded fit lacks for that."""
        if self.setup is not None:
            return self.setup()
        law, needed = self.law, {self.names[i] for i in inputs}
        needed.update(*(own for own in law.dependent_sets if not needed.isdisjoint(own)))
        if rows := [n for n in self.names if n in needed and isinstance(law.margins[n], Observed)]:
            cause = (
                "{purpose} needs the original rows, which a saved fit does not hold: they are its "
                "law of {rows:list5}. Fit them again, pickle the fit to keep its rows with it, or "
                "give {@inputs} a distribution for each input before saving."
            )
            raise InputError(phrase(cause, purpose=purpose, rows=rows))
        return Setup.without_runs(self.encodings, law, needed)

    def population(self, inputs: Sequence[int], purpose: str) -> Population:
        return Population.of(self.drawing_setup(inputs, purpose), inputs, self.runner())

    def runner(self) -> Runner:
        return Runner(None, None) if self.setup is None else self.setup().options.runner()

    def _refittable(self, purpose: str) -> tuple[Setup, Workspace, Emulation]:
        setup, emulation = self.require_runs(purpose)
        workspace = setup.workspace(setup.options.runner())
        if emulation.is_mixed:
            # A sum of modes needs choices of its own, since a mode's would fit the output's noise.
            emulation = emulation.refitted_as(emulate(workspace, emulation.output))
        return setup, workspace, emulation

    def replicated(self, purpose: str, executor: Executor | None) -> Decomposer:
        """Make the replicates, unless they are there already."""
        setup, workspace, emulation = self._refittable(purpose)
        if self.is_saturated:
            raise InputError(remark("saturated", n=self.rows_used))
        numbers, runner = replicates.NUMBERS, workspace.runner
        if not self.replicates and executor is None:
            refit = partial(replicates.replicate, workspace, emulation)
            threads = emulation.is_heavy(workspace)
            self.replicates = runner.map(refit, numbers, "intervals", threads=threads)
        elif not self.replicates and executor is not None:
            prepare = partial(_replicator, setup, emulation)
            self.replicates = map_on(executor, prepare, numbers, runner, "intervals")
        return Decomposer(setup, workspace, emulation, self.replicates)


def _sample_mean(dataset: Dataset, values: Floats) -> float:
    is_sample = dataset.chosen is None or dataset.chosen.all() or ~dataset.chosen
    return float(np.average(values, weights=dataset.weights * is_sample))


def named(term: Term, expansion: Expansion, encodings: Sequence[Encoding]) -> NamedTerm:
    """Name a term. What is pooled among one input or two is that very term, and not many."""
    names = tuple(encodings[i].name for i in term)
    return PooledTerm(names) if len(term) > 2 and term not in expansion.terms else names


def _replicator(setup: Setup, emulation: Emulation) -> Callable[[int], Expansion | Blend]:
    """Prepare an executor's worker to make replicates."""
    return partial(replicates.replicate, setup.workspace(Runner()), emulation)
