"""Saying when the data cannot tell: fits that predict equally well, and yet disagree."""

from collections.abc import Iterator

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.decomposition.decomposing import under_runs
from hofdkit.decomposition.indices import Shares
from hofdkit.decomposition.terms import term_label
from hofdkit.emulation.emulation import Emulation
from hofdkit.expansion.atoms import Term
from hofdkit.expansion.choice import TIE_ERRORS
from hofdkit.expansion.validation import SearchResult
from hofdkit.expansion.workspace import Workspace
from hofdkit.remarks.remark import Remark
from hofdkit.remarks.wording import remark

# Equally good fits whose indices differ by more than this can rank the inputs differently.
MUCH_DISAGREEMENT = 0.1
# The screen for stand-ins only saves time: held against the runs, a weaker one fails anyway.
_FIRST_ROWS, _CLOSE = 200, 0.9

_Indices = dict[Term, float]


def disagreement(
    workspace: Workspace, emulation: Emulation, shares: Shares, has_law: bool
) -> Remark | None:
    """Say so if an equally good fit moves much of the variance from some inputs to others."""
    if not shares.terms:
        return None
    searched = workspace.searched
    known = shares if searched is workspace and not has_law else None
    changes = list(_by_stand_in(searched, emulation, shares))
    # A weighted mean has not chosen among the fits that predict equally well.
    if emulation.function is emulation.search.expansion:
        changes = _by_strategy(searched, emulation.search, known) + changes
    moves = [_moves(*change) for change in changes]
    # Fits that only shrink more or less agree on who leads.
    moves = [own for own in moves if _passed_on(own) > MUCH_DISAGREEMENT]
    if not moves:
        return None
    ranges = sorted((pair for own in moves for pair in own.items()), key=lambda r: -np.ptp(r[1]))
    names, (term, (low, high)) = workspace.bases.dataset.names, ranges[0]
    disputed = (u for u, own in ranges if np.ptp(own) > MUCH_DISAGREEMENT / 2)
    inputs = list(dict.fromkeys(names[i] for u in disputed for i in u))
    if len(inputs) < 2:
        return None
    label, (low, high) = term_label(tuple(names[i] for i in term)), sorted((low, high))
    return remark("disagreement", inputs=inputs, term=label, low=low, high=high)


def _moves(before: _Indices, after: _Indices) -> dict[Term, tuple[float, float]]:
    return {
        term: (before.get(term, 0.0), after.get(term, 0.0)) for term in sorted({*before, *after})
    }


def _passed_on(moves: dict[Term, tuple[float, float]]) -> float:
    """Return the share of the variance that some terms lose and others gain."""
    steps = np.array([after - before for before, after in moves.values()])
    return float(min(steps.clip(0).sum(), (-steps).clip(0).sum()))


def _indices(shares: Shares) -> _Indices:
    return shares.by_term(shares.indices)


def _by_strategy(
    searched: Workspace, search: SearchResult, known: Shares | None
) -> list[tuple[_Indices, _Indices]]:
    """Pair the fit's indices with each tied fit's, under the law of the searched rows."""
    if not (ties := [fit for fit, is_tied in search.alternatives if is_tied]):
        return []
    own = known or under_runs(search.expansion, search.output, searched)[1]
    others = (under_runs(fit, search.output, searched)[1] for fit in ties)
    return [(_indices(own), _indices(other)) for other in others]


def _by_stand_in(
    searched: Workspace, emulation: Emulation, shares: Shares
) -> Iterator[tuple[_Indices, _Indices]]:
    """Hand a leading input's terms to a near copy, where the fit is then no worse.

    Every strategy may keep the same one of two near copies, so tied fits cannot show this.
    """
    own = _indices(shares)
    leading = {i for term in own if abs(own[term]) > MUCH_DISAGREEMENT for i in term}
    for i, j, sign in _close_pairs(searched, sorted(leading)):
        if _stands_in(searched, emulation, i, j, sign):
            handed: _Indices = {}
            for term, index in own.items():
                renamed = tuple(sorted({j if k == i else k for k in term}))
                handed[renamed] = handed.get(renamed, 0.0) + index
            yield own, handed


def _close_pairs(searched: Workspace, inputs: list[int]) -> Iterator[tuple[int, int, float]]:
    """Yield each of these inputs with its most correlated one, and their relation's sign."""
    dataset, n = searched.bases.dataset, searched.bases.n
    rows = np.sort(searched.options.generator(12).choice(n, min(n, _FIRST_ROWS), replace=False))
    columns = dataset.columns[:, rows]
    is_number = np.array([not own.is_factor and own.blank is None for own in dataset.encodings])
    columns = np.where(is_number[:, None], columns, 0.0)
    columns /= np.abs(columns).max(axis=1, keepdims=True).clip(1e-300)
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True).clip(1e-9)
    for i in inputs:
        correlations = columns @ columns[i]
        correlations[i] = 0
        # An exact copy has the warning on redundant inputs.
        if _CLOSE < abs(correlations[j := int(np.argmax(abs(correlations)))]) < 1 - 1e-9:
            yield i, j, float(np.sign(correlations[j]))


def _stands_in(searched: Workspace, emulation: Emulation, i: int, j: int, sign: float) -> bool:
    """Whether the fit does as well when input i is given the quantile that input j has."""
    given, weights = searched.bases.dataset.columns, searched.weights / searched.weights.sum()
    y, columns = emulation.output.values[searched.chosen], list(given[:, searched.chosen])
    before: Floats = (y - emulation.function.predict(columns)) ** 2
    _, levels = np.unique(sign * columns[j], return_inverse=True)
    means = np.bincount(np.sort(levels), np.sort(columns[i])) / np.bincount(levels)
    columns[i] = means[levels]
    extra = (y - emulation.function.predict(columns)) ** 2 - before
    excess = weights @ extra
    error = np.sqrt(weights**2 @ (extra - excess) ** 2)
    return bool(excess <= min(TIE_ERRORS * error, weights @ before))
