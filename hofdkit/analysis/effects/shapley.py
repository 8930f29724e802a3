"""Shapley values of a game, in which a set of m players is a bit mask and all are worth 1."""

from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate
from math import comb
from typing import Any, TypeAlias

import numpy as np

from hofdkit.arrays import Floats, Ints

Worth: TypeAlias = Callable[[int], float]
# What each of m players adds on joining in an order (m,).
Gains: TypeAlias = Callable[[Ints], Floats]
# Applies a function to some items, perhaps on several threads.
Mapper: TypeAlias = Callable[..., list[Any]]

MOST_ENUMERATED = 12
_ROUND, _MOST_PAIRS = 16, 512
_GUIDE_ROUND, _MOST_GUIDE_PAIRS = 256, 3072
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
    worth: Worth, m: int, mapper: Mapper, rng: np.random.Generator, guide: Gains | None = None
) -> tuple[Floats, Floats, int]:
    """Return the values (m,), their standard errors (m,), and how many orders were drawn.

    Each random order is paired with its reverse, which makes the result exact where players
    interact at most two at a time. A `guide` is a control variate: a far quicker game, which shows
    how lucky those orders were. Rounds go on until the errors are small, or as small as twice the
    budget of subsets would make them with no guide.
    """
    worth, everyone = cache(worth), 2**m - 1
    seen: set[int] = set()

    def counted(mask: int) -> float:
        seen.add(mask)
        return worth(mask)

    def at_the_ends(player: int) -> float:
        return (worth(1 << player) + 1 - worth(everyone ^ (1 << player))) / 2

    guide = guide or (lambda order: np.zeros(m))
    centre, centre_errors = _guide_values(guide, m, rng)
    ends, pairs, guided = np.array(mapper(at_the_ends, range(m))), [], []
    while True:
        orders = [rng.permutation(m) for _ in range(_ROUND)]
        pairs += mapper(partial(_paired, partial(_gains, counted)), orders)
        guided += [_paired(guide, order) - centre for order in orders]
        own, luck = (np.array(draws) - np.mean(draws, axis=0) for draws in (pairs, guided))
        slope = np.vdot(own, luck) / max(float(np.vdot(luck, luck)), 1e-300)
        values, count = np.mean(pairs, axis=0) - slope * np.mean(guided, axis=0), len(pairs)
        # Among many near copies a player gains only by coming first, which the sample may never
        # have shown. So the spread counts that case as one more draw.
        unseen = np.maximum((ends - values) ** 2 - slope**2 * np.square(luck).max(axis=0), 0)
        squares = np.square(own - slope * luck).sum(axis=0) + unseen
        errors = np.hypot(np.sqrt(squares / (count * (count - 1))), slope * centre_errors)
        budget = min(_MOST_PAIRS, count * _MOST_SUBSETS / len(seen))
        unguided = own.std(axis=0).max() / np.sqrt(2 * budget)
        if errors.max() < max(_GOOD_ERROR, unguided) or count >= budget:
            return values, errors, 2 * count


def _guide_values(guide: Gains, m: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the guide's own values (m,), and their standard errors (m,)."""
    pairs: list[Floats] = []
    while True:
        pairs += [_paired(guide, rng.permutation(m)) for _ in range(_GUIDE_ROUND)]
        errors = np.std(pairs, axis=0) / np.sqrt(len(pairs))
        if errors.max() < _GOOD_ERROR / 2 or len(pairs) >= _MOST_GUIDE_PAIRS:
            return np.mean(pairs, axis=0), errors


def _paired(gains: Gains, order: Ints) -> Floats:
    return (gains(order) + gains(order[::-1])) / 2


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
