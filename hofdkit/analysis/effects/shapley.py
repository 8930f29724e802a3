"""Shapley values of a game, in which a set of m players is a bit mask and all are worth 1."""

from collections.abc import Callable
from functools import cache
from itertools import accumulate
from math import comb
from typing import Any, TypeAlias

import numpy as np

from hofdkit.arrays import Floats, Ints

Worth: TypeAlias = Callable[[int], float]
# Applies a function to some items, perhaps on several threads.
Mapper: TypeAlias = Callable[..., list[Any]]

MOST_ENUMERATED = 12
_ROUND, _MOST_PAIRS = 16, 512
_MOST_SUBSETS = 8000
_GOOD_ERROR = 0.002
_NEGLIGIBLE = 3e-4


def enumerated(worth: Worth, m: int, mapper: Mapper) -> Floats:
    """Return the values (m,), from every subset."""
    masks = np.arange(2**m)
    worths = np.array(mapper(worth, masks.tolist()))
    shares = np.array([1 / (m * comb(m - 1, size)) for size in range(m)])
    values = np.empty(m)
    for player in range(m):
        without = masks[masks & (1 << player) == 0]
        gains = worths[without | (1 << player)] - worths[without]
        values[player] = shares[np.bitwise_count(without)] @ gains
    return values


def sampled(
    worth: Worth, m: int, mapper: Mapper, rng: np.random.Generator
) -> tuple[Floats, Floats, int]:
    """Return the values (m,), their standard errors (m,), and how many orders were drawn.

    Each random order is paired with its reverse, which makes the result exact where players
    interact at most two at a time. Rounds go on until the errors are small or the budget is spent.
    """
    worth, everyone = cache(worth), 2**m - 1
    seen: set[int] = set()

    def counted(mask: int) -> float:
        seen.add(mask)
        return worth(mask)

    def pair(order: Ints) -> Floats:
        return (_gains(counted, order) + _gains(counted, order[::-1])) / 2

    def at_the_ends(player: int) -> float:
        return (worth(1 << player) + 1 - worth(everyone ^ (1 << player))) / 2

    ends, pairs = np.array(mapper(at_the_ends, range(m))), []
    while True:
        pairs += mapper(pair, [rng.permutation(m) for _ in range(_ROUND)])
        values = np.mean(pairs, axis=0)
        # Among many near copies a player gains only by coming first, which the sample may never
        # have shown. So the spread counts that case as one more draw.
        errors = np.sqrt(np.var([*pairs, ends], axis=0, ddof=1) / (len(pairs) - 1))
        if errors.max() < _GOOD_ERROR or len(seen) > _MOST_SUBSETS or len(pairs) >= _MOST_PAIRS:
            return values, errors, 2 * len(pairs)


def _gains(worth: Worth, order: Ints) -> Floats:
    """Return what each player adds on joining in this order.

    True worth never falls, so a stretch of players who add nothing together is not looked into.
    """
    masks = [0, *accumulate(1 << player for player in order.tolist())]
    gains, stretches = np.empty(len(order)), [(0, len(order))]
    while stretches:
        start, stop = stretches.pop()
        gain = worth(masks[stop]) - worth(masks[start])
        if stop - start == 1 or abs(gain) < _NEGLIGIBLE:
            gains[order[start:stop]] = gain / (stop - start)
        else:
            stretches += [(start, (start + stop) // 2), ((start + stop) // 2, stop)]
    return gains
