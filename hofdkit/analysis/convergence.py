"""Whether more runs would pay: the search repeated on growing parts of those there are."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from hofdkit.analysis.indices import Shares
from hofdkit.analysis.intervals import law_among
from hofdkit.analysis.setup import Setup, under_law, under_runs
from hofdkit.arrays import Floats, Ints
from hofdkit.data.folds import shuffled
from hofdkit.errors import InputError
from hofdkit.surrogate.atoms import Term
from hofdkit.surrogate.validation import Surrogate, repeat_search
from hofdkit.surrogate.workspace import Workspace

_PARTS_OF_THE_RUNS = (0.25, 0.35, 0.5, 0.7)
_SEQUENCES = 5
_FEWEST_RUNS = 8


@dataclass(frozen=True)
class Convergence:
    """Results at s numbers of runs, the last being the fit's own.

    Attributes
    ----------
    runs, r2 : ndarray of shape (s,)
    indices : list of dict from term to ndarray
        For each number of runs, the index of each of the fit's terms in each repeat.
    """

    runs: Ints
    r2: Floats
    indices: list[dict[Term, Floats]]


def converge(
    workspace: Workspace, setup: Setup, surrogate: Surrogate, shares: Shares, r2: float
) -> Convergence:
    """Repeat the search on nested random parts of the runs, and test each on the others."""
    searched, groups = workspace.searched, workspace.searched.groups
    units = int(groups.max()) + 1
    counts = [k for part in _PARTS_OF_THE_RUNS if (k := round(part * units)) >= _FEWEST_RUNS]
    if not counts or surrogate.choice.strategy.validates_itself:
        raise InputError(
            "These runs cannot be thinned: they are too few, or a design that needs every one. "
            "`convergence` needs a dozen distinct runs or blocks, in no fixed pattern."
        )
    columns = workspace.bases.dataset.columns[:, searched.chosen]
    y, weights = surrogate.output.values[searched.chosen], searched.weights
    variance = np.average((y - np.average(y, weights=weights)) ** 2, weights=weights)

    def repeat(case: tuple[int, int]) -> tuple[int, float, Shares]:
        count, sequence = case
        among = shuffled(groups, workspace.options.generator(11, sequence)) < count
        fitted = repeat_search(searched, surrogate, among)
        error = float(np.average((y - fitted.predict(columns)) ** 2, weights=weights * ~among))
        if (law := law_among(workspace, setup, surrogate, among)) is None:
            own = under_runs(fitted, surrogate.output, searched, among)[1]
        else:
            own = under_law(fitted, law, workspace, error)[1]
        return int(among.sum()), 1 - error / variance, own

    cases = list(product(counts, range(_SEQUENCES)))
    repeats = workspace.runner.map(repeat, cases, "convergence", threads=workspace.is_heavy)
    steps = [repeats[k : k + _SEQUENCES] for k in range(0, len(repeats), _SEQUENCES)]
    steps.append([(workspace.n, r2, shares)])
    runs, scores = (np.array([np.median([r[k] for r in own]) for own in steps]) for k in (0, 1))
    indices = [_indices(shares.terms, [r[2] for r in own]) for own in steps]
    return Convergence(runs.astype(np.int64), scores, indices)


def _indices(terms: Sequence[Term], repeats: list[Shares]) -> dict[Term, Floats]:
    found = [own.by_term(own.indices) for own in repeats]
    return {term: np.array([own.get(term, 0.0) for own in found]) for term in terms}
