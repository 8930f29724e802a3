"""Stepwise regression: the selector proposes atoms, and least squares prunes them."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import (
    are_among,
    canonical,
    codes,
    distinct,
    no_atoms,
    number_terms,
    orders_of,
    slots,
)
from hofdkit.expansion.screening import AMPLE_ROWS
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.selecting import most_atoms, select
from hofdkit.expansion.search.working_set import Fits, WorkingSet, empty_fit
from hofdkit.kernels.pruning import RSS_FLOOR, correlations, partial_out, prune
from hofdkit.selectors.protocol import Gram

# With fewer rows an input, none stands out alone, so the search starts from a line in each.
LINE_SEED_ROWS = 6
# A round that gains less has settled: it is about the penalty of one atom in a new term.
SMALL_GAIN = 25
# Multiples of the atoms' penalties among which held-out error chooses. The extended BIC is 1.
STRICTNESS = np.array([0.15, 0.25, 0.4, 0.65, 1.0, 1.6, 2.5])
BIC_STEP = int(np.flatnonzero(STRICTNESS[::-1] == 1)[0])
_POSITIONS = -np.log(STRICTNESS[::-1])
_MOST_LINES = 300
_SMALL_BASIS = 6
_MOST_ROUNDS = 40


class Refit(NamedTuple):
    """The fit of least extended BIC, its residual (n,), a fit for each strictness, the last set."""

    best: Fits
    residual: Floats
    nested: Fits
    working: WorkingSet


class _Look(Enum):
    """Where a round looks for new atoms."""

    NOWHERE = auto()
    ADMITTED_INPUTS = auto()
    ALL_MAIN_EFFECTS = auto()
    EVERYWHERE = auto()


def refit(dictionary: Dictionary, seeds: Ints, *, roughly: bool = False) -> Refit:
    """Grow and prune a least-squares fit until no atom outside it earns a place.

    The search starts from the `seeds` (k, order). `roughly` ends it once gains are small.
    """
    sample, rules = dictionary.sample, dictionary.rules
    best = nested = empty_fit(rules.order)
    residual, rss, penalty, seen = sample.y, 1.0, 0.0, None
    look = _first_look(dictionary, seeds)
    if not len(seeds):
        seeds = _straight_lines(dictionary)
    for _ in range(_MOST_ROUNDS):
        count = _breadth(dictionary, roughly) + len(best.atoms) // 4
        forced, gain = distinct(best.atoms, seeds), 0.0
        if offer := _offer(dictionary, look, residual, best.atoms, forced, count, seen):
            working, seeds = dictionary.working_set(distinct(*offer)), seeds[:0]
            nested = _grow_and_prune(dictionary, working, len(best.atoms), offer[0])
            fit = nested.take(BIC_STEP)
            # A round that ran out of room has not turned down the atoms that it left.
            is_full = len(fit.atoms) >= len(best.atoms) + _room(len(best.atoms))
            seen = None if look is _Look.NOWHERE or is_full else working.atoms

            new_residual = dictionary.residual(fit)
            new_rss = max(sample.mean_square(new_residual), RSS_FLOOR)
            new_penalty = dictionary.rules.total_penalty(fit.atoms, sample.n)
            dof = max(sample.n - max(len(fit.atoms), len(best.atoms)) - 1, 1)
            gain = dof * np.log(rss / new_rss) - (new_penalty - penalty)
        if gain > 0:
            best, residual, rss, penalty = fit, new_residual, new_rss, new_penalty
            if rules.between is not None:
                dictionary.weigh_blocks(residual, best.atoms)
                penalty = dictionary.rules.total_penalty(best.atoms, sample.n)
        has_settled = seen is not None and gain < max(SMALL_GAIN, roughly * sample.n / 2)
        if has_settled and (look is _Look.EVERYWHERE or not dictionary.can_widen):
            break
        look = _Look.EVERYWHERE if has_settled else _Look.ADMITTED_INPUTS
    return Refit(best, residual, nested, working)


def _first_look(dictionary: Dictionary, seeds: Ints) -> _Look:
    if not len(seeds):
        # A pass over the products of many inputs would only be repeated once main effects are out.
        return _Look.ALL_MAIN_EFFECTS if dictionary.workspace.is_wide else _Look.EVERYWHERE
    return _Look.NOWHERE if dictionary.sample.n >= AMPLE_ROWS else _Look.ADMITTED_INPUTS


def _offer(
    dictionary: Dictionary,
    look: _Look,
    residual: Floats,
    kept: Ints,
    forced: Ints,
    count: int,
    seen: Ints | None,
) -> tuple[Ints, ...]:
    """Return the atoms that a round must try, and then others; or nothing if none holds promise.

    `seen` are those that the last round looked at.
    """
    if look is _Look.NOWHERE:
        return (forced,)
    nominees = forced[:0]
    if look is not _Look.ADMITTED_INPUTS:
        nominees, together = dictionary.widen(residual, kept, 0.7, look is _Look.EVERYWHERE)
        if seen is not None and not len(together) and are_among(nominees, seen).all():
            return ()
        forced = distinct(forced, together)
    fresh, scores = dictionary.candidates(residual, forced, count)
    may_skip = look is _Look.ADMITTED_INPUTS and dictionary.sample.n >= AMPLE_ROWS
    if may_skip and seen is not None and are_among(fresh[scores > 1], seen).all():
        return ()
    return forced, nominees, fresh


def _breadth(dictionary: Dictionary, roughly: bool) -> int:
    """Return how many new atoms a round looks at closely.

    A small basis has few atoms that are much alike, and without cross-validation there is no use
    for those that fall well short of their penalty.
    """
    is_small = max(dictionary.table.sizes.values(), default=0) <= _SMALL_BASIS
    if is_small and not dictionary.options.cross_validates:
        return 30
    return 40 if roughly else 60


def _straight_lines(dictionary: Dictionary) -> Ints:
    """Return every input's line or contrasts, where there are few rows for each, but enough.

    Then no single one stands out from the others, although a regression on all of them would.
    """
    bases, sample, rules = dictionary.bases, dictionary.sample, dictionary.rules
    n = sample.blocks if bases.dataset.between.any() else sample.n
    whole = np.maximum(rules.contrasts[1:][bases.varying], 1)
    for sizes, rows in (whole, n), (np.ones_like(whole), sample.n):
        if rows / LINE_SEED_ROWS < sizes.sum() <= min(_most_lines(rows), _MOST_LINES):
            dictionary.admit({**bases.initial, **dictionary.families})
            ordinals = np.concatenate([np.arange(1, size + 1) for size in sizes])
            lines = codes(np.repeat(bases.varying, sizes), ordinals)
            return canonical(lines[:, None], rules.order)
    return no_atoms(rules.order)


def _most_lines(n: float) -> int:
    return int(min(0.9 * n, n - 3))


def _room(kept: int) -> int:
    """Too many new atoms at once would fit the noise, and each would seem to earn its penalty."""
    return max(kept, 30)


def _grow_and_prune(dictionary: Dictionary, working: WorkingSet, kept: int, forced: Ints) -> Fits:
    sample, rules, atoms = dictionary.sample, dictionary.rules, working.atoms
    most = most_atoms(dictionary)
    present = are_among(atoms, forced)
    inside: Ints = np.flatnonzero(present)[
        : max(most, kept, min(_most_lines(sample.n), rules.inputs))
    ]
    room = int(min(_room(kept), (sample.n - len(inside)) / 4, most - len(inside)))
    if room >= 1 and not present.all():
        outside = np.flatnonzero(~present)
        inside = np.concatenate([inside, _propose(dictionary, working, inside, outside, room)])
    if rules.between is not None:
        inside = _supported_by_blocks(dictionary, atoms, inside, int(present.sum()))

    first, terms = number_terms(chosen := atoms.take(inside, axis=0))
    leaders = chosen.take(first, axis=0)
    coefficients = prune(
        working.gram.dense(),
        working.xty,
        inside,
        sample.n,
        rules.atom_penalties(chosen, sample.n),
        terms,
        rules.term_penalties(leaders),
        orders_of(leaders) == 1,
        STRICTNESS,
    )
    return working.fits(inside, coefficients[::-1], _POSITIONS)


def _supported_by_blocks(dictionary: Dictionary, atoms: Ints, inside: Ints, forced: int) -> Ints:
    """Give effects between blocks the room that they would have if each block were one row."""
    between, blocks = dictionary.rules.are_between(atoms[inside]), dictionary.sample.blocks
    kept = min(int(between[:forced].sum()), _most_lines(blocks))
    room = min(kept + max((blocks - kept) / 4, 1), max(kept, 0.6 * blocks))
    return inside[~between | (between.cumsum() <= room)]


def _propose(
    dictionary: Dictionary, working: WorkingSet, inside: Ints, outside: Ints, room: int
) -> Ints:
    """Run the selector on what is left of y and of the outside atoms, given those inside."""
    sample, rules, both = dictionary.sample, dictionary.rules, np.concatenate([inside, outside])
    products = partial_out(working.gram.dense(), working.xty, both, len(inside))
    rss, variances = products[-1, -1], products.diagonal()[:-1]
    if rss < RSS_FLOOR:
        return outside[:0]
    usable = np.flatnonzero(variances > 1e-7)
    outside, norms = outside[usable], np.sqrt(variances[usable])
    left = correlations(products, usable, np.zeros(len(usable)), norms)
    xty = products[-1, usable] / (norms * np.sqrt(rss))

    atoms = working.atoms.take(outside, axis=0)
    is_new = ~are_among(slots(atoms), slots(working.atoms.take(inside, axis=0)))
    penalties = rules.atom_penalties(atoms, sample.n) + is_new * rules.term_penalties(atoms)
    regression = atoms, Gram(left), xty, np.sqrt(penalties)
    selection = select(dictionary, *regression, room, 4 * room, min(1 / sample.n, 1e-4))
    # Where the path has more atoms than there is room for, take the earliest and then the largest.
    sizes = np.abs(selection.coefficients)
    entries = (sizes > 0).argmax(axis=0)
    ranking = np.lexsort([-sizes[entries, np.arange(len(entries))], entries])
    return outside[selection.atoms[ranking[:room]]]
