"""From the posterior mean, which has atoms of every order, to a short ordinary expansion."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hofdkit import thresholds
from hofdkit.arrays import Floats, Ints
from hofdkit.data.folds import level_codes
from hofdkit.kernels.atoms import form_atoms
from hofdkit.kernels.codes import number_rows
from hofdkit.options import Family
from hofdkit.surrogate.atoms import canonical, codes, number_terms
from hofdkit.surrogate.search.dictionary import Dictionary
from hofdkit.surrogate.search.sample import Sample
from hofdkit.surrogate.search.working_set import Fits, empty_fit
from hofdkit.surrogate.strategies.product_prior.models import PriorFit, best_model
from hofdkit.surrogate.strategies.protocol import Search, Settled, Strategy
from hofdkit.surrogate.workspace import Workspace

# Its cost grows as the cube of the rows, while a sparse search catches up as each input gets more.
_CHEAP_ROWS, _MOST_ROWS, _ROWS_AN_INPUT, _MOST_INPUTS = 250, 500, 30, 60
_THREADED_WORK = 200_000
_FEWEST_RUNS, _MOST_FUNCTIONS = 3, 12
_LISTED_ATOMS, _MOST_ATOMS, _MOST_TERMS = 3000, 1200, 300
# Ridge penalties for mending a truncation, over the largest eigenvalue.
_PENALTIES = np.geomspace(1e2, 1e-12, 29)


class _Runs(NamedTuple):
    """The d distinct rows of a sample, with the mean output and the total weight (d,) of each."""

    rows: Ints
    y: Floats
    weights: Floats


class ProductPrior(Strategy):
    """One fit, whose shrinkage the marginal likelihood has chosen."""

    finish, uses_selector, has_every_order = "prior", False, True
    screening = "none: a prior on the atoms of every order did better than any selection"

    def competes(self, workspace: Workspace, y: Floats, losses: Mapping[str, Floats]) -> bool:
        inputs = workspace.grammar.inputs
        most = np.clip(_ROWS_AN_INPUT * inputs, _CHEAP_ROWS, _MOST_ROWS)
        if workspace.n > most or inputs > _MOST_INPUTS:
            return False
        # Its likelihood takes the distinct rows to be independent.
        distinct = workspace.shared(_points).max()
        are_independent = (
            workspace.bases.dataset.blocks is None or workspace.groups.max() >= distinct
        )
        least = min(np.average(own, weights=workspace.weights) for own in losses.values())
        return bool(are_independent and least > thresholds.EXACT_ERROR)

    def is_heavy(self, workspace: Workspace) -> bool:
        return workspace.n**2 * workspace.grammar.inputs > _THREADED_WORK

    def prepare(self, workspace: Workspace) -> None:
        """The folds share only the bases."""

    def begin(self, workspace: Workspace, sample: Sample, settled: Settled | None) -> Search:
        nothing = empty_fit(workspace.grammar.order)
        return Search(Dictionary(workspace, sample, {}), nothing, nothing.atoms)

    def fit(self, search: Search) -> Search:
        dictionary = search.dictionary
        workspace, bases, sample = dictionary.workspace, dictionary.bases, dictionary.sample
        runs = _distinct(workspace, sample)
        if len(runs.y) < _FEWEST_RUNS or not np.ptp(runs.y):
            return search
        inputs, (used, y, weights) = bases.varying, runs
        flat = [bool(workspace.grammar.contrasts[i + 1]) for i in inputs]
        candidates = []
        for (i, families), is_flat in zip(workspace.shared(_uncut).items(), flat, strict=True):
            blocks = {f: workspace.values(i, f, sample.rows) for f in families}
            most = None if is_flat else _MOST_FUNCTIONS
            candidates.append({f: own[:most, used] for f, own in blocks.items() if len(own)})
        model = best_model(candidates, flat, y - sample.zero, weights / weights.mean())
        dictionary.admit(dict(zip(inputs, model.families, strict=True)))
        atoms, coefficients, priors = _leading_atoms(model, dictionary)
        return replace(search, fits=_mended(dictionary, runs, atoms, coefficients, priors))

    def stopping_point(self, position: float) -> str:
        return "greatest marginal likelihood"


def _points(workspace: Workspace) -> Ints:
    """Number the rows (n,) so that those with the same inputs share a number."""
    columns = workspace.bases.dataset.columns[:, workspace.chosen]
    return number_rows(level_codes(columns))[1]


def _distinct(workspace: Workspace, sample: Sample) -> _Runs:
    """Merge repeats, since an exact one would prove to the likelihood that there is no noise."""
    used = np.flatnonzero(sample.weights > 0)
    points = workspace.shared(_points)[used if sample.rows is None else sample.rows[used]]
    first, numbers = number_rows(points[:, None])
    weights = np.bincount(numbers, sample.weights[used]).astype(float)
    return _Runs(
        used[first], np.bincount(numbers, (sample.weights * sample.y)[used]) / weights, weights
    )


def _uncut(workspace: Workspace) -> dict[int, list[Family]]:
    """Return each input's bases, the pilot first, with the wild functions that a prior can tame."""
    bases = workspace.bases
    families = {i: dict.fromkeys([bases.pilots[i], *bases.families[i]]) for i in bases.varying}
    return {i: [replace(family, is_cut=False) for family in own] for i, own in families.items()}


