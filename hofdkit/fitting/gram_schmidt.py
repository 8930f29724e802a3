"""Hierarchical Gram-Schmidt: from any sum of products to the HOFD under a law, at any order."""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.fitting.atoms import (
    Grammar,
    Term,
    canonical,
    codes,
    distinct,
    keys,
    rank_grid,
    slots,
    subterms,
)
from hofdkit.fitting.expansion import Expansion
from hofdkit.fitting.laws import Law
from hofdkit.kernels.atoms import solve_projection

_MOST_PRODUCTS = 100
_NEGLIGIBLE = 1e-12


def orthogonalise(expansion: Expansion, law: Law, grammar: Grammar) -> Expansion:
    """Rewrite a function so that each component is orthogonal to those of fewer inputs.

    From the highest order down, each term gives up its projection on functions of fewer inputs
    to the terms that own them. For each smaller term, those functions are its simplest atoms, as
    many as the rows support, and its own part of the fit. So every smaller component lies in
    their span, and the orthogonality is exact.
    """
    fitted = expansion.merged()
    if not fitted.terms:
        return fitted
    own = {
        term: (fitted.atoms[fitted.owners == t], fitted.coefficients[fitted.owners == t])
        for t, term in enumerate(fitted.terms)
    }
    smaller = {subset for term in own for subset in subterms(term)}
    simple = {term: _simple_atoms(term, fitted, law.rows, grammar) for term in smaller}
    held = {
        term: distinct(*([simple[term]] if term in simple else []), *own.get(term, ())[:1])
        for term in smaller | own.keys()
    }
    terms = sorted(held.keys() - {()}, key=lambda term: (-len(term), term))
    sets = [np.concatenate([held[part] for part in (*subterms(term), term)]) for term in terms]
    grams = law.grams(fitted.functions, sets)

    amounts: dict[Term, Floats] = {}
    spans = {}
    for term, atoms in held.items():
        amounts[term] = _spread(atoms, *own[term]) if term in own else np.zeros(len(atoms))
        if term in simple:
            spans[term] = _span(len(simple[term]), amounts[term])

    parts = []
    for term, atoms, gram in zip(terms, sets, grams, strict=True):
        span = _block_diagonal([spans[part] for part in subterms(term)])
        m = len(span)
        right = span.T @ (gram[:m, m:] @ amounts[term])
        projection = span @ solve_projection(span.T @ gram[:m, :m] @ span, right[:, None])[:, 0]
        start = 0
        for part in subterms(term):
            amounts[part] = amounts[part] + projection[start : start + len(held[part])]
            start += len(held[part])
        parts.append((term, atoms, np.concatenate([-projection, amounts[term]])))

    # What rounding leaves of a projection that is zero makes no component.
    floor = _NEGLIGIBLE * np.abs(fitted.coefficients).max()
    parts = [(term, atoms[c != 0], c[c != 0]) for term, atoms, c in parts if abs(c).max() > floor]
    return Expansion.collect(
        fitted.functions,
        np.concatenate([atoms for _, atoms, _ in parts]),
        np.concatenate([coefficients for _, _, coefficients in parts]),
        [term for term, atoms, _ in parts for _ in range(len(atoms))],
        fitted.constant + amounts[()][0],
    )


def _simple_atoms(term: Term, fitted: Expansion, rows: float, grammar: Grammar) -> Ints:
    """Return the atoms of a term to project on.

    Each takes about 1 / rows of a higher term's variance by chance, so they are kept few.
    """
    if rows == np.inf:
        # For independent inputs, a product's own factors span its exact projection.
        within = fitted.atoms * np.isin(slots(fitted.atoms) - 1, term)
        return distinct(canonical(within[(within > 0).sum(axis=1) == len(term)], grammar.order))
    sizes, flat = tuple(fitted.functions[i].size for i in term), (False,) * len(term)
    cap = len(term)
    if len(term) == 1:
        is_factor = grammar.contrasts[term[0] + 1] > 0
        cap = max(int(rows / 8 if is_factor else min(rows ** (1 / 3), rows / 8)), 1)
    else:
        room = min(rows / 20 / 2 ** (grammar.order - 2), _MOST_PRODUCTS)
        while cap < sum(sizes) and len(rank_grid(sizes, flat, cap + 1)) <= room:
            cap += 1
    return canonical(codes(np.array(term, np.int64), rank_grid(sizes, flat, cap)), grammar.order)


def _spread(atoms: Ints, some: Ints, coefficients: Floats) -> Floats:
    """Return the coefficients of some atoms at their places among all."""
    names = keys(atoms)
    ranking = np.argsort(names)
    spread = np.zeros(len(atoms))
    spread[ranking[np.searchsorted(names, keys(some), sorter=ranking)]] = coefficients
    return spread


def _span(simple: int, amounts: Floats) -> Floats:
    """Return columns for each of the first `simple` atoms, and one for the rest of the fit."""
    span = np.eye(len(amounts), simple + (len(amounts) > simple))
    if len(amounts) > simple:
        span[simple:, simple] = amounts[simple:] / max(np.linalg.norm(amounts[simple:]), 1e-300)
    return span


def _block_diagonal(blocks: list[Floats]) -> Floats:
    matrix = np.zeros(np.sum([block.shape for block in blocks], axis=0))
    row = column = 0
    for block in blocks:
        matrix[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return matrix
