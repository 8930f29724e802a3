"""Fitting a surrogate: cross-validating whole searches, and choosing a strategy and a stop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hofdkit import thresholds
from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.data.folds import FOLDS, copy_groups
from hofdkit.data.outputs import Output
from hofdkit.options import Family
from hofdkit.surrogate.expansion import Expansion
from hofdkit.surrogate.search.sample import Sample
from hofdkit.surrogate.search.working_set import Fits, empty_fit
from hofdkit.surrogate.strategies.choosing import allowed_strategies
from hofdkit.surrogate.strategies.protocol import Search, Settled, Strategy
from hofdkit.surrogate.workspace import Workspace


class Choice(NamedTuple):
    """A strategy and a position on its path. A position of −∞ is the empty fit."""

    strategy: Strategy
    position: float

    def fit(self, search: Search) -> Fits:
        if self.position == -np.inf:
            return empty_fit(search.dictionary.grammar.order)
        return search.fits.at(self.position)


@dataclass(frozen=True)
class Surrogate:
    """A function fitted to one output, in its standard units.

    Attributes
    ----------
    output : Output
    expansion : Expansion
        Its components are orthogonal only if the dictionary's atoms were.
    choice : Choice
    atoms : ndarray of shape (k, order)
        Those kept.
    families : mapping from input to Family
        For the inputs that got a close look.
    held_out : ndarray of shape (rows searched,) or None
        Cross-validated predictions, where the search needed or was asked for them.
    """

    output: Output
    expansion: Expansion
    choice: Choice
    atoms: Ints
    families: Mapping[int, Family]
    held_out: Floats | None


class _Validated(NamedTuple):
    """A search on all rows, held-out predictions (s, n) for its fits, and each fold's own end."""

    strategy: Strategy
    search: Search
    predictions: Floats
    folds: list[tuple[Mapping[int, Family], Fits]]


def fit_surrogate(workspace: Workspace, output: Output, cross_validate: bool = False) -> Surrogate:
    """Search, cross-validating where there is a choice to make or where that is asked for."""
    searched, options = workspace.searched, workspace.options
    strategies = allowed_strategies(options, workspace.bases.dataset)
    y, selecting = output.values[searched.chosen], [s for s in strategies if s.uses_selector]
    held_out: Floats | None
    needs_folds = cross_validate or options.cross_validates or len(strategies) > 1
    if needs_folds and not strategies[0].validates_itself:
        validated = _validate(searched, y, selecting)
        for other in strategies[len(selecting) :]:
            if other.competes(searched, _least_errors(searched, y, validated)):
                validated |= _validate(searched, y, [other])
        choice, held_out = _choose(searched, y, validated)
        search = _unstuck(validated[choice.strategy.finish], selecting, choice, y - held_out)
        del validated
    else:
        (search,) = _learn(searched, Sample.of(searched, y), strategies)
        choice, held_out = Choice(strategies[0], np.inf), search.held_out

    fit = choice.fit(search)
    if searched is not workspace:
        if not len(fit.atoms) and strategies[0].finish == "refit":
            # More rows can show what fewer could not, so an empty fit gets another chance.
            choice = Choice(strategies[0], 0.0)
        sample, settled = (
            Sample.of(workspace, output.values),
            (search.dictionary.families, fit.atoms),
        )
        (search,) = _learn(workspace, sample, [choice.strategy], settled)
        fit = choice.fit(search)
    expansion, families = search.dictionary.expansion(fit), search.dictionary.families
    return Surrogate(output, expansion, choice, fit.atoms, families, held_out)


def repeat_search(searched: Workspace, surrogate: Surrogate, training: Bools) -> Expansion:
    """Search again on some of the searched rows, with the strategy and the stop already chosen."""
    sample = Sample.of(searched, surrogate.output.values[searched.chosen], training)
    (search,) = _learn(searched, sample, [surrogate.choice.strategy])
    return search.dictionary.expansion(surrogate.choice.fit(search))


def held_out_error(searched: Workspace, surrogate: Surrogate, among: Bools | bool = True) -> float:
    """Return the mean squared held-out error on the searched rows, or on some of them."""
    assert surrogate.held_out is not None
    squares = (surrogate.output.values[searched.chosen] - surrogate.held_out) ** 2
    return float(np.average(squares, weights=searched.weights * among))


def held_out_r2(searched: Workspace, surrogate: Surrogate) -> float:
    """Return the share of the variance that the held-out predictions explain."""
    y, weights = surrogate.output.values[searched.chosen], searched.weights
    total = float(np.average((y - np.average(y, weights=weights)) ** 2, weights=weights))
    return 1 - held_out_error(searched, surrogate) / max(total, 1e-300)


def _learn(
    workspace: Workspace,
    sample: Sample,
    strategies: Sequence[Strategy],
    settled: Settled | None = None,
) -> list[Search]:
    """Run strategies in turn on one sample, each from where the last one ended."""
    searches = [strategies[0].begin(workspace, sample, settled)]
    for strategy in strategies:
        searches.append(strategy.fit(searches[-1]))
    return searches[1:]


