"""Cross-validating the whole search, and choosing its finish and its stopping point."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.data.folds import FOLDS, copy_groups
from hofdkit.options import Family
from hofdkit.surrogate.bases import Design
from hofdkit.surrogate.expansion import Expansion
from hofdkit.surrogate.screening import Screen
from hofdkit.surrogate.search.dictionary import Dictionary
from hofdkit.surrogate.search.orthogonal import is_whole
from hofdkit.surrogate.search.refitting import CLEAN
from hofdkit.surrogate.search.sample import Sample
from hofdkit.surrogate.search.working_set import Fits, empty_fit
from hofdkit.surrogate.strategies.protocol import Finish, Learned, allowed_finishes, learn
from hofdkit.surrogate.strategies.ridge import Smoother
from hofdkit.surrogate.survey import Survey

# A fit that gains less than this share on the mean must do so beyond much doubt.
_FAINT = 0.2


@dataclass(frozen=True)
class Choice:
    """A finish and a position on its path. A position of −∞ is the empty fit."""

    finish: Finish
    position: float

    def fit(self, learned: Learned) -> Fits:
        """Return the fit that this choice makes."""
        if self.position == -np.inf:
            return empty_fit(learned.dictionary.grammar.order)
        return learned.fits.at(self.position)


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


@dataclass(frozen=True)
class _Validated:
    """One finish on all searched rows, and held-out predictions (s, n) for each of its fits.

    `folds` holds the bases and the fits that each fold ended with.
    """

    learned: Learned
    predictions: Floats
    folds: list[tuple[Mapping[int, Family], Fits]]


class Search:
    """Fits any number of outputs on one design. Outputs (n,) have a variance near 1."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.survey = Survey(design.searched)
        is_thinned = design.searched.n < design.n
        self.final_survey = Survey(design.everything) if is_thinned else self.survey
        # A small search is mostly Python, so threads would only queue for the GIL.
        self.is_heavy = design.n * max(len(design.varying), 10) > 20_000
        self._smoother = Smoother(self.survey)
        self._finishes = allowed_finishes(design.options)
        if not (is_whole(self.survey) and design.options.stop == "cp"):
            self.survey.prepare()

    def run(self, y: Floats, cross_validate: bool = False) -> Outcome:
        """Search, cross-validating where there is a choice to make or where that is asked for."""
        options, searched = self.design.options, y[self.survey.rows.chosen]
        if cross_validate or options.stop == "cv" or len(self._finishes) > 1:
            validated = self._validate(searched, self._finishes)
            if self._wants_ridge(validated, searched):
                self._smoother.prepare()
                validated |= self._validate(searched, ["ridge"])
            choice, held_out = self._choose(validated, searched)
            learned = self._unstuck(validated[choice.finish], choice, searched, held_out)
            del validated
        else:
            choice, held_out = Choice(self._finishes[0], np.inf), None
            learned = self._learn(searched, None, self._finishes)[choice.finish]

        fit = choice.fit(learned)
        if self.final_survey is not self.survey:
            if not len(fit.atoms) and "refit" in self._finishes:
                # More rows can show what fewer could not, so an empty fit gets another chance.
                choice = Choice("refit", 0.0)
            learned = self._learn_on_all_rows(y, choice.finish, learned.dictionary.families, fit)
            fit = choice.fit(learned)
        expansion = learned.dictionary.expansion(fit)
        return Outcome(expansion, choice, fit.atoms, learned.dictionary.families, held_out)

    def repeat(self, y: Floats, training: Bools, choice: Choice) -> Expansion:
        """Search again on some of the searched rows, for a finish and a stop already chosen."""
        learned = self._learn(y[self.survey.rows.chosen], training, [choice.finish])[choice.finish]
        return learned.dictionary.expansion(choice.fit(learned))

    def close_screen(self) -> Screen:
        """Return the screen with which a search of few inputs starts."""
        rows = self.survey.rows
        return Dictionary(self.survey, Sample.of(rows, np.zeros(rows.n)), {}).screen

    def _learn(
        self,
        y: Floats,
        training: Bools | None,
        finishes: Collection[Finish],
        fold: int | None = None,
    ) -> dict[Finish, Learned]:
        sample = Sample.of(self.survey.rows, y, training)
        if "ridge" in finishes:
            return {"ridge": Learned(*self._smoother.fit(sample, fold))}
        return learn(self.survey, sample, finishes)

    def _learn_on_all_rows(
        self, y: Floats, finish: Finish, families: Mapping[int, Family], fit: Fits
    ) -> Learned:
        sample = Sample.of(self.final_survey.rows, y)
        if finish == "ridge":
            return Learned(*Smoother(self.final_survey).fit(sample))
        return learn(self.final_survey, sample, [finish], (families, fit.atoms))[finish]

    def _validate(self, y: Floats, finishes: Collection[Finish]) -> dict[Finish, _Validated]:
        folds = self.survey.rows.folds
        whole: dict[Finish, Learned] = {}

        def run_fold(fold: int) -> dict[Finish, tuple[Mapping[int, Family], Fits, Floats]]:
            # No row is in fold −1, which therefore trains on them all.
            learned = self._learn(y, folds != fold, finishes, fold)
            held = np.flatnonzero(folds == fold)
            if fold < 0:
                whole.update(learned)
                return {}
            return {
                f: (own.dictionary.families, own.fits, own.dictionary.predict(own.fits, held))
                for f, own in learned.items()
            }

        runner, folds_and_all = self.design.runner, range(-1, FOLDS)
        results = runner.map(run_fold, folds_and_all, "cross-validation", threads=self.is_heavy)[1:]
        validated = {}
        for finish, learned in whole.items():
            predictions = np.empty((len(learned.fits.positions), len(y)))
            for fold, result in enumerate(results):
                _, fits, values = result[finish]
                predictions[:, folds == fold] = values[fits.steps_at(learned.fits.positions)]
            validated[finish] = _Validated(learned, predictions, [r[finish][:2] for r in results])
        return validated

    def _unstuck(self, own: _Validated, choice: Choice, y: Floats, held_out: Floats) -> Learned:
        """Start again from each fold's fit, if the search on all rows ended far worse than they.

        The held-out error would otherwise describe a better fit than the one returned.
        """

        def rss(learned: Learned) -> float:
            return sample.mean_square(learned.dictionary.residual(choice.fit(learned)))

        sample, best = own.learned.dictionary.sample, own.learned
        expected = sample.mean_square((y - held_out) / sample.scale)
        if (
            choice.finish == "ridge"
            or choice.position == -np.inf
            or rss(best) < 1.5 * expected + 1e-6
        ):
            return best
        for families, fits in own.folds:
            settled = families, fits.at(choice.position).atoms
            other = learn(self.survey, sample, self._finishes, settled)[choice.finish]
            best = min(best, other, key=rss)
        return best

    def _wants_ridge(self, validated: dict[Finish, _Validated], y: Floats) -> bool:
        options, weights = self.design.options, self.survey.rows.weights
        if options.refit is not None or options.stop != "cv" or options.orthogonal:
            return False
        errors = (validated["refit"].predictions - y) ** 2 @ weights / weights.sum()
        return self._smoother.is_possible and errors.min() > CLEAN

    def _choose(self, validated: dict[Finish, _Validated], y: Floats) -> tuple[Choice, Floats]:
        """Return the best choice, and predictions (n,) that this choosing does not flatter."""
        rows = self.survey.rows
        choices, sizes, paths = [], [], []
        if self.design.options.stop == "cv":
            totals, masses = (np.bincount(rows.folds, w) for w in (rows.weights * y, rows.weights))
            means = (totals.sum() - totals) / (masses.sum() - masses)
            choices.append(Choice(self._finishes[0], -np.inf))
            sizes.append(0)
            paths.append(means[None, rows.folds])
        for finish, own in validated.items():
            choices += [Choice(finish, position) for position in own.learned.fits.positions]
            sizes += np.count_nonzero(own.learned.fits.coefficients, axis=1).tolist()
            paths.append(own.predictions)
        predictions = np.concatenate(paths)
        # Copies of a row are one piece of evidence.
        copies = copy_groups(rows.groups, y)
        first = np.unique(copies, return_index=True)[1]
        weights = np.bincount(copies, rows.weights).astype(float)
        losses = (predictions.take(first, axis=1) - y[first]) ** 2

        held_out = np.empty(rows.n)
        for fold in range(FOLDS):
            held = rows.folds == fold
            chosen = _simplest_good(losses, weights * ~held[first], sizes)
            held_out[held] = predictions[chosen, held]
        return choices[_simplest_good(losses, weights, sizes)], held_out


def _simplest_good(losses: Floats, weights: Floats, sizes: list[int]) -> int:
    """Return the sparsest choice whose losses (choices, n) are not clearly worse than the best."""
    weights, atoms = weights / weights.sum(), np.array(sizes)
    errors = losses @ weights
    best = int(np.argmin(errors))
    excess = errors - errors[best]
    doubt = np.sqrt((losses - losses[best] - excess[:, None]) ** 2 @ weights**2)
    # Keeping nothing gets more benefit of the doubt, so that noise is not taken for a finding.
    benefit = np.where(atoms > 0, 0.5, np.where(excess < _FAINT * errors, 1.5, 1.0))
    good = np.flatnonzero(excess <= benefit * doubt + 1e-13)
    return int(good[np.lexsort([errors[good].round(13), atoms[good]])[0]])
