"""The sparse finish: the selector proposes atoms, and least squares keeps those worth their price."""

from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.fitting.atoms import distinct, keys, no_atoms, number_terms, slots
from hofdkit.fitting.dictionary import Dictionary
from hofdkit.fitting.knobs import K
from hofdkit.fitting.selecting import most_atoms, select
from hofdkit.fitting.working_set import Fits, WorkingSet, empty_fit
from hofdkit.kernels.pruning import RSS_FLOOR, prune
from hofdkit.selectors.protocol import Gram

# Multiples of the atoms' prices among which held-out error chooses. The extended BIC is 1.
STRICTNESS = np.array([0.15, 0.25, 0.4, 0.65, 1.0, 1.6, 2.5])
BIC_STEP = int(np.flatnonzero(STRICTNESS[::-1] == 1)[0])
_MOST_ROUNDS = 40


@dataclass(frozen=True)
class Refit:
    """The end of a search.

    Attributes
    ----------
    best : Fits
        The fit of least extended BIC.
    residual : ndarray of shape (n,)
        Its residual.
    nested : Fits
        One fit for each strictness, the sparsest first.
    """

    best: Fits
    residual: Floats
    nested: Fits


def refit(dictionary: Dictionary, seeds: Ints, *, roughly: bool = False) -> Refit:
    """Grow and prune a least-squares fit until no atom outside it earns a place.

    The search starts from the `seeds` (k, order). `roughly` ends it once gains are small.
    """
    sample, grammar = dictionary.sample, dictionary.grammar
    best = nested = empty_fit(grammar.order)
    residual, rss, price = sample.y, 1.0, 0.0
    nothing, can_widen = no_atoms(grammar.order), dictionary.can_widen
    is_wide = not len(seeds)
    for _ in range(_MOST_ROUNDS):
        nominees, together = (
            dictionary.widen(residual, best.atoms, 0.7) if is_wide else (nothing, seeds)
        )
        forced, seeds = distinct(best.atoms, together), nothing
        count = K["fresh"] + len(best.atoms) // 2
        fresh = dictionary.candidates(residual, forced, count)
        working = dictionary.working_set(distinct(forced, nominees, fresh))
        nested = _grow_and_prune(dictionary, working, len(best.atoms), forced)

        fit = nested.take(BIC_STEP)
        new_residual = dictionary.residual(fit)
        new_rss = max(float(sample.weights @ new_residual**2), RSS_FLOOR)
        new_price = grammar.total_price(fit.atoms, sample.n)
        freedom = max(sample.n - max(len(fit.atoms), len(best.atoms)) - 1, 1)
        gain = freedom * np.log(rss / new_rss) - (new_price - price)
        if gain > 0:
            best, residual, rss, price = fit, new_residual, new_rss, new_price
        has_settled = gain < (max(20, 0.1 * sample.n) if roughly else K.get("settle", 10))
        if has_settled and (is_wide or not can_widen):
            break
        is_wide = has_settled
    return Refit(best, residual, nested)


def _grow_and_prune(dictionary: Dictionary, working: WorkingSet, kept: int, forced: Ints) -> Fits:
    sample, grammar, atoms = dictionary.sample, dictionary.grammar, working.atoms
    most = most_atoms(dictionary)
    present = np.isin(keys(atoms), keys(forced))
    inside = np.flatnonzero(present)[: max(most, kept)]
    # Too many at once would fit the noise, and then each would seem to earn its price.
    room = int(min(max(kept, 30), (sample.n - len(inside)) / 4, most - len(inside)))
    if room >= 1:
        outside = np.flatnonzero(~present)
        inside = np.concatenate([inside, _propose(dictionary, working, inside, outside, room)])

    first, terms = number_terms(atoms[inside])
    leaders = atoms[inside[first]]
    coefficients = prune(
        working.block(inside),
        working.xty[inside],
        sample.n,
        grammar.atom_prices(atoms[inside], sample.n),
        terms,
        grammar.term_prices(leaders),
        (leaders > 0).sum(axis=1) == 1,
        STRICTNESS,
    )
    return working.fits(inside, coefficients[::-1], -np.log(STRICTNESS[::-1]))


def _propose(
    dictionary: Dictionary, working: WorkingSet, inside: Ints, outside: Ints, room: int
) -> Ints:
    """Run the selector on what is left of y and of the outside atoms, given those inside."""
    sample, grammar, gram = dictionary.sample, dictionary.grammar, working.gram.dense()
    across = np.column_stack([gram[inside][:, outside], working.xty[inside]])
    own = gram[inside][:, inside]
    own[np.diag_indices(len(own))] += 1e-13
    explained = across.T @ np.linalg.solve(own, across)
    rss = 1 - explained[-1, -1]
    variances = 1 - explained.diagonal()[:-1]
    usable = np.flatnonzero(variances > 1e-7)
    if rss < RSS_FLOOR:
        return outside[:0]
    outside, norms = outside[usable], np.sqrt(variances[usable])
    left = (gram[outside][:, outside] - explained[usable][:, usable]) / (norms[:, None] * norms)
    xty = (working.xty[outside] - explained[-1, usable]) / (norms * np.sqrt(rss))

    atoms = working.atoms[outside]
    is_new = ~np.isin(keys(slots(atoms)), keys(slots(working.atoms[inside])))
    prices = grammar.atom_prices(atoms, sample.n) + is_new * grammar.term_prices(atoms)
    selection = select(
        dictionary.design.options,
        atoms,
        Gram(left),
        xty,
        sample.n,
        np.sqrt(prices),
        max_atoms=room,
        max_steps=4 * room,
        min_gain=min(1 / sample.n, 1e-4),
    )
    # Where the path has more atoms than there is room for, take the earliest and then the largest.
    sizes = np.abs(selection.coefficients)
    entries = (sizes > 0).argmax(axis=0)
    ranking = np.lexsort([-sizes[entries, np.arange(len(entries))], entries])
    return outside[selection.places[ranking[:room]]]
