"""Warnings that the runs do not cover the law that was given as `inputs`."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from hofdkit.analysis.indices import Shares
from hofdkit.arrays import Floats, Ints
from hofdkit.data.dataset import Dataset
from hofdkit.laws.reading import Law, ProductLaw, RowLaw
from hofdkit.results.study import Analysis

_MUCH = 0.05
_MOST_PAIRED = 12
_MOST_LAW_ROWS = 20_000


def uncovered_mass(inputs: Dataset, law: Law, shares: Shares, names: list[str]) -> str | None:
    """Compare the law's mass in cells that hold no run with what chance would leave there."""
    if isinstance(law, RowLaw) and (rows := len(law.weights)) > _MOST_LAW_ROWS:
        # At random, because a stride can fall into step with a grid.
        law = law.take(np.random.default_rng(0).choice(rows, _MOST_LAW_ROWS, replace=False))
    n = len(inputs.weights)
    findings = []
    for i, runs in enumerate(inputs.columns):
        points, weights = law.marginal(i)
        edges = np.linspace(runs.min(), runs.max(), int(np.clip(n / 15, 2, 30)) + 1)
        outside = ~((points >= runs.min()) & (points <= runs.max()))
        counts = np.bincount(_cells(runs, edges[1:-1]), minlength=len(edges))
        empty = outside | (counts[_cells(points, edges[1:-1])] == 0)
        findings.append((weights[empty].sum(), (10 + 2 * np.sum(counts == 1)) / n, [i]))

    by_size = [shares.terms[t] for t in np.argsort(-shares.structural)]
    active = list(dict.fromkeys(i for term in by_size for i in term))[:_MOST_PAIRED]
    side = int(np.clip(np.sqrt(n / 10), 2, 10))
    cuts = {i: np.quantile(inputs.columns[i], np.arange(1, side) / side) for i in active}
    run_cells = {i: _cells(inputs.columns[i], cuts[i]) for i in active}
    law_cells = {i: _cells(law.marginal(i)[0], cuts[i]) for i in active}
    for i, j in combinations(sorted(active), 2):
        counts = np.bincount(run_cells[i] * side + run_cells[j], minlength=side**2)
        if isinstance(law, ProductLaw):
            sides = [np.bincount(law_cells[k], law.marginal(k)[1], side) for k in (i, j)]
            masses = np.outer(*sides).ravel()
        else:
            masses = np.bincount(law_cells[i] * side + law_cells[j], law.weights, side**2)
        findings.append((masses[counts == 0].sum(), (5 + 2 * np.sum(counts == 1)) / n, [i, j]))

    found = [(mass, where) for mass, chance, where in findings if mass > max(_MUCH, chance)]
    if not found:
        return None
    mass, where = max([item for item in found if len(item[1]) == 1] or found)
    return (
        f"`inputs` puts {mass:.0%} of its mass where there are no runs, in "
        f"{' together with '.join(repr(names[i]) for i in where)}. The fit is extrapolated there, "
        "and the indices may be far off. Add runs in that region, or check the law and its units."
    )


def uncovered_variance(
    inputs: Dataset, law: Law, analysis: Analysis, names: list[str]
) -> str | None:
    """Look for a heavy tail with little mass, but much variance, where the fit has levelled off."""
    expansion, shares = analysis.expansion, analysis.shares
    for number, (i, *others) in enumerate(expansion.terms):
        if others or inputs.encodings[i].levels is not None or shares.structural[number] < _MUCH:
            continue
        (points, weights), runs = law.marginal(i), inputs.columns[i]
        outside, span = (points < runs.min()) | (points > runs.max()), np.ptp(runs)
        is_far = np.maximum(points[outside] - runs.max(), runs.min() - points[outside]) > span
        spread = points - weights @ points
        spread /= span
        spread *= spread
        if (weights[outside] * spread[outside])[is_far].sum() <= 2 * _MUCH * (weights @ spread):
            continue
        own = expansion.owners == number
        curve = replace(
            expansion,
            terms=((i,),),
            atoms=expansion.atoms[own],
            coefficients=expansion.coefficients[own],
            owners=0 * expansion.owners[own],
        )
        values = curve.components([points[outside]] * (i + 1))[0]
        if (share := weights[outside] @ values**2 / shares.variance) > _MUCH:
            return (
                f"Under `inputs`, at least {share:.0%} of the variance comes from values of "
                f"{names[i]!r} beyond the runs, where the fit levels off. Its index may be far too "
                "low, and the intervals do not show that. Add runs there, or truncate its law."
            )
    return None


def _cells(values: Floats, cuts: Floats) -> Ints:
    return np.searchsorted(cuts, values)
