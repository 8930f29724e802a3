"""Fitting an expansion: cross-validating whole searches, and choosing a strategy and a stop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.folds import FOLDS
from hofdkit.dataset.outputs import Output
from hofdkit.expansion.atoms import inputs_of
from hofdkit.expansion.choice import Choice, Comparison, Validated
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.search.selecting import most_atoms
from hofdkit.expansion.search.working_set import Fits
from hofdkit.expansion.strategies.choosing import allowed_strategies
from hofdkit.expansion.strategies.protocol import Search, Settled, Strategy
from hofdkit.expansion.strategies.stepwise import Stepwise
from hofdkit.expansion.workspace import Workspace
from hofdkit.options.checked import Family

# A search whose own residual is this many times the folds' held-out error is stuck.
STUCK_RATIO = 1.5
# A fit with less held-out error than this is exact, and nothing richer is tried.
EXACT_ERROR = 1e-9
_HIGHEST_SEARCHED = 4


@dataclass(frozen=True)
class SearchResult:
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
    alternatives : tuple of (Expansion, bool)
        The fits of other strategies that predict nearly as well, and whether each ties.
    fold_inputs : tuple of lists of int
        The inputs that each fold's own fit uses, where there were folds.
    """

    output: Output
    expansion: Expansion
    choice: Choice
    atoms: Ints
    families: Mapping[int, Family]
    held_out: Floats | None
    alternatives: tuple[tuple[Expansion, bool], ...]
    fold_inputs: tuple[list[int], ...]


def fit_expansion(
    workspace: Workspace, output: Output, cross_validate: bool = False
) -> SearchResult:
    """Search, cross-validating where there is a choice to make or where that is asked for."""
    searched, options = workspace.searched, workspace.options
    first, *others = strategies = allowed_strategies(options, workspace.bases.dataset)
    needs_folds = cross_validate or options.cross_validates or options.finds_order or others
    held_out: Floats | None
    if needs_folds and not first.validates_itself:
        comparison = _compare(searched, output, strategies)
        (own, choice), held_out = comparison.chosen(), comparison.held_out()
        close = [
            (other.search.dictionary.expansion(c.fit(other.search)), is_tied)
            for other, c, is_tied in comparison.alternatives()
            if other is not own
        ]
        errors = output.values[searched.chosen] - held_out
        search, choice = _as_good_as_folds(own, strategies, choice, errors)
        fold_inputs = tuple(inputs_of(fits.at(choice.position).atoms) for _, fits in own.folds)
        del comparison, own
    else:
        (search,) = _learn(searched, Sample.of(searched, output), strategies)
        choice, held_out = Choice(first, np.inf, searched.rules.order), search.held_out
        close, fold_inputs = [], ()

    fit = choice.fit(search)
    if searched is not workspace:
        if not len(fit.atoms) and first.name == "refit":
            # More rows can show what fewer could not, so an empty fit gets another chance.
            choice = choice._replace(strategy=first, position=0.0)
        whole, settled = workspace.at_order(choice.order), (search.dictionary.families, fit.atoms)
        (search,) = _learn(whole, Sample.of(whole, output), [choice.strategy], settled)
        fit = choice.fit(search)
    expansion, families = search.dictionary.expansion(fit), search.dictionary.families
    found = fit.atoms, families, held_out, tuple(close), fold_inputs
    return SearchResult(output, expansion, choice, *found)


def fit_values(workspace: Workspace, output: Output, floor: float) -> Expansion:
    """Expand values that have no noise, stopping by the BIC as if they had so much."""
    (search,) = _learn(workspace, Sample.of(workspace, output).with_floor(floor), [Stepwise(False)])
    return search.dictionary.expansion(search.fits)


def _compare(workspace: Workspace, output: Output, strategies: list[Strategy]) -> Comparison:
    """Cross-validate the strategies that are worth their time, at each order that pays."""
    y, highest = output.values[workspace.chosen], workspace.bases.highest_order
    selecting = [strategy for strategy in strategies if strategy.uses_selector]
    entries = _validate(workspace, output, selecting)
    losses = {}
    for own in entries:
        squares = (own.predictions - y) ** 2
        losses[own.strategy.name] = squares[np.argmin(squares @ workspace.weights)]
    for other in strategies[len(selecting) :]:
        if other.competes(workspace, y, losses):
            entries += _validate(workspace, output, [other])
    comparison = Comparison(workspace, y, entries)
    for order in range(workspace.rules.order + 1, min(highest, _HIGHEST_SEARCHED) + 1):
        if comparison.least_error < EXACT_ERROR:
            break
        more = _validate(workspace.at_order(order), output, selecting)
        if not (larger := Comparison(workspace, y, entries + more)).favours_last(len(more)):
            break
        entries, comparison = entries + more, larger
        # A fit that has as many atoms as it may has no room for those of yet another order.
        own, choice = comparison.chosen()
        if len(choice.fit(own.search).atoms) > 0.9 * most_atoms(own.search.dictionary):
            break
    return comparison


def repeat_search(searched: Workspace, search: SearchResult, training: Bools) -> Expansion:
    """Search again on some of the searched rows, with the strategy and the stop already chosen."""
    searched = searched.at_order(search.choice.order)
    sample = Sample.of(searched, search.output, training)
    (again,) = _learn(searched, sample, [search.choice.strategy])
    return again.dictionary.expansion(search.choice.fit(again))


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
    workspace: Workspace, output: Output, strategies: Sequence[Strategy]
) -> list[Validated]:
    folds, whole = workspace.folds, []

    def run_fold(fold: int) -> list[tuple[Mapping[int, Family], Fits, Floats]]:
        searches = _learn(workspace, Sample.of(workspace, output, folds != fold, fold), strategies)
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
    validated = []
    for strategy, search, *own in zip(strategies, whole, *results, strict=True):
        predictions = np.empty((len(search.fits.positions), workspace.n))
        for fold, (_, fits, values) in enumerate(own):
            predictions[:, folds == fold] = values[fits.steps_at(search.fits.positions)]
        validated.append(Validated(strategy, search, predictions, [r[:2] for r in own]))
    return validated


def _as_good_as_folds(
    own: Validated, strategies: list[Strategy], choice: Choice, errors: Floats
) -> tuple[Search, Choice]:
    """Mend a search on all rows that ended far worse than the folds' own.

    Their held-out `errors` (n,) would otherwise describe a better fit than the one returned.
    """

    def rss(search: Search, at: Choice = choice) -> float:
        return sample.mean_square(search.dictionary.residual(at.fit(search)))

    best, sample = own.search, own.search.dictionary.sample
    limit = STUCK_RATIO * sample.mean_square(errors / sample.scale) + 1e-6
    if not choice.strategy.uses_selector or choice.position == -np.inf or rss(best) < limit:
        return best, choice
    selecting = [strategy for strategy in strategies if strategy.uses_selector]
    for families, fits in own.folds:
        settled = families, fits.at(choice.position).atoms
        others = _learn(best.dictionary.workspace, sample, selecting, settled)
        best = min(best, others[selecting.index(choice.strategy)], key=rss)
    # A path can also reach the folds' atoms some steps later than theirs did.
    positions = best.fits.positions
    later = (choice._replace(position=own) for own in positions[positions > choice.position])
    return best, next((at for at in (choice, *later) if rss(best, at) < limit), choice)
