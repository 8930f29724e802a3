"""Cross-validating the whole search, and choosing its finish and its stopping point."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.fitting.atoms import inputs_of
from hofdkit.fitting.design import Design
from hofdkit.fitting.dictionary import Dictionary
from hofdkit.fitting.expansion import Expansion
from hofdkit.fitting.folds import FOLDS
from hofdkit.fitting.knobs import K
from hofdkit.fitting.learning import Finish, Learned, allowed_finishes, learn
from hofdkit.fitting.options import Family
from hofdkit.fitting.orthogonal import is_whole
from hofdkit.fitting.sample import Sample
from hofdkit.fitting.screening import Screen
from hofdkit.fitting.survey import Survey
from hofdkit.fitting.working_set import Fits, empty_fit

_HeldOut = dict[Finish, tuple[Fits, Floats]]


@dataclass(frozen=True)
class Choice:
    """A finish and a position on its path. A position of −∞ is the empty fit."""

    finish: Finish
    position: float

    def fit(self, learned: Learned) -> Fits:
        """Return the fit that this choice makes."""
        if self.position == -np.inf:
            return empty_fit(learned.dictionary.grammar.order)
        fits = learned.fits[self.finish]
        return fits.take(int(fits.steps_at(np.array([self.position]))[0]))


@dataclass(frozen=True)
class Outcome:
    """What a search found.

    Attributes
    ----------
    expansion : Expansion
        The fitted function. Its components are orthogonal only if the dictionary's atoms were.
    choice : Choice
    atoms : ndarray of shape (k, order)
        Those kept.
    families : mapping from input to Family
        For the inputs that got a close look.
    held_out : ndarray of shape (rows searched,) or None
        Cross-validated predictions, where the search needed or was asked for them.
    """

    expansion: Expansion
    choice: Choice
    atoms: Ints
    families: Mapping[int, Family]
    held_out: Floats | None


class Search:
    """Fits any number of outputs on one design. Outputs (n,) have a variance near 1."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.survey = Survey(design.searched)
        self.final_survey = (
            self.survey if design.searched.n == design.n else Survey(design.everything)
        )
        self._finishes = allowed_finishes(design.options)
        if not (is_whole(self.survey) and design.options.stop == "cp"):
            self.survey.prepare()

    def run(self, y: Floats, cross_validate: bool = False) -> Outcome:
        """Search, cross-validating where there is a choice to make or where that is asked for."""
        rows, runner = self.survey.rows, self.design.runner
        searched = y[rows.chosen]
        if cross_validate or self.design.options.stop == "cv" or len(self._finishes) > 1:
            whole: list[Learned] = []

            def run_fold(fold: int) -> _HeldOut:
                if fold < 0:
                    whole.append(self._learn(searched, True))
                    return {}
                return self._hold_out(searched, rows.folds == fold)

            folds = runner.map(run_fold, range(-1, FOLDS), "cross-validation")[1:]
            learned = whole[0]
            choice, held_out = self._choose(learned, folds, searched)
        else:
            learned = self._learn(searched, True)
            choice, held_out = Choice(self._finishes[0], np.inf), None

        fit = choice.fit(learned)
        if self.final_survey is not self.survey:
            # More rows can show what fewer could not, so an empty fit gets another chance.
            final = choice if len(fit.atoms) else Choice(self._finishes[0], 0.0)
            settled = {i: learned.dictionary.families[i] for i in inputs_of(fit.atoms)}, fit.atoms
            sample = Sample.of(self.final_survey.rows, y)
            learned = learn(self.final_survey, sample, [final.finish], settled)
            fit = final.fit(learned)
        dictionary = learned.dictionary
        return Outcome(dictionary.expansion(fit), choice, fit.atoms, dictionary.families, held_out)

    def repeat(self, y: Floats, training: Bools, choice: Choice) -> Expansion:
        """Search again on some of the searched rows, for a finish and a stop already chosen."""
        rows = self.survey.rows
        learned = learn(self.survey, Sample.of(rows, y[rows.chosen], training), [choice.finish])
        return learned.dictionary.expansion(choice.fit(learned))

    def close_screen(self) -> Screen:
        """Return the screen with which a search of few inputs starts."""
        rows = self.survey.rows
        return Dictionary(self.survey, Sample.of(rows, np.zeros(rows.n)), {}).screen

    def _learn(self, y: Floats, training: Bools | bool) -> Learned:
        return learn(self.survey, Sample.of(self.survey.rows, y, training), self._finishes)

    def _hold_out(self, y: Floats, held: Bools) -> _HeldOut:
        learned, rows = self._learn(y, ~held), np.flatnonzero(held)
        return {
            finish: (fits, learned.dictionary.predict(fits, rows))
            for finish, fits in learned.fits.items()
        }

    def _choose(self, learned: Learned, folds: list[_HeldOut], y: Floats) -> tuple[Choice, Floats]:
        """Return the best choice, and predictions (n,) that this choosing does not flatter."""
        rows = self.survey.rows
        choices = [Choice(self._finishes[0], -np.inf)]
        choices += [Choice(f, at) for f, fits in learned.fits.items() for at in fits.positions]
        sizes = np.concatenate(
            [[0], *((fits.coefficients != 0).sum(axis=1) for fits in learned.fits.values())]
        )
        predictions = np.empty((len(choices), rows.n))
        for fold, results in enumerate(folds):
            held = rows.folds == fold
            mean = np.full((1, held.sum()), np.average(y[~held], weights=rows.weights[~held]))
            paths = [
                values[fits.steps_at(learned.fits[f].positions)]
                for f, (fits, values) in results.items()
            ]
            predictions[:, held] = np.concatenate([mean, *paths])
        if self.design.options.stop != "cv":
            choices, sizes, predictions = choices[1:], sizes[1:], predictions[1:]

        losses = (predictions - y) ** 2
        if K.get("debug"):
            e = losses @ rows.weights / rows.weights.sum()
            j = 8 + np.argmin(e[8:]) if len(e) > 8 else 0
            print(
                "  cv",
                np.round(e[:8], 5),
                sizes[:8],
                "shrink",
                round(e[j], 5),
                sizes[j],
                choices[j].position,
            )
        held_out = np.empty(rows.n)
        for fold in range(FOLDS):
            held = rows.folds == fold
            held_out[held] = predictions[_simplest_good(losses, rows.weights * ~held, sizes), held]
        return choices[_simplest_good(losses, rows.weights, sizes)], held_out


def _simplest_good(losses: Floats, weights: Floats, sizes: Floats) -> int:
    """Return the sparsest choice whose losses (choices, n) are not clearly worse than the best."""
    weights = weights / weights.sum()
    errors = losses @ weights
    best = int(np.argmin(errors))
    excess = errors - errors[best]
    doubt = np.sqrt((losses - losses[best] - excess[:, None]) ** 2 @ weights**2)
    # Keeping nothing gets more benefit of the doubt, so that noise is not taken for a finding.
    good = excess <= np.where(sizes == 0, 1.0, K["se"]) * doubt + 1e-13
    candidates = np.flatnonzero(good)
    return int(candidates[np.lexsort([errors[candidates].round(13), sizes[candidates]])[0]])
