"""Whether more runs would pay: the search repeated on growing parts of those there are."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.folds import shuffled
from hofdkit.decomposition.decomposing import Decomposed, Decomposer
from hofdkit.decomposition.indices import Shares
from hofdkit.decomposition.setup import Setup
from hofdkit.emulation.blend import Blend
from hofdkit.emulation.emulation import Emulation
from hofdkit.errors import InputError
from hofdkit.expansion.atoms import Term
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.workspace import Workspace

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
    setup: Setup, workspace: Workspace, emulation: Emulation, fit: Decomposed, r2: float
) -> Convergence:
    """Fit again on nested random parts of the runs, and test each fit on the others."""
    searched, groups = workspace.searched, workspace.searched.groups
    units = int(groups.max()) + 1
    counts = [k for part in _PARTS_OF_THE_RUNS if (k := round(part * units)) >= _FEWEST_RUNS]
    if not counts or emulation.search.choice.strategy.validates_itself:
        raise InputError(
            "These runs cannot be thinned: they are too few, or a design that needs every one. "
            "`convergence` needs a dozen distinct runs or blocks, in no fixed pattern."
        )
    columns = workspace.bases.dataset.columns[:, searched.chosen]
    y, weights = emulation.output.values[searched.chosen], searched.sample_weights
    variance = np.average((y - np.average(y, weights=weights)) ** 2, weights=weights)

    def refit(case: tuple[int, int]) -> tuple[Bools, Expansion | Blend]:
        count, sequence = case
        among = shuffled(groups, workspace.options.generator(11, sequence)) < count
        return among, emulation.refit(searched, among, 11, *case)

    def judge(case: tuple[Bools, Expansion | Blend]) -> tuple[int, float, Shares]:
        among, fitted = case
        error = float(np.average((y - fitted.predict(columns)) ** 2, weights=weights * ~among))
        own = decomposer.again(fitted, fit, decomposer.law_among(fit, among), among, error)
        return int(among.sum()), 1 - error / variance, own.shares

    runner, threads = workspace.runner, emulation.is_heavy(workspace)
    refits = runner.map(refit, product(counts, range(_SEQUENCES)), "convergence", threads=threads)
    decomposer = Decomposer(setup, workspace, emulation, [own for _, own in refits])
    repeats = runner.map(judge, refits, "convergence", threads=threads)
    steps = [repeats[k : k + _SEQUENCES] for k in range(0, len(repeats), _SEQUENCES)]
    steps.append([(workspace.n, r2, fit.shares)])
    runs, scores = (np.array([np.median([r[k] for r in own]) for own in steps]) for k in (0, 1))
    indices = [_indices(fit.shares.terms, [r[2] for r in own]) for own in steps]
    return Convergence(runs.astype(np.int64), scores, indices)


def _indices(terms: Sequence[Term], repeats: list[Shares]) -> dict[Term, Floats]:
    found = [own.by_term(own.indices) for own in repeats]
    return {term: np.array([own.get(term, 0.0) for own in found]) for term in terms}
