"""Cross-validating each emulator, and making their weighted mean with the expansion."""

from dataclasses import replace
from functools import partial

import numpy as np

from hofdkit.arrays import Bools, Floats
from hofdkit.dataset.folds import FOLDS
from hofdkit.dataset.outputs import Output
from hofdkit.emulation.blend import Blend, Ensemble
from hofdkit.emulation.emulation import Emulation
from hofdkit.emulation.training import Trainer
from hofdkit.emulation.weighting import may_get_weight, mean_residuals, mean_weights
from hofdkit.errors import InputError, PluginError
from hofdkit.expansion.validation import EXACT_ERROR, SearchResult, fit_expansion
from hofdkit.expansion.workspace import Workspace
from hofdkit.options.checked import Candidate
from hofdkit.remarks.wording import remark

# One that mostly errs by this many times the output's variance has diverged, and is not just poor.
DIVERGED = 10
# A member that leaves the output's range by this part of it is far off, as the mean would not be.
HELD_OUT_REACH = 0.25
# Where the expansion finds nothing, emulators must beat the mean by this many standard errors.
EMULATED_ERRORS = 2.0
_TRIAL_FOLDS = 2


def emulate(workspace: Workspace, output: Output, cross_validate: bool = False) -> Emulation:
    """Fit the expansion, and then the emulators unless it leaves them nothing to gain."""
    options, searched = workspace.options, workspace.searched
    search = fit_expansion(workspace, output, cross_validate or bool(options.emulators))
    alone = Emulation(search, search.expansion, search.held_out)
    if not options.emulators:
        return alone
    if search.choice.strategy.validates_itself:
        notes = (remark("array_not_emulated"),) * (options.settings["emulator"] != "auto")
        return replace(alone, notes=notes)
    if options.blends_expansion and alone.error(searched) < EXACT_ERROR:
        return alone

    assert search.held_out is not None
    trainer = Trainer(searched, output)
    validation = _CrossValidation(trainer, search, trainer.y - search.held_out)
    # The networks come last and win most often. Once they are known, others can give up early.
    for number, candidate in reversed(list(enumerate(options.emulators))):
        validation.enter(number, candidate)
    return replace(validation.result() or alone, notes=tuple(validation.notes))


