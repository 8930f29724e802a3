"""Hierarchical Gram-Schmidt: from any sum of products to the HOFD under a law, at any order.

This is Algorithm 1 of Champion, Chastaing, Gadat and Prieur (2013), applied to the fitted function
and not to each atom of a dictionary.
"""

from dataclasses import replace
from math import prod, sqrt
from typing import TypeAlias

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import (
    AtomRules,
    Term,
    canonical,
    codes,
    distinct,
    ordinal_grid,
    slots,
    subterms,
)
from hofdkit.expansion.expansion import Expansion
from hofdkit.kernels import lapack
from hofdkit.kernels.codes import number_rows
from hofdkit.laws.protocol import Law
from hofdkit.runtime.memory import require_memory

# Following a direction with a smaller eigenvalue can make huge components that cancel.
WEAK_DIRECTION = 1e-4
_MOST_PRODUCTS = 100
_NEGLIGIBLE = 1e-12
# Smaller eigenvalues of a unit-diagonal Gram matrix are rounding.
_NULL = 1e-11

# A function of one term's inputs: coefficients on the atoms held for each of its subterms.
_Blocks: TypeAlias = dict[Term, Floats]


def orthogonalise(expansion: Expansion, law: Law, rules: AtomRules) -> Expansion:
    """Rewrite a function so that each component is orthogonal to those of fewer inputs.

    From the highest order down, each term gives up its projection on functions of fewer inputs
    to the terms that own them. For each smaller term, those functions are its simplest atoms, as
    many as the rows support or the user asked for, and its own part of the fit. So every
    smaller component lies in their span, and the orthogonality is exact.
    """
    fitted = expansion.merged()
    if not fitted.terms:
        return fitted
    rules = replace(rules, order=fitted.atoms.shape[1])
    ranking, ends = np.argsort(fitted.owners, kind="stable"), np.bincount(fitted.owners).cumsum()
    ranked, sizes = fitted.atoms[ranking], fitted.coefficients[ranking]
    own = dict(zip(fitted.terms, map(slice, [0, *ends.tolist()], ends.tolist()), strict=False))
    smaller = {subset for term in own for subset in subterms(term)}
    held, amounts, spans = {}, {}, {}
    for term in smaller | own.keys():
        held[term], amounts[term] = ranked[own.get(term, slice(0))], sizes[own.get(term, slice(0))]
        if term in smaller:
            simple = _simple_atoms(term, fitted, law, rules)
            atoms = np.concatenate([simple, held[term]])
            first, numbers = number_rows(atoms)
            spread = np.zeros(len(first))
            spread[numbers[len(simple) :]] = amounts[term]
            held[term], amounts[term], spans[term] = (
                atoms[first],
                spread,
                _span(len(simple), spread),
            )
    terms = sorted(held.keys() - {()}, key=lambda term: (-len(term), term))
    sets = {u: np.concatenate([held[v] for v in (*subterms(u), u)]) for u in terms}
    require_memory(
        8.0 * sum(len(atoms) ** 2 for atoms in sets.values()),
        f"Orthogonalising {len(terms):,} terms",
        "Lower {@order}.",
    )
    grams = dict(zip(terms, law.grams(fitted.functions, list(sets.values())), strict=True))

    components: dict[Term, _Blocks] = {}
    is_exact = True
    for term in terms:
        if len(term) == 1:
            # The projection on the constant is the mean.
            mean = grams[term][:1, 1:] @ amounts[term]
            components[term], amounts[()] = {(): -mean, term: amounts[term]}, amounts[()] + mean
            continue
        span = _block_diagonal([spans[part] for part in subterms(term)])
        function = np.concatenate([np.zeros(len(span)), amounts[term]])
        solution, is_whole = _project(grams[term], span, function)
        is_exact &= is_whole
        moved, start, components[term] = span @ solution, 0, {}
        for part in subterms(term):
            coefficients = moved[start : (start := start + len(held[part]))]
            components[term][part], amounts[part] = -coefficients, amounts[part] + coefficients
        components[term][term] = amounts[term]
    constant = fitted.constant + amounts[()][0]
    if not is_exact:
        constant += _separate(components, grams)

    # What rounding leaves of a projection that is zero makes no component.
    floor = _NEGLIGIBLE * np.abs(fitted.coefficients).max()
    flat = np.concatenate([block for term in terms for block in components[term].values()])
    owners = np.repeat(np.arange(len(terms)), [len(atoms) for atoms in sets.values()])
    kept = (flat != 0) & (np.bincount(owners, np.abs(flat) > floor) > 0)[owners]
    atoms, owned = np.concatenate(list(sets.values()))[kept], owners[kept].tolist()
    return Expansion.collect(
        fitted.functions, atoms, flat[kept], [terms[t] for t in owned], constant
    )


