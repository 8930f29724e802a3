"""The smooth finish: ridge regression on all simple atoms, shrinking the rougher ones more.

On a noisy table many small effects are each too weak to select, yet together they matter.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import comb, prod

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.data.folds import FOLDS
from hofdkit.kernels.atoms import atom_moments
from hofdkit.options import Family
from hofdkit.surrogate.atoms import canonical, codes, ordinal_grid, slots
from hofdkit.surrogate.expansion import needed_sizes
from hofdkit.surrogate.search.dictionary import Dictionary
from hofdkit.surrogate.search.sample import Sample
from hofdkit.surrogate.search.working_set import Fits
from hofdkit.surrogate.survey import Survey
from hofdkit.surrogate.values import BasisValues

_MOST_ATOMS = 450
# Every level of a category gets an atom, beyond those.
_MOST_CONTRASTS = 1500
_RICHEST = 12
_LEAST_PRIOR = 2e-4
# Penalties on the sum of squares, the strongest first.
_PENALTIES = np.geomspace(1e4, 1e-2, 25)


@dataclass(frozen=True)
class _Spectrum:
    """The means (k,) of the atoms, and the eigenpairs of their covariance in units of the prior."""

    means: Floats
    values: Floats
    vectors: Floats

    @classmethod
    def of(cls, sums: Floats, spreads: Floats) -> "_Spectrum":
        """Decompose the weighted sums (k + 1, k + 1) of products, with the constant last."""
        means = sums[-1, :-1] / sums[-1, -1]
        covariance = sums[:-1, :-1] / sums[-1, -1] - np.outer(means, means)
        values, vectors = np.linalg.eigh(covariance * np.outer(spreads, spreads))
        return cls(means, np.maximum(values, 0.0), vectors)


class Smoother:
    """Ridge paths on a set of atoms that depends on X alone.

    An atom's prior variance falls as the cube of each degree, and tenfold with each further input.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, self.design = survey, survey.design
        inputs, contrasts = len(self.design.varying), self.design.grammar.contrasts.sum()
        self.is_possible = bool(inputs <= _MOST_ATOMS and contrasts <= _MOST_CONTRASTS)
        self._spectra: dict[int, _Spectrum] = {}
        self._fold_sums: list[Floats] = []

    @cached_property
    def families(self) -> dict[int, Family]:
        """Each input's most bounded basis: ranks, where they compete."""
        design = self.design
        return {
            i: next((basis for basis in design.families[i] if basis.label == "rank"), pilot)
            for i, pilot in design.pilots.items()
        }

    def prepare(self) -> None:
        """Sum the atoms' products over each fold once. Every training set is a sum of those."""
        rows = self.survey.rows

        def sum_fold(fold: int) -> Floats:
            held = np.flatnonzero(rows.folds == fold)

            def fill(i: int, out: Floats) -> None:
                rows.values(i, self.families[i], held, out)

            table = BasisValues(needed_sizes(self._atoms[0]), fill, len(held))
            return self._sums(table, (rows.weights * rows.selecting)[held])

        if not self._fold_sums:
            runner = self.design.runner
            runner.map(lambda i: rows.values(i, self.families[i]), self.families, "bases")
            self._fold_sums = runner.map(sum_fold, range(FOLDS), "cross-validation")

    def fit(self, sample: Sample, fold: int | None = None) -> tuple[Dictionary, Fits]:
        """Return the path, each fit rescaled so that it does not correlate with its residual.

        After `prepare`, `fold` says that the sample is all but that fold, or all rows for −1.
        """
        dictionary = Dictionary(self.survey, sample, self.families)
        atoms, priors = self._atoms
        spreads = np.sqrt(priors)
        if fold is None:
            spectrum = _Spectrum.of(self._sums(dictionary.table, sample.weights), spreads)
        elif fold in self._spectra:
            spectrum = self._spectra[fold]
        else:
            sums = np.sum([own for k, own in enumerate(self._fold_sums) if k != fold], axis=0)
            spectrum = self._spectra[fold] = _Spectrum.of(sums, spreads)

        table, rows = dictionary.table.values, dictionary.table.locate(atoms)
        xty = atom_moments(table, rows, sample.weights, sample.y)[:, 0]
        rotated = spectrum.vectors.T @ (spreads * xty)
        solutions = rotated / (spectrum.values + _PENALTIES[:, None] / sample.n)
        variances = np.maximum(solutions**2 @ spectrum.values, 1e-300)
        solutions *= (solutions @ rotated / variances)[:, None]
        coefficients = solutions @ spectrum.vectors.T * spreads
        intercepts = -coefficients @ spectrum.means
        return dictionary, Fits(atoms, coefficients, intercepts, -np.log(_PENALTIES))

    def _sums(self, table: BasisValues, weights: Floats) -> Floats:
        return table.products(self._atoms[0], weights, weights, self.design.runner)[:-1, :-1]

    @cached_property
    def _atoms(self) -> tuple[Ints, Floats]:
        """The atoms (k, order) of the highest prior variance, and that variance (k,)."""
        design, grammar = self.design, self.design.grammar
        groups = []
        for order in range(1, grammar.order + 1):
            if comb(len(design.varying), order) > _MOST_ATOMS:
                break
            cap = _RICHEST if order == 1 else min(grammar.cap or order + 5, order + 5)
            for term in combinations(design.varying, order):
                sizes = tuple(self.survey.size(i, self.families[i]) for i in term)
                contrasts = [int(grammar.contrasts[i + 1]) for i in term]
                # Products of many levels are far too many to list, and none would be kept.
                if order > 1 and 0.1 ** (order - 1) < _LEAST_PRIOR * prod(filter(None, contrasts)):
                    continue
                grid = ordinal_grid(sizes, tuple(map(bool, contrasts)), cap)
                groups.append(canonical(codes(np.array(term), grid), grammar.order))
        atoms = np.concatenate(groups)
        priors = 0.1 ** ((atoms > 0).sum(axis=1) - 1.0)
        # A category's variance is spread over its contrasts.
        priors /= np.maximum(grammar.contrasts[slots(atoms)], 1).prod(axis=1)
        priors /= np.maximum(grammar.degrees(atoms), 1).prod(axis=1) ** 3
        # Equal atoms go in or out together, so that the order of the columns plays no part.
        is_linear = (atoms > 0).sum(axis=1) + grammar.degrees(atoms).sum(axis=1) == 2
        least = np.sort(priors)[-_MOST_ATOMS - 1] if len(priors) > _MOST_ATOMS else 0.0
        kept = is_linear | (priors > max(least * (1 + 1e-9), _LEAST_PRIOR))
        return atoms[kept], priors[kept]
