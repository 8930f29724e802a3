"""The classical analysis of a small orthogonal array: least squares on all that it separates."""

from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import canonical, codes, number_terms, ordinal_grid
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.search.working_set import Fits, empty_fit
from hofdkit.expansion.strategies.protocol import Search, Settled, Strategy
from hofdkit.expansion.values import BasisValues
from hofdkit.expansion.workspace import Workspace

_ROUNDING = 1e-8
_MOST_TERMS = 200


class Factorial(Strategy):
    """Its held-out predictions leave one run out, and are NaN where the fit uses up the runs."""

    name, uses_selector, validates_itself = "factorial", False, True
    screening = "none: every term that the orthogonal array separates was fitted"

    def begin(self, workspace: Workspace, sample: Sample, settled: Settled | None) -> Search:
        dictionary = Dictionary(workspace, sample, workspace.bases.initial)
        return Search(dictionary, empty_fit(workspace.rules.order), workspace.shared(_clear_atoms))

    def fit(self, search: Search) -> Search:
        sample, atoms = search.dictionary.sample, search.seeds
        design = np.column_stack(
            [_values(search.dictionary.table, atoms).T, np.ones(len(sample.y))]
        )
        inverse = np.linalg.pinv(design, rcond=_ROUNDING)
        solution = inverse @ sample.y
        solution[np.abs(solution) < _ROUNDING] = 0
        slack = 1 - np.einsum("nk,kn->n", design, inverse)
        errors = (sample.y - design @ solution) / (slack if slack.min() > _ROUNDING else np.nan)
        fits = Fits(atoms, solution[None, :-1], solution[-1:], np.zeros(1))
        return replace(
            search, fits=fits, held_out=sample.centre + sample.scale * (sample.y - errors)
        )

    def stopping_point(self, position: float) -> str:
        return "least squares, with no selection"


def _values(table: BasisValues, atoms: Ints) -> Floats:
    return np.asarray(table.values[table.locate(atoms)].prod(axis=1))


def _clear_atoms(workspace: Workspace) -> Ints:
    """Return the atoms of each term that is not aliased with another of its order or lower."""
    bases, rules = workspace.bases, workspace.rules
    table = Dictionary(workspace, Sample.without_output(workspace), bases.initial).table
    offered, kept = [], []
    for order in range(1, rules.order + 1):
        if comb(rules.inputs, order) > _MOST_TERMS:
            break
        for term in combinations(bases.varying, order):
            flat = tuple(bool(rules.contrasts[i + 1]) for i in term)
            cap = rules.cap if order > 1 else None
            grid = ordinal_grid(tuple(table.sizes[i] for i in term), flat, cap)
            offered.append(canonical(codes(np.array(term), grid), rules.order))
        atoms = np.concatenate(offered)
        values, terms = _values(table, atoms), number_terms(atoms)[1]
        overlaps = (np.abs(values @ values.T) > _ROUNDING * workspace.n) & (terms != terms[:, None])
        aliased = terms[overlaps.any(axis=1) | (np.abs(values.mean(axis=1)) > _ROUNDING)]
        kept.append(atoms[((atoms > 0).sum(axis=1) == order) & ~np.isin(terms, aliased)])
    return np.concatenate(kept)