def _project(gram: Floats, span: Floats, function: Floats) -> tuple[Floats, bool]:
    """Project a function of k atoms on the columns of span (m, s), which use the first m atoms.

    Returns the least-norm coefficients (s,), and whether they are the whole projection. They leave
    out a direction that the law barely determines, where following it would make huge components
    that cancel.
    """
    m = len(span)
    inner, right = span.T @ gram[:m, :m] @ span, span.T @ (gram[:m] @ function)
    norms = np.sqrt(np.maximum(inner.diagonal(), 1e-6))
    inner /= norms * norms[:, None]
    if lapack.cholesky(inner - WEAK_DIRECTION * np.eye(len(inner))):
        return np.linalg.solve(inner, right / norms) / norms, True
    values, vectors = np.linalg.eigh(inner)
    values, vectors = values[values > _NULL], vectors[:, values > _NULL]
    along = (right / norms) @ vectors / values
    is_unstable = (values < WEAK_DIRECTION) & (4 * along**2 > function @ gram @ function)
    return vectors @ (along * ~is_unstable) / norms, not is_unstable.any()


def _separate(components: dict[Term, _Blocks], grams: dict[Term, Floats]) -> float:
    """Remove what nested components still share, and return what that adds to the constant.

    The smaller components are only rescaled, so what is orthogonal already stays so.
    """
    constant = 0.0
    for term in reversed(components):
        blocks, parts = components[term], subterms(term)[1:]
        mean = grams[term][0] @ np.concatenate(list(blocks.values()))
        blocks[()] = blocks[()] - mean
        constant += mean
        if not parts:
            continue
        columns = [
            np.concatenate([components[part].get(v, 0 * blocks[v]) for v in blocks])
            for part in parts
        ]
        span, function = np.column_stack(columns), np.concatenate(list(blocks.values()))
        factors, _ = _project(grams[term], span, function)
        for part, factor in zip(parts, factors, strict=True):
            for v, coefficients in components[part].items():
                blocks[v] = blocks[v] - factor * coefficients
                components[part][v] = (1 + factor) * coefficients
    return constant


def _simple_atoms(term: Term, fitted: Expansion, law: Law, rules: AtomRules) -> Ints:
    """Return the atoms of a term to project on.

    Each takes about 1 / n of a higher term's variance by chance, so they are kept few.
    """
    # Where the rest of a product is independent of a term, its own factors span its projection.
    factors: Ints = np.zeros((int(not term), rules.order), np.int64)
    if law.factorises and term:
        within = fitted.atoms * (slots(fitted.atoms)[:, :, None] == np.add(term, 1)).any(axis=2)
        factors = canonical(within[(within > 0).sum(axis=1) == len(term)], rules.order)
    if not term or (n := law.effective_size(term)) == np.inf:
        return distinct(factors)
    sizes, flat = tuple(fitted.functions[i].size for i in term), (False,) * len(term)
    cap = len(term)
    if len(term) == 1:
        wanted = max(int(n ** (1 / 3)), rules.contrasts[term[0] + 1], rules.asked[term[0]] or 0)
        cap = max(int(min(wanted, n / 8)), 1)
    else:
        wanted = max(n ** (1 / 3), prod(int(rules.contrasts[i + 1]) for i in term))
        room = min(wanted, n / 20 / 2 ** (rules.order - 2), _MOST_PRODUCTS)
        while cap < sum(sizes) and len(ordinal_grid(sizes, flat, cap + 1)) <= room:
            cap += 1
    simple = codes(np.array(term, np.int64), ordinal_grid(sizes, flat, cap))
    simple = canonical(simple, rules.order)
    return distinct(simple, factors) if len(factors) else simple


def _span(simple: int, amounts: Floats) -> Floats:
    """Return columns for each of the first `simple` atoms, and one for the rest of the fit."""
    span = np.eye(len(amounts), simple + (len(amounts) > simple))
    if len(amounts) > simple:
        span[simple:, simple] = (rest := amounts[simple:]) / max(sqrt(rest @ rest), 1e-300)
    return span


def _block_diagonal(blocks: list[Floats]) -> Floats:
    matrix = np.zeros((sum(map(len, blocks)), sum(block.shape[1] for block in blocks)))
    row = column = 0
    for block in blocks:
        matrix[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return matrix
