"""Cross-validating each emulator, and making their weighted mean with the expansion."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hofdkit import thresholds
from hofdkit.arrays import Floats
from hofdkit.data.folds import FOLDS
from hofdkit.data.outputs import Output
from hofdkit.emulation.blend import Blend, Ensemble
from hofdkit.emulation.emulation import Emulation
from hofdkit.emulation.training import Trainer
from hofdkit.emulation.weighting import stacked_residuals, stacking_weights
from hofdkit.errors import InputError, PluginError
from hofdkit.options import Candidate
from hofdkit.surrogate.validation import Surrogate, fit_surrogate
from hofdkit.surrogate.workspace import Workspace
from hofdkit.wording import remark

_TRIAL_FOLDS = 2


class _Tried(NamedTuple):
    """An emulator's fit in each fold, and their held-out residuals (n,)."""

    members: list[Ensemble]
    residuals: Floats


def emulate(workspace: Workspace, output: Output, cross_validate: bool = False) -> Emulation:
    """Fit the expansion, and then the emulators unless it leaves them nothing to gain."""
    options, searched = workspace.options, workspace.searched
    surrogate = fit_surrogate(workspace, output, cross_validate or bool(options.emulators))
    alone = Emulation(surrogate, surrogate.expansion, surrogate.held_out)
    if not options.emulators:
        return alone
    if surrogate.choice.strategy.validates_itself:
        notes = (remark("array_not_emulated"),) * (options.settings["emulator"] != "auto")
        return replace(alone, notes=notes)
    if options.blends_expansion and alone.error(searched) < thresholds.EXACT_ERROR:
        return alone

    assert surrogate.held_out is not None
    trainer = Trainer(searched, output.values[searched.chosen])
    contest = _Stack(trainer, surrogate, trainer.y - surrogate.held_out)
    for number, candidate in enumerate(options.emulators):
        contest.enter(number, candidate)
    return replace(contest.result() or alone, notes=tuple(contest.notes))


class _Stack:
    """The emulators that have been cross-validated, by their place in the options."""

    def __init__(self, trainer: Trainer, surrogate: Surrogate, residuals: Floats) -> None:
        self._trainer, self._surrogate, self._searched = trainer, surrogate, trainer.searched
        self._weights = self._searched.weights / self._searched.weights.sum()
        self._variance = self._mean_square(trainer.y - self._weights @ trainer.y)
        # The expansion's residuals, if it takes part.
        self._own = [residuals] * self._searched.options.blends_expansion
        self._tried: dict[int, _Tried] = {}
        self.notes: list[str] = []

    def enter(self, number: int, candidate: Candidate) -> None:
        """Cross-validate an emulator, unless its first folds show that it would get no weight."""
        folds, trainer = self._searched.folds, self._trainer
        residuals = np.zeros(len(folds))
        codings = [trainer.codings(own) for own in self._surrogate.fold_inputs]
        if not all(codings) or not trainer.codings(self._surrogate.expansion.inputs):
            self.notes += [remark("nothing_screened", emulator=candidate.label)] * (not self._own)
            return

        def run(fold: int) -> Ensemble:
            held = folds == fold
            member = trainer.fit(candidate, codings[fold], ~held, number, fold)
            residuals[held] = trainer.y[held] - trainer.predict(member, held)
            return member

        try:
            members = self._searched.runner.map(run, range(_TRIAL_FOLDS), candidate.label)
            others = (self._mean_square(own * (folds < _TRIAL_FOLDS)) for own in self._residuals())
            is_hopeless = self._mean_square(residuals) > thresholds.HOPELESS * min(
                others, default=np.inf
            )
            if not is_hopeless:
                members += self._searched.runner.map(
                    run, range(_TRIAL_FOLDS, FOLDS), candidate.label
                )
                self._tried[number] = _Tried(members, residuals)
            self._require_bounded(residuals, "held-out")
        except (PluginError, InputError) as error:
            self._leave_out(number, error)

    def result(self) -> Emulation | None:
        """Return the weighted mean, or None if the expansion is all of it."""
        finished: dict[int, Ensemble] = {}
        while self._tried:
            residuals = np.array(self._residuals())
            shares = stacking_weights(residuals, self._weights)
            chosen = {k: share for k, share in zip(self._tried, shares, strict=False) if share}
            held_out = stacked_residuals(residuals, self._weights, self._searched.folds)
            if not chosen or not self._beats_mean(held_out):
                labels = [self._searched.options.emulators[k].label for k in chosen]
                self.notes += [remark("idle_emulators", emulators=labels)] * (not self._own)
                return None
            for number in chosen.keys() - finished.keys():
                try:
                    finished[number] = self._finish(number)
                except (PluginError, InputError) as error:
                    self._leave_out(number, error)
            if chosen.keys() <= finished.keys():
                ensembles = tuple(replace(finished[k], weight=float(w)) for k, w in chosen.items())
                share = float(shares[-1]) if self._own else 0.0
                expansions = (self._surrogate.expansion.scaled(share, 0.0),) * (share > 0)
                blend = Blend(ensembles, expansions)
                predicted = self._trainer.y - held_out
                return Emulation(self._surrogate, blend, predicted, ensembles, share)
        return None

    def _residuals(self) -> list[Floats]:
        return [*(own.residuals for own in self._tried.values()), *self._own]

    def _finish(self, number: int) -> Ensemble:
        """Fit to all the rows: from the folds' fits, where the emulator can resume them."""
        members, trainer = self._tried[number].members, self._trainer
        candidate, every = members[0].candidate, np.ones(self._searched.n, bool)
        codings = trainer.codings(self._surrogate.expansion.inputs)

        def run(k: int) -> Ensemble:
            if can_resume and members[k].inputs == [own.input for own in codings]:
                return trainer.resume(members[k], number, FOLDS + k)
            return trainer.fit(candidate, codings, every, number, FOLDS + k)

        can_resume = hasattr(candidate.emulator, "resume")
        count = (
            min(max(getattr(candidate.emulator, "members", FOLDS), 1), FOLDS) if can_resume else 1
        )
        final = self._searched.runner.map(run, range(count), candidate.label)
        ensemble = replace(final[0], states=tuple(own.states[0] for own in final))
        self._require_bounded(trainer.y - trainer.predict(ensemble, every), "own")
        trainer.probe(ensemble)
        return ensemble

    def _beats_mean(self, residuals: Floats) -> bool:
        """Whether the gain is beyond chance, or else the expansion has found something too."""
        gains = (self._trainer.y - self._weights @ self._trainer.y) ** 2 - residuals**2
        by_group = np.bincount(
            self._searched.groups, self._weights * (gains - self._weights @ gains)
        )
        errors = 0.0 if self._surrogate.expansion.terms else thresholds.EMULATED_ERRORS
        return bool(self._weights @ gains > errors * np.sqrt(by_group @ by_group))

    def _require_bounded(self, residuals: Floats, rows: str) -> None:
        if (ratio := self._mean_square(residuals) / self._variance) > thresholds.DIVERGED:
            raise PluginError(
                f"It diverged: on its {rows} runs, its squared error is {ratio:.2g} times the "
                "output's variance."
            )

    def _leave_out(self, number: int, error: Exception) -> None:
        self._tried.pop(number, None)
        label = self._searched.options.emulators[number].label
        self.notes.append(remark("failed_emulator", emulator=label, cause=str(error)))

    def _mean_square(self, residuals: Floats) -> float:
        return float(self._weights @ residuals**2)
