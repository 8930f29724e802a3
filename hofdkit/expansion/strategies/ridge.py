"""The ridge strategy: regression on all simple atoms, shrinking the rougher ones more.

On a noisy table many small effects are each too weak to select, yet together they matter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb, exp, prod

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.folds import FOLDS
from hofdkit.expansion.atoms import canonical, codes, ordinal_grid, slots
from hofdkit.expansion.expansion import needed_sizes
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.search.working_set import Fits, empty_fit
from hofdkit.expansion.strategies.protocol import Search, Settled, Strategy
from hofdkit.expansion.values import BasisValues
from hofdkit.expansion.workspace import Workspace
from hofdkit.kernels.atoms import atom_moments
from hofdkit.options.checked import Family

# Ridge regression needs noise to shrink against, so it is tried only above this held-out error.
RIDGE_ERROR = 0.03
# Nor if its atoms leave this many times the best error: it could then not even tie.
HOPELESS_RIDGE = 1.2
# Generalized cross-validation undersmooths few rows, unless a degree of freedom counts so much.
RIDGE_DOF = 1.2
# Where each block has more distinct rows than this, they are too alike for that criterion.
REPLICATED = 1.1
_MOST_ATOMS = 450
# Every level of a category gets an atom, beyond those.
_MOST_CONTRASTS = 1500
_RICHEST = 12
_FEWEST_TRIAL_ROWS = 1000
_LEAST_PRIOR = 2e-4
# Penalties on the sum of squares, the strongest first.
_PENALTIES = np.geomspace(1e4, 1e-2, 73)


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


class Ridge(Strategy):
    """Ridge paths on a set of atoms that depends on X alone.

    An atom's prior variance falls as the cube of each degree, and tenfold with each further input.
    """

    name, uses_selector = "ridge", False
    screening = "none: a ridge fit on all simple atoms did better than any selection"

    def competes(self, workspace: Workspace, y: Floats, losses: Mapping[str, Floats]) -> bool:
        inputs, contrasts = workspace.rules.inputs, workspace.rules.contrasts.sum()
        is_possible = inputs <= _MOST_ATOMS and contrasts <= _MOST_CONTRASTS
        errors = {name: np.average(own, weights=workspace.weights) for name, own in losses.items()}
        if not is_possible or errors["refit"] <= RIDGE_ERROR:
            return False
        return not _is_hopeless(workspace, y, losses[min(errors, key=errors.__getitem__)])

    def prepare(self, workspace: Workspace) -> None:
        workspace.shared(_fold_spectra)

    def begin(self, workspace: Workspace, sample: Sample, settled: Settled | None) -> Search:
        dictionary = Dictionary(workspace, sample, _families(workspace))
        return Search(dictionary, empty_fit(workspace.rules.order), workspace.shared(_prior)[0])

    def fit(self, search: Search) -> Search:
        """Fit the path, each fit rescaled so that it does not correlate with its residual."""
        dictionary = search.dictionary
        workspace, sample, table = dictionary.workspace, dictionary.sample, dictionary.table
        atoms, priors = workspace.shared(_prior)
        spreads = np.sqrt(priors)
        if sample.fold is None:
            spectrum = _Spectrum.of(_sums(workspace, table, sample.weights), spreads)
        else:
            spectrum = workspace.shared(_fold_spectra)[sample.fold]
        xty = atom_moments(table.values, table.locate(atoms), sample.weights, sample.y)[0]
        rotated = spectrum.vectors.T @ (spreads * xty)
        solutions = rotated / (spectrum.values + _PENALTIES[:, None] / sample.n)
        variances = np.maximum(solutions**2 @ spectrum.values, 1e-300)
        solutions *= (solutions @ rotated / variances)[:, None]
        coefficients = solutions @ spectrum.vectors.T * spreads
        fits = Fits(atoms, coefficients, -coefficients @ spectrum.means, -np.log(_PENALTIES))
        if sample.n > REPLICATED * sample.blocks:
            return replace(search, fits=fits)
        # Along the path the indices move while the error hardly does, so the folds would choose by
        # chance. Where rows are independent, generalized cross-validation needs no seed.
        kept = spectrum.values / (spectrum.values + _PENALTIES[:, None] / sample.n)
        rss = 1 - kept * (2 - kept) @ (rotated**2 / np.maximum(spectrum.values, 1e-300))
        dof = np.maximum(sample.n - 1 - RIDGE_DOF * kept.sum(axis=1), 1e-9)
        return replace(search, fits=fits.take(int(np.argmin(np.maximum(rss, 1e-12) / dof**2))))

    def stopping_point(self, position: float) -> str:
        return f"ridge regression with a penalty of {exp(-position):.2g}"


def _families(workspace: Workspace) -> dict[int, Family]:
    """Return each input's most bounded basis: ranks, where they compete."""
    return {
        i: next((basis for basis in workspace.bases.families[i] if basis.label == "rank"), pilot)
        for i, pilot in workspace.bases.initial.items()
    }