def _leading_atoms(model: PriorFit, dictionary: Dictionary) -> tuple[Ints, Floats, Floats]:
    """Return the atoms (k, order) that matter, with their coefficients and prior variances (k,)."""
    grammar, inputs = dictionary.grammar, np.array(dictionary.bases.varying)
    # The mean's own product can dwarf all that the prior expects, so its atoms are listed too.
    of_mean = [(factor[1:, -1] / factor[0, -1]) ** 2 for factor in model.factors]
    listed = np.vstack([_likeliest(own, grammar.order) for own in (model.priors, of_mean)])
    ordinals = listed[number_rows(listed)[0]]
    priors = np.prod(
        [np.append(1, own)[k] for own, k in zip(model.priors, ordinals.T, strict=True)], axis=0
    )
    products = np.tile(model.amounts, (len(ordinals), 1))
    for own, factor in zip(ordinals.T, model.factors, strict=True):
        products *= factor[own]
    coefficients = products.sum(axis=1)
    atoms = canonical(-np.sort(-codes(inputs, ordinals), axis=1)[:, : grammar.order], grammar.order)
    allowed = np.flatnonzero(ordinals.any(axis=1) & dictionary.allows(atoms))
    atoms, coefficients, priors = atoms[allowed], coefficients[allowed], priors[allowed]

    spare = max(thresholds.TRUNCATION * model.error, 1e-9)
    terms = number_terms(atoms)[1]
    energies = np.bincount(terms, coefficients**2).astype(float)
    kept = _largest(energies, spare / 2, _MOST_TERMS)[terms]
    kept &= _largest(kept * coefficients**2, spare / 2, _MOST_ATOMS)
    return atoms[kept], coefficients[kept], priors[kept]


def _likeliest(priors: list[Floats], order: int) -> Ints:
    """Return the ordinals (k, p) of the atoms of highest prior variance."""
    ordinals, variances = np.zeros((1, 0), np.int64), np.ones(1)
    for own in priors:
        grown = np.outer(variances, np.append(1, own))
        grown[np.count_nonzero(ordinals, axis=1) == order, 1:] = 0
        best = np.flatnonzero(grown > 1e-16 * grown.max())
        if len(best) > _LISTED_ATOMS:
            best = np.sort(best[np.argpartition(-grown.flat[best], _LISTED_ATOMS)[:_LISTED_ATOMS]])
        stems, last = np.divmod(best, len(own) + 1)
        ordinals, variances = np.column_stack([ordinals[stems], last]), grown.flat[best]
    return ordinals


def _largest(energies: Floats, spare: float, most: int) -> np.ndarray:
    """Mark the `most` largest, or fewer if the others sum to less than can be spared."""
    ranking = np.argsort(energies)
    kept = np.zeros(len(energies), bool)
    kept[ranking[energies[ranking].cumsum() > spare][-most:]] = True
    return kept


def _mended(
    dictionary: Dictionary, runs: _Runs, atoms: Ints, coefficients: Floats, priors: Floats
) -> Fits:
    """Let the atoms kept stand in for those cut, and rescale the fit as any shrunken one is."""
    sample, table = dictionary.sample, dictionary.table
    if not len(atoms):
        return empty_fit(dictionary.grammar.order)
    values = np.empty((len(atoms), len(sample.y)))
    form_atoms(table.values, table.locate(atoms), np.ones(len(sample.y)), 0, values)
    means, roots = values @ sample.weights, np.sqrt(runs.weights)
    values = (values[:, runs.rows] - means[:, None]) * roots
    residual = roots * runs.y - coefficients @ values
    spectrum, vectors = np.linalg.eigh((values.T * priors) @ values)
    penalties = _PENALTIES[:, None] * spectrum[-1]
    left, rotated = penalties / (np.maximum(spectrum, 0) + penalties), residual @ vectors
    # The mean is fitted too, and has the leverage of each row's weight.
    slack = np.maximum(left @ vectors.T**2 - runs.weights, 1e-12)
    best = int(np.argmin((((left * rotated) @ vectors.T / slack) ** 2).sum(axis=1)))
    coefficients = coefficients + priors * (values @ (vectors @ (left * rotated / penalties)[best]))
    fitted = coefficients @ values
    coefficients *= (fitted @ (roots * runs.y)) / max(fitted @ fitted, 1e-300)
    return Fits(atoms, coefficients[None], -coefficients[None] @ means, np.zeros(1))
