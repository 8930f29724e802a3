"""Finding, in a wide table, the inputs and the products that say anything about the fit."""

from collections.abc import Mapping, Sequence

import numpy as np

from hofdkit.analysis.effects.blocked import Grouping, design_effects
from hofdkit.analysis.effects.features import Variable
from hofdkit.arrays import Floats

MOST_RELATIVES = 200
_MOST_PRODUCTS = 8


def find_relatives(
    variables: Mapping[int, Variable], active: Mapping[int, Floats]
) -> tuple[list[int], bool]:
    """Return the active inputs, then those that a chain of dependence ties to them, nearest first.

    `active` gives some standardised functions (k, n) of each. A chain counts because an input
    that is independent of the fit may yet tell the noise in another. The flag says whether there
    were too many to keep.
    """
    first = next(iter(variables.values()))
    weights = first.weights.astype(np.float32)
    blocks = {i: variable.ladder(2)[0].astype(np.float32) for i, variable in variables.items()}
    owners = np.concatenate([np.full(len(block), i) for i, block in blocks.items()])
    table = np.concatenate(list(blocks.values()))
    found = list(active)
    frontier = np.concatenate([*active.values(), *(blocks[i] for i in active)], dtype=np.float32)
    room = len(found) + MOST_RELATIVES
    while len(found) <= room:
        outside = ~np.isin(owners, found)
        others = table[outside]
        effects = design_effects(first.groupings, frontier, others)
        strengths = (_squared_t(frontier * weights, others) / effects).max(axis=0, initial=0)
        threshold = 6 + 2 * np.log(max(len(frontier) * len(strengths), 1))
        ranking = np.argsort(-strengths)[: np.count_nonzero(strengths > threshold)]
        if not (new := list(dict.fromkeys(owners[outside][ranking].tolist()))):
            break
        found += new
        frontier = np.concatenate([blocks[i] for i in new])
    return found[:room], len(found) > room


def telling_pairs(
    lines: Floats, targets: Floats, weights: Floats, groupings: Sequence[Grouping]
) -> set[tuple[int, int]]:
    """Return the pairs of rows of lines (m, n) whose product correlates with a target (t, n)."""
    pairs: set[tuple[int, int]] = set()
    lines = lines.astype(np.float32)
    for target in targets:
        strengths = np.triu(_squared_t(lines * (weights * target).astype(np.float32), lines), 1)
        if groupings:
            strengths /= design_effects(groupings, lines * target, lines)
        best = np.argsort(-strengths, axis=None)[:_MOST_PRODUCTS]
        best = best[strengths.ravel()[best] > 4 * np.log(len(lines)) + 4]
        pairs.update(divmod(place, len(lines)) for place in best.tolist())
    return pairs


def _squared_t(weighted: np.ndarray, others: np.ndarray) -> Floats:
    """Test each sum of products against its own spread, which heavy tails do not fool."""
    return np.asarray((weighted @ others.T) ** 2 / (weighted**2 @ (others**2).T + 1e-30))