def _is_hopeless(workspace: Workspace, y: Floats, losses: Floats) -> bool:
    """Whether a few rows show that no sum of the atoms comes near these held-out `losses` (n,)."""
    atoms = workspace.shared(_prior)[0]
    if workspace.n < (count := max(3 * len(atoms), _FEWEST_TRIAL_ROWS)):
        return False
    rows = np.sort(workspace.options.generator(13).permutation(workspace.n)[:count])
    weights = workspace.weights[rows] / workspace.weights[rows].sum()
    sums = _table(workspace, rows).products(atoms, weights, y[rows], workspace.runner)
    gram, xty = sums[:-1, :-1] + 1e-10 * np.eye(len(atoms) + 1), sums[-1, :-1]
    least = (sums[-1, -1] - xty @ np.linalg.solve(gram, xty)) / (1 - len(gram) / count)
    earlier = np.maximum(weights @ losses[rows], np.average(losses, weights=workspace.weights))
    return bool(least > HOPELESS_RIDGE * earlier)


def _table(workspace: Workspace, rows: Ints) -> BasisValues:
    families, sizes = _families(workspace), needed_sizes(workspace.shared(_prior)[0])

    def fill(i: int, out: Floats) -> None:
        workspace.values(i, families[i], rows, out)

    return BasisValues(sizes, fill, len(rows))


def _fold_spectra(workspace: Workspace) -> list[_Spectrum]:
    """Decompose each fold's training rows, and lastly all rows, from one pass over the folds."""
    families, spreads = _families(workspace), np.sqrt(workspace.shared(_prior)[1])

    def sum_fold(fold: int) -> Floats:
        held = np.flatnonzero(workspace.folds == fold)
        weights = (workspace.weights * workspace.selecting)[held]
        return _sums(workspace, _table(workspace, held), weights)

    def without(fold: int) -> _Spectrum:
        others = [own for k, own in enumerate(sums) if k != fold]
        return _Spectrum.of(np.sum(others, axis=0), spreads)

    workspace.runner.map(lambda i: workspace.values(i, families[i]), families, "bases")
    sums = workspace.runner.map(sum_fold, range(FOLDS), "cross-validation")
    return workspace.runner.map(without, range(FOLDS + 1), "cross-validation")


def _sums(workspace: Workspace, table: BasisValues, weights: Floats) -> Floats:
    return table.products(workspace.shared(_prior)[0], weights, weights, workspace.runner)[:-1, :-1]


def _prior(workspace: Workspace) -> tuple[Ints, Floats]:
    """Return the atoms (k, order) of the highest prior variance, and that variance (k,)."""
    bases, rules, families = workspace.bases, workspace.rules, _families(workspace)
    groups = []
    for order in range(1, rules.order + 1):
        if comb(len(bases.varying), order) > _MOST_ATOMS:
            break
        cap = _RICHEST if order == 1 else min(rules.cap or order + 5, order + 5)
        for term in combinations(bases.varying, order):
            sizes = tuple(workspace.size(i, families[i]) for i in term)
            contrasts = [int(rules.contrasts[i + 1]) for i in term]
            # Products of many levels are far too many to list, and none would be kept.
            if order > 1 and 0.1 ** (order - 1) < _LEAST_PRIOR * prod(filter(None, contrasts)):
                continue
            grid = ordinal_grid(sizes, tuple(map(bool, contrasts)), cap)
            groups.append(canonical(codes(np.array(term), grid), rules.order))
    atoms = np.concatenate(groups)
    priors = 0.1 ** ((atoms > 0).sum(axis=1) - 1.0)
    # A category's variance is spread over its contrasts.
    priors /= np.maximum(rules.contrasts[slots(atoms)], 1).prod(axis=1)
    priors /= np.maximum(rules.degrees(atoms), 1).prod(axis=1) ** 3
    # Equal atoms go in or out together, so that the order of the columns plays no part.
    is_linear = (atoms > 0).sum(axis=1) + rules.degrees(atoms).sum(axis=1) == 2
    least = np.sort(priors)[-_MOST_ATOMS - 1] if len(priors) > _MOST_ATOMS else 0.0
    kept = is_linear | (priors > max(least * (1 + 1e-9), _LEAST_PRIOR))
    # An effect between blocks is seen less often than the rows suggest, so it is shrunk more.
    priors[rules.are_between(atoms)] *= bases.effective_blocks / bases.effective_size
    return atoms[kept], priors[kept]
