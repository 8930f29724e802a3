"""The effects of groups of inputs on any function, as shares of its variance.

Two rows that share some inputs, and are independent given those, differ in the function by a mean
square of twice what those inputs leave unexplained (Jansen 1999). Each effect is a sum of such
squares, taken on the same pairs of rows so that most of their error cancels.
"""

from collections.abc import Callable, Sequence
from math import comb
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.emulation.blend import Predictor
from hofdkit.laws.draws.sampler import Pairs, Sampler, sobol_points
from hofdkit.runtime.threads import Runner

KINDS = ("first_order", "unique", "shapley")
# Up to this many groups, every subset is used. Beyond it, each few pairs follow their own order.
MOST_ENUMERATED = 6
# The spread between batches of pairs gives the standard error.
_MOST_BATCHES, _BATCH_PAIRS = 8, 2**11
_FEWEST_PAIRS, _MOST_PAIRS = 2**10, 2**17
# Multiply-adds, and numbers held, for the Cholesky factors of one batch's orders.
_ORDER_WORK, _ORDER_VALUES = 5e8, 2e6

# For the turns (r, m) of m groups, what gives the mean square that each step leaves (r,).
_Left = Callable[[Ints], Callable[[int], Floats]]
# For n pairs, the uniform numbers (n, width) of the first rows, and their importance weights (n,).
Firsts = Callable[[int], tuple[Floats, Floats]]


class Drawn(NamedTuple):
    """The shares (g,) of g groups, their standard errors (g,), and the function's variance."""

    shares: Floats
    errors: Floats
    variance: float
    pairs: int
    players: int


def draw_effects(
    kind: str,
    groups: Sequence[Sequence[int]],
    function: Predictor,
    sampler: Sampler,
    evaluations: int,
    runner: Runner,
    with_errors: bool = True,
    firsts: Firsts | None = None,
) -> Drawn:
    """Estimate one of KINDS, with about so many `evaluations` of the function.

    `firsts` need only cover where the function is above its least value, since either row of a
    pair is as likely to be the higher one.
    """
    homes = {i: place for place, members in enumerate(groups) for i in members}
    players, owners = np.unique([homes[i] for i in sampler.inputs], return_inverse=True)
    m = len(players)
    calls = 2**m if kind == "shapley" and m <= MOST_ENUMERATED else m + 2
    count = int(np.clip(2 ** round(np.log2(evaluations / calls)), _FEWEST_PAIRS, _MOST_PAIRS))
    batches = int(np.clip(count // _BATCH_PAIRS, 1 + with_errors, _MOST_BATCHES))
    unit = sobol_points(count, 2 * sampler.width, np.random.default_rng(1))
    if firsts is not None:
        unit[:, ::2], weights = firsts(count)

    def run(batch: int) -> Floats:
        """Return the effects (m,) and the whole variance, in units of a mean square."""
        pairs = Pairs(sampler, np.split(unit, batches)[batch])
        first = function.predict(pairs.first)

        def left(turns: Ints) -> Callable[[int], Floats]:
            second = pairs.second(turns[:, owners])

            def at(step: int) -> Floats:
                runner.check()
                falls = first - function.predict(second(step))
                squares = falls**2
                if firsts is not None:
                    squares *= 2 * np.split(weights, batches)[batch] * (falls > 0)
                return np.asarray(squares.reshape(len(turns), -1).mean(axis=1))

            return at

        if kind in ("first_order", "unique"):
            return _by_group(left, m, kind == "unique")
        assert kind == "shapley"
        if m <= MOST_ENUMERATED:
            return _by_subset(left, m)
        rng = np.random.default_rng([2, batch])
        return _by_order(left, _turns(m, _affordable_orders(sampler, len(first)), rng))

    found = np.array(runner.map(run, range(batches), f"{kind.replace('_', '-')} effects"))
    shares, errors = np.zeros((2, len(groups)))
    if (whole := float(found[:, -1].mean())) > 0:
        shares[players] = found[:, :-1].mean(axis=0) / whole
        misses = (found[:, :-1] - shares[players] * found[:, -1:]) / whole
        errors[players] = misses.std(axis=0) / np.sqrt(max(batches - 1, 1))
    return Drawn(shares if kind == "shapley" else shares.clip(0, 1), errors, whole / 2, count, m)


def _left_by(left: _Left, is_shared: np.ndarray) -> float:
    return 0.0 if is_shared.all() else float(left(1 - is_shared[None].astype(np.int64))(1)[0])


def _by_group(left: _Left, m: int, is_unique: bool) -> Floats:
    whole, alone = _left_by(left, np.zeros(m, bool)), np.eye(m, dtype=bool)
    effects = [_left_by(left, ~own) if is_unique else whole - _left_by(left, own) for own in alone]
    return np.array([*effects, whole])


def _by_subset(left: _Left, m: int) -> Floats:
    masks = np.arange(2**m)
    members = (masks[:, None] >> np.arange(m) & 1).astype(bool)
    lefts = np.array([_left_by(left, own) for own in members])
    chances = np.array([1 / (m * comb(m - 1, size)) for size in range(m)])
    effects = []
    for player in range(m):
        without = masks[~members[:, player]]
        gains = lefts[without] - lefts[without | 1 << player]
        effects.append(chances[members[without].sum(axis=1)] @ gains)
    return np.array([*effects, lefts[0]])


def _by_order(left: _Left, turns: Ints) -> Floats:
    """Average what each group adds at its turn (r, m) in r orders (Goda 2021)."""
    at, (r, m) = left(turns), turns.shape
    lefts = np.column_stack([*map(at, range(m)), np.zeros(r)])
    gains = np.take_along_axis(-np.diff(lefts), turns, axis=1)
    return np.append(gains.mean(axis=0), lefts[:, 0].mean())


def _turns(m: int, count: int, rng: np.random.Generator) -> Ints:
    """Return random orders (count, m) in which each group has each turn about equally often.

    They are the rows of Latin squares, each followed by its reverse.
    """
    squares = [
        rng.permutation(m)[(rng.permutation(m)[:, None] + rng.permutation(m)) % m]
        for _ in range(-(-count // (2 * m)))
    ]
    turns = np.concatenate(squares)[: count // 2]
    return np.stack([turns, m - 1 - turns], axis=1).reshape(count, m)


def _affordable_orders(sampler: Sampler, pairs: int) -> int:
    """Return a power of two, from 2 up to the number of pairs."""
    shapes = [own.classes.means.shape for own in sampler.sets]
    work, values = (1 + sum(k * d**power for k, d in shapes) for power in (3, 2))
    most = min(_ORDER_WORK / work, _ORDER_VALUES / values, pairs)
    return int(2 ** max(int(np.log2(most)), 1))