class _CrossValidation:
    """The held-out residuals (n,) of each emulator, by its place in the options."""

    def __init__(self, trainer: Trainer, search: SearchResult, residuals: Floats) -> None:
        self._trainer, self._search, self._searched = trainer, search, trainer.searched
        self._weights = self._searched.weights / self._searched.weights.sum()
        self._variance = self._mean_square(trainer.y - self._weights @ trainer.y)
        # The expansion's residuals, if it takes part. It would not keep within an output's limits.
        self._blends = self._searched.options.blends_expansion
        self._own = [residuals] * (self._blends and search.output.link == "identity")
        self._tried: dict[int, Floats] = {}
        self.notes: list[str] = []

    def enter(self, number: int, candidate: Candidate) -> None:
        """Cross-validate an emulator, unless its first folds show that it would get no weight."""
        folds, trainer = self._searched.folds, self._trainer
        residuals, options = np.zeros(len(folds)), self._searched.options
        codings = [trainer.codings(own) for own in self._search.fold_inputs]
        if not all(codings) or not trainer.codings(self._search.expansion.inputs):
            self.notes += [remark("nothing_screened", emulator=candidate.label)] * (
                not self._blends
            )
            return

        def run(fold: int) -> None:
            held = folds == fold
            member = trainer.fit(
                candidate, codings[fold], ~held, options.generator(15, number, fold)
            )
            residuals[held] = self._residuals_of(member, held)

        try:
            self._searched.runner.map(run, range(_TRIAL_FOLDS), candidate.label)
            least = min(map(self._mean_square, self._residuals()), default=np.inf)
            if may_get_weight(self._mean_square(residuals), least):
                self._searched.runner.map(run, range(_TRIAL_FOLDS, FOLDS), candidate.label)
                self._tried = dict(sorted({**self._tried, number: residuals}.items()))
        except (PluginError, InputError) as error:
            self._leave_out(number, error)

    def result(self) -> Emulation | None:
        """Return the weighted mean, or None if the expansion is all of it."""
        fitted: dict[int, Ensemble] = {}
        while self._tried:
            residuals = np.array(self._residuals())
            shares = mean_weights(residuals, self._weights)
            chosen = {k: share for k, share in zip(self._tried, shares, strict=False) if share}
            held_out = mean_residuals(residuals, self._weights, self._searched.folds)
            if not chosen or not self._beats_mean(held_out):
                labels = [self._searched.options.emulators[k].label for k in chosen]
                self.notes += [remark("idle_emulators", emulators=labels)] * (not self._blends)
                return None
            for number in chosen.keys() - fitted.keys():
                try:
                    fitted[number] = self._fit_to_all(number)
                except (PluginError, InputError) as error:
                    self._leave_out(number, error)
            if chosen.keys() <= fitted.keys():
                ensembles = tuple(replace(fitted[k], weight=float(w)) for k, w in chosen.items())
                share = float(shares[-1]) if self._own else 0.0
                # Chance chose the expansion among those that predict alike, so all have a part.
                equals = self._search.expansion, *(own for own, _ in self._search.alternatives)
                expansions = tuple(own.scaled(share / len(equals), 0.0) for own in equals if share)
                blend = Blend(ensembles, expansions)
                predicted = self._trainer.y - held_out
                return Emulation(self._search, blend, predicted, ensembles, share)
        return None

    def _residuals(self) -> list[Floats]:
        return [*self._tried.values(), *self._own]

    def _fit_to_all(self, number: int) -> Ensemble:
        """Fit the members to all the rows. Like an expansion's last fit, that needs no `rng`."""
        trainer, candidate = self._trainer, self._searched.options.emulators[number]
        codings, every = (
            trainer.codings(self._search.expansion.inputs),
            np.ones(len(trainer.y), bool),
        )
        seeds = map(np.random.default_rng, range(getattr(candidate.emulator, "members", 1)))
        fit = partial(trainer.fit, candidate, codings, every)
        final = self._searched.runner.map(fit, seeds, candidate.label)
        ensemble = replace(final[0], states=tuple(own.states[0] for own in final))
        self._residuals_of(ensemble, every)
        trainer.probe(ensemble)
        return ensemble

    def _beats_mean(self, residuals: Floats) -> bool:
        """Whether the gain is beyond chance, or else the expansion has found something too."""
        gains = (self._trainer.y - self._weights @ self._trainer.y) ** 2 - residuals**2
        by_group = np.bincount(
            self._searched.groups, self._weights * (gains - self._weights @ gains)
        )
        if self._search.expansion.terms and self._search.output.link != "identity":
            return True
        errors = 0.0 if self._search.expansion.terms else EMULATED_ERRORS
        return bool(self._weights @ gains > errors * np.sqrt(by_group @ by_group))

    def _residuals_of(self, ensemble: Ensemble, among: Bools) -> Floats:
        """Return those (m,) on some rows (n,), unless they show that the fit has diverged.

        One member can be far off at a run where the trimmed mean of five is not. So for judging
        that mean, predictions are held near the range of the output.
        """
        y, predicted = self._trainer.y, self._trainer.predict(ensemble, among)
        if (ratio := np.median((y[among] - predicted) ** 2) / self._variance) > DIVERGED:
            raise PluginError(
                f"It diverged: it mostly errs by {ratio:.2g} times the output's variance."
            )
        margin = HELD_OUT_REACH * np.ptp(y)
        return np.asarray(y[among] - predicted.clip(y.min() - margin, y.max() + margin))

    def _leave_out(self, number: int, error: Exception) -> None:
        self._tried.pop(number, None)
        label = self._searched.options.emulators[number].label
        self.notes.append(remark("failed_emulator", emulator=label, cause=str(error)))

    def _mean_square(self, residuals: Floats) -> float:
        return float(self._weights @ residuals**2)