def _validate(
    workspace: Workspace, y: Floats, strategies: Sequence[Strategy]
) -> dict[str, _Validated]:
    folds, whole = workspace.folds, []

    def run_fold(fold: int) -> list[tuple[Mapping[int, Family], Fits, Floats]]:
        searches = _learn(workspace, Sample.of(workspace, y, folds != fold, fold), strategies)
        if fold < 0:
            whole.extend(searches)
            return []
        held = np.flatnonzero(folds == fold)
        return [
            (s.dictionary.families, s.fits, s.dictionary.predict(s.fits, held)) for s in searches
        ]

    strategies[0].prepare(workspace)
    runner, threads = workspace.runner, workspace.is_heavy
    results = runner.map(run_fold, range(-1, FOLDS), "cross-validation", threads=threads)[1:]
    validated = {}
    for strategy, search, *own in zip(strategies, whole, *results, strict=True):
        predictions = np.empty((len(search.fits.positions), len(y)))
        for fold, (_, fits, values) in enumerate(own):
            predictions[:, folds == fold] = values[fits.steps_at(search.fits.positions)]
        validated[strategy.finish] = _Validated(strategy, search, predictions, [r[:2] for r in own])
    return validated


def _least_errors(
    workspace: Workspace, y: Floats, validated: Mapping[str, _Validated]
) -> dict[str, float]:
    weights = workspace.weights / workspace.weights.sum()
    return {name: ((own.predictions - y) ** 2 @ weights).min() for name, own in validated.items()}


def _unstuck(own: _Validated, selecting: list[Strategy], choice: Choice, errors: Floats) -> Search:
    """Start again from each fold's fit, if the search on all rows ended far worse than they.

    The held-out `errors` (n,) would otherwise describe a better fit than the one returned.
    """

    def rss(search: Search) -> float:
        return sample.mean_square(search.dictionary.residual(choice.fit(search)))

    best, sample = own.search, own.search.dictionary.sample
    limit = thresholds.STUCK_RATIO * sample.mean_square(errors / sample.scale) + 1e-6
    if choice.strategy.uses_selector and choice.position > -np.inf and rss(best) >= limit:
        for families, fits in own.folds:
            settled = families, fits.at(choice.position).atoms
            others = _learn(best.dictionary.workspace, sample, selecting, settled)
            best = min(best, others[selecting.index(choice.strategy)], key=rss)
    return best


def _choose(
    workspace: Workspace, y: Floats, validated: Mapping[str, _Validated]
) -> tuple[Choice, Floats]:
    """Return the best choice, and predictions (n,) that this choosing does not flatter."""
    folds, weights = workspace.folds, workspace.weights
    choices, sizes, paths = [], [], []
    if workspace.options.cross_validates:
        totals, masses = np.bincount(folds, weights * y), np.bincount(folds, weights)
        choices.append(Choice(next(iter(validated.values())).strategy, -np.inf))
        sizes.append(0)
        paths.append(((totals.sum() - totals) / (masses.sum() - masses))[None, folds])
    for own in validated.values():
        choices += [Choice(own.strategy, position) for position in own.search.fits.positions]
        sizes += np.count_nonzero(own.search.fits.coefficients, axis=1).tolist()
        paths.append(own.predictions)
    predictions = np.concatenate(paths)
    # The copies of a row are one piece of evidence, and so is a block.
    has_blocks = workspace.grammar.between is not None
    units = workspace.groups if has_blocks else copy_groups(workspace.repeats, y)
    first = np.unique(units, return_index=True)[1]
    row_weights, weights = weights, np.bincount(units, weights).astype(float)
    losses = (predictions.take(first, axis=1) - y[first]) ** 2
    if has_blocks:
        sums = [np.bincount(units, row_weights * (own - y) ** 2) for own in predictions]
        losses = np.array(sums) / weights

    held_out = np.empty(len(y))
    for fold in range(FOLDS):
        held = folds == fold
        held_out[held] = predictions[_simplest_good(losses, weights * ~held[first], sizes), held]
    return choices[_simplest_good(losses, weights, sizes)], held_out


def _simplest_good(losses: Floats, weights: Floats, sizes: list[int]) -> int:
    """Return the sparsest choice whose losses (choices, n) are not clearly worse than the best."""
    weights, atoms = weights / weights.sum(), np.array(sizes)
    errors = losses @ weights
    best = int(np.argmin(errors))
    excess = errors - errors[best]
    standard_errors = np.sqrt((losses - losses[best] - excess[:, None]) ** 2 @ weights**2)
    is_faint = excess < thresholds.FAINT_GAIN * errors
    for_empty = np.where(is_faint, thresholds.EMPTY_ERRORS_IF_FAINT, thresholds.EMPTY_ERRORS)
    allowed = np.where(atoms > 0, thresholds.SPARSER_ERRORS, for_empty)
    good = np.flatnonzero(excess <= allowed * standard_errors + 1e-13)
    return int(good[np.lexsort([errors[good].round(13), atoms[good]])[0]])
