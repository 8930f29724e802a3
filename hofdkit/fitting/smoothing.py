"""The smooth finish: ridge regression on all simple atoms, shrinking the rougher ones more.

On a noisy table many small effects are each too weak to select, yet together they matter.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import comb

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.fitting.atoms import canonical, codes, rank_grid, slots
from hofdkit.fitting.dictionary import Dictionary
from hofdkit.fitting.folds import FOLDS
from hofdkit.fitting.knobs import K
from hofdkit.fitting.options import Family
from hofdkit.fitting.sample import Sample
from hofdkit.fitting.survey import Survey
from hofdkit.fitting.working_set import Fits
from hofdkit.kernels.atoms import add_gram, atom_moments

_MOST_ATOMS = 450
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


class Smoother:
    """Ridge paths on a set of atoms that depends on X alone.

    An atom's prior variance falls as the cube of each degree, and tenfold with each further input.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, self.design = survey, survey.design
        self.is_possible = len(self.design.varying) <= _MOST_ATOMS
        self._spectra: dict[bytes, _Spectrum] = {}

    @cached_property
    def families(self) -> dict[int, Family]:
        """Each input's most bounded basis: ranks, where they compete."""
        design = self.design
        return {
            i: next((basis for basis in design.families[i] if basis.label == "rank"), pilot)
            for i, pilot in design.pilots.items()
        }

    def fit(self, sample: Sample) -> tuple[Dictionary, Fits]:
        """Return the path, each fit rescaled so that it does not correlate with its residual."""
        dictionary = Dictionary(self.survey, sample, self.families)
        atoms, priors = self._atoms
        held = dictionary.table.holds(atoms)
        atoms, spreads = atoms[held], np.sqrt(priors[held])
        table, rows = dictionary.table.values, dictionary.table.rows(atoms)
        spectrum = self._spectrum(table, rows, spreads, sample.weights)

        xty = atom_moments(table, rows, sample.weights, sample.y)[:, 0]
        rotated = spectrum.vectors.T @ (spreads * xty)
        solutions = rotated / (spectrum.values + _PENALTIES[:, None] / sample.n)
        variances = np.maximum(solutions**2 @ spectrum.values, 1e-300)
        solutions *= (solutions @ rotated / variances)[:, None]
        coefficients = solutions @ spectrum.vectors.T * spreads
        intercepts = -coefficients @ spectrum.means
        return dictionary, Fits(atoms, coefficients, intercepts, -np.log(_PENALTIES))

    def _spectrum(self, table: Floats, rows: Ints, spreads: Floats, weights: Floats) -> _Spectrum:
        """Decompose once for each fold, whatever the number of outputs."""
        key = weights.tobytes()
        if (spectrum := self._spectra.get(key)) is None:
            sums = np.zeros((len(rows) + 2,) * 2)
            add_gram(table, np.vstack([rows, 0 * rows[:1]]), weights, weights, sums)
            means = sums[-2, :-2].copy()
            covariance = (sums[:-2, :-2] - np.outer(means, means)) * np.outer(spreads, spreads)
            values, vectors = np.linalg.eigh(covariance)
            spectrum = _Spectrum(means, np.maximum(values, 0.0), vectors)
            if len(self._spectra) <= FOLDS:
                self._spectra[key] = spectrum
        return spectrum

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
                sizes = tuple(design.size(i, self.families[i]) for i in term)
                flat = tuple(bool(grammar.contrasts[i + 1]) for i in term)
                grid = rank_grid(sizes, flat, cap)
                groups.append(canonical(codes(np.array(term), grid), grammar.order))
        atoms = np.concatenate(groups)
        priors = K.get("pw", 0.1) ** ((atoms > 0).sum(axis=1) - 1.0)
        # A category's variance is spread over its contrasts.
        priors /= np.maximum(grammar.contrasts[slots(atoms)], 1).prod(axis=1)
        priors /= np.maximum(grammar.degrees(atoms), 1).prod(axis=1) ** K.get("alpha", 3.0)
        # Equal atoms go in or out together, so that the order of the columns plays no part.
        is_linear = (atoms > 0).sum(axis=1) + grammar.degrees(atoms).sum(axis=1) == 2
        least = np.sort(priors)[-_MOST_ATOMS - 1] if len(priors) > _MOST_ATOMS else 0.0
        kept = is_linear | (priors > max(least * (1 + 1e-9), _LEAST_PRIOR))
        return atoms[kept], priors[kept]
