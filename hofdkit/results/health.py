"""Warnings about a fit that deserves doubt. A healthy fit gets none."""

from itertools import combinations

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.errors import listing
from hofdkit.fitting.laws import Law, ProductLaw, RowLaw
from hofdkit.fitting.runs import Inputs
from hofdkit.results.indices import Shares
from hofdkit.results.study import Analysis, Output, Setup

_MUCH_UNEXPLAINED = 0.2
MUCH_CANCELLED = 4.0
_MUCH_MASS = 0.05
_MOST_PAIRED = 12
_MOST_LAW_ROWS = 20_000


def fit_warnings(setup: Setup, output: Output, analysis: Analysis, r2: float | None) -> list[str]:
    """Return the warnings for one output. `r2` is None where it has not been computed."""
    names = [encoding.name for encoding in setup.inputs.encodings]
    messages = [
        _unexplained(analysis.shares, r2, setup),
        _few_rows(output.values, setup.inputs),
        _cancelling(analysis.shares, names),
    ]
    if setup.law is not None:
        messages.append(_uncovered(setup.inputs, setup.law, analysis.shares, names))
    return [message for message in messages if message]


def _unexplained(shares: Shares, r2: float | None, setup: Setup) -> str | None:
    unexplained, order = 1 - shares.indices.sum(), setup.options.order
    if max(unexplained, 0 if r2 is None else 1 - r2) <= _MUCH_UNEXPLAINED:
        return None
    if unexplained <= _MUCH_UNEXPLAINED / 2 and r2 is not None:
        return (
            f"The fit is much better on its own runs ({unexplained:.0%} unexplained) than on new "
            f"ones (held-out R² is {r2:.2f}), so the runs are too few to pin it down. Add runs, "
            "or fit fewer inputs."
        )
    held_out = "" if r2 is None else f" (held-out R² is {r2:.2f})"
    higher = f"try order={order + 1}, " if order < setup.inputs.varies.sum() else ""
    return (
        f"{unexplained:.0%} of the variance is unexplained{held_out}. If the output is noisy, that "
        f"is expected. If not, {higher}add runs, or look for a missing input."
    )


def _few_rows(y: Floats, inputs: Inputs) -> str | None:
    parts = inputs.weights * y**2
    count = max(len(y) // 100, min(len(y) // 25, 3), 1)
    largest = np.argpartition(parts, -count)[-count:]
    if (share := parts[largest].sum()) <= (0.5 if len(y) >= 50 else 0.7):
        return None
    rows = np.flatnonzero(inputs.used)[largest[np.argsort(-parts[largest])]].tolist()
    return (
        f"A few rows carry most of the variance: {count} of {len(y)} hold {share:.0%} (row "
        f"{listing(rows, 5)}, from 0), so the indices rest on them. Check those runs, add runs "
        "like them, or analyse a transform of the output such as its logarithm."
    )


def _cancelling(shares: Shares, names: list[str]) -> str | None:
    if (total := shares.structural.sum()) <= MUCH_CANCELLED:
        return None
    largest = np.argsort(-shares.structural)[:2]
    terms = " and ".join(repr(" × ".join(names[i] for i in shares.terms[t])) for t in largest)
    return (
        f"Large structural parts cancel: they sum to {total:.1f} times the variance, led by "
        f"{terms}. Such indices are unstable. Read closely dependent inputs as one group, drop "
        "one of them, or compare `unique_effects()` and `shapley_effects()`."
    )


def _uncovered(inputs: Inputs, law: Law, shares: Shares, names: list[str]) -> str | None:
    """Compare the law's mass in cells that hold no run with what chance would leave there."""
    if isinstance(law, RowLaw):
        law = law.take(slice(None, None, -(-len(law.weights) // _MOST_LAW_ROWS)))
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

    found = [(mass, where) for mass, chance, where in findings if mass > max(_MUCH_MASS, chance)]
    if not found:
        return None
    mass, where = max([item for item in found if len(item[1]) == 1] or found)
    return (
        f"`inputs` puts {mass:.0%} of its mass where there are no runs, in "
        f"{' together with '.join(repr(names[i]) for i in where)}. The fit is extrapolated there, "
        "and the indices may be far off. Add runs in that region, or check the law and its units."
    )


def _cells(values: Floats, cuts: Floats) -> Ints:
    return np.searchsorted(cuts, values)
