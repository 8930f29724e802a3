"""The one source of doubt: the fit and its law, made again from subsamples (a delete-d jackknife).

Every interval is the spread of its own figure over these replicates. Each chooses its own bases and
atoms and trains its own emulators, so the spread reflects selection as well as sampling. A
bootstrap would repeat rows, which a search takes for evidence.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from hofdkit.arrays import Bools
from hofdkit.dataset.folds import FOLDS, shuffled
from hofdkit.emulation.blend import Blend
from hofdkit.emulation.emulation import Emulation
from hofdkit.expansion.atoms import Term
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.protocol import Law

REPEATS = 20  # four partitions into five folds
DOF = REPEATS - REPEATS // FOLDS
# Number −1 is the fit itself, on the same footing as the others.
NUMBERS = range(-1, REPEATS)
# A replicate also has one member's own chance, which the fit averages out. With a power of 2, 95%
# intervals of effects covered nearly always, and were up to twice as wide as they needed to be.
_RATIO_POWER = 2.5

# For each kind of figure, a number for each term. One of an input or a group is keyed by its place.
Figures: TypeAlias = dict[str, dict[Term, float]]


def subsample(searched: Workspace, number: int) -> Bools:
    """Return the searched rows (n,) that a replicate has."""
    if number < 0:
        return np.ones(searched.n, bool)
    partition, fold = divmod(number, FOLDS)
    places = shuffled(searched.groups, searched.options.generator(3, partition))
    return np.asarray(places % FOLDS != fold)


def replicate(workspace: Workspace, emulation: Emulation, number: int) -> Expansion | Blend:
    """Return the function of one replicate."""
    searched, function = workspace.searched, emulation.function
    # An emulator has been fitted to the searched rows, but an expansion goes on to all.
    if number < 0 and (searched is workspace or isinstance(function, Blend)):
        return function
    return emulation.refit(searched, subsample(searched, number), 3, number + 1)


def law_among(law: Law, workspace: Workspace, among: Bools) -> Law:
    """Return the law that some of the searched rows (n,) would have given."""
    searched = workspace.searched
    columns = workspace.bases.dataset.columns[:, searched.chosen]
    return law.given_runs(columns, searched.weights * among)


def inflation(workspace: Workspace, emulation: Emulation, law_varies: bool) -> float:
    """Return how many times a figure's variance is its mean square over the replicates.

    A replicate's emulator is one member on fewer runs, and varies more than the fit with the ratio
    of their errors: over twice as far without noise, and no further where noise is all. A law that
    is taken from the runs varies as it should, and the two cannot be told apart.
    """
    searched, ratio = workspace.searched, 1.0
    if emulation.ensembles and not (law_varies or emulation.is_given):
        ratio = emulation.expected_error(searched) / max(emulation.error(searched), 1e-300)
    return float((FOLDS - 1) * searched.n / workspace.n * ratio**_RATIO_POWER)


def unseen_share(workspace: Workspace, emulation: Emulation, variance: float) -> float:
    """Return the share of the variance that an emulator misses, and that is no noise.

    Every replicate misses it too, and it may belong to any input.
    """
    if not isinstance(emulation.function, Blend):
        return 0.0
    held_out = max(emulation.error(workspace.searched), 1e-300)
    signal = max(1 - emulation.residual(workspace.searched) / held_out, 0.0)
    return signal**2 * held_out / 2 / variance


def degrees_of_freedom(workspace: Workspace) -> float:
    """Partitions of few blocks are much alike, so they tell no more than the blocks themselves."""
    if workspace.rules.between is None:
        return DOF
    return 1 / (1 / DOF + 1 / max(workspace.bases.effective_blocks - 1, 1))


def mean_powers(others: Sequence[Figures], centre: Figures, scale: float, power: int) -> Figures:
    """Return `scale` times the mean power of each figure's difference from the centre."""
    means: Figures = {part: defaultdict(float) for part in centre}
    for other in others:
        for part, values in other.items():
            for term, difference in _differences(values, centre[part]).items():
                means[part][term] += scale * difference**power / len(others)
    return means


def _differences(a: Mapping[Term, float], b: Mapping[Term, float]) -> dict[Term, float]:
    return {term: a.get(term, 0.0) - b.get(term, 0.0) for term in sorted({*a, *b})}
