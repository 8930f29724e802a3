"""Warnings that the runs do not cover the law of the inputs."""

from itertools import combinations

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.dataset import Dataset
from hofdkit.decomposition.indices import Shares
from hofdkit.expansion.expansion import Expansion
from hofdkit.laws.protocol import Law
from hofdkit.remarks.remark import Remark
from hofdkit.remarks.wording import remark

# This share of a law's mass or variance beyond the runs can move an index visibly.
MUCH_UNCOVERED = 0.05
_MOST_PAIRED = 12
_MOST_LAW_ROWS = 20_000


def uncovered_mass(dataset: Dataset, law: Law, shares: Shares) -> Remark | None:
    """Compare the law's mass in cells that hold no run with what chance would leave there."""
    law, findings = law.thinned(_MOST_LAW_ROWS, np.random.default_rng(0)), []
    units = np.arange(len(dataset.weights)) if dataset.blocks is None else dataset.blocks
    leaders = np.unique(units, return_index=True)[1]
    for i, runs in enumerate(dataset.columns):
        # An input of the blocks is sampled once in each.
        runs, (points, weights) = runs[leaders] if dataset.between[i] else runs, law.marginal(i)
        n = len(runs)
        if dataset.encodings[i].blank:
            runs, weights = runs[~np.isnan(runs)], weights * ~np.isnan(points)
        edges = np.linspace(runs.min(), runs.max(), int(np.clip(n / 15, 2, 30)) + 1)
        points = _as_in(runs, points)
        outside = ~((points >= runs.min()) & (points <= runs.max()))
        counts = np.bincount(_cells(runs, edges[1:-1]), minlength=len(edges))
        empty = outside | (counts[_cells(points, edges[1:-1])] == 0)
        findings.append((weights[empty].sum(), (10 + 2 * np.sum(counts == 1)) / n, [i]))

    by_size = [shares.terms[t] for t in np.argsort(-shares.structural)]
    active = list(dict.fromkeys(i for term in by_size for i in term))[:_MOST_PAIRED]
    n = len(leaders) if dataset.between[active].any() else len(units)
    side = int(np.clip(np.sqrt(n / 10), 2, 10))
    cuts = {i: np.nanquantile(dataset.columns[i], np.arange(1, side) / side) for i in active}
    run_cells = {i: _cells(dataset.columns[i], cuts[i]) for i in active}
    law_cells = {i: _cells(_as_in(dataset.columns[i], law.marginal(i)[0]), cuts[i]) for i in active}
    for i, j in combinations(sorted(active), 2):
        counts = np.bincount(run_cells[i] * side + run_cells[j], minlength=side**2)
        masses = law.crosstab(i, j, law_cells, side)
        findings.append((masses[counts == 0].sum(), (5 + 2 * np.sum(counts == 1)) / n, [i, j]))

    found = [
        (mass, where) for mass, chance, where in findings if mass > max(MUCH_UNCOVERED, chance)
    ]
    if not found:
        return None
    mass, where = max([item for item in found if len(item[1]) == 1] or found)
    names = [dataset.names[i] for i in where]
    place = " together with ".join(map(repr, names))
    return remark("uncovered_mass", mass=mass, inputs=names, where=place)


def uncovered_variance(
    dataset: Dataset, law: Law, expansion: Expansion, shares: Shares, code: str
) -> Remark | None:
    """Look for a heavy tail with little mass, but much variance, where the fit has levelled off."""
    for number, (i, *others) in enumerate(expansion.terms):
        is_number = dataset.encodings[i].levels is None
        if others or not is_number or shares.structural[number] < MUCH_UNCOVERED:
            continue
        (points, weights), runs = law.marginal(i), dataset.columns[i]
        runs, known = runs[~np.isnan(runs)], ~np.isnan(points)
        points, weights = points[known], weights[known]
        outside, span = (points < runs.min()) | (points > runs.max()), np.ptp(runs)
        is_far = np.maximum(points[outside] - runs.max(), runs.min() - points[outside]) > span
        spread = points - weights @ points
        spread /= span
        spread *= spread
        far_spread = (weights[outside] * spread[outside])[is_far].sum()
        if far_spread <= 2 * MUCH_UNCOVERED * (weights @ spread):
            continue
        values = expansion.component({i: points[outside]})
        if (share := weights[outside] @ values**2 / shares.variance) > MUCH_UNCOVERED:
            return remark(code, share=share, inputs=[dataset.names[i]])
    return None


@np.errstate(over="ignore")
def _as_in(runs: Floats, points: Floats) -> Floats:
    """Round a law's points as the runs are, if those are in single precision."""
    is_single = np.array_equal(runs, runs.astype(np.float32), equal_nan=True)
    return points.astype(np.float32).astype(float) if is_single else points


def _cells(values: Floats, cuts: Floats) -> Ints:
    return np.searchsorted(cuts, values)
