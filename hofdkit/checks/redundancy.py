"""Finding inputs that are functions of others but for rounding, so that the HOFD is not unique."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.checks.rounding import COARSEST, rounding_variances
from hofdkit.dataset.blocks import constant_within, repeating_inputs
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.encoding import Encoding
from hofdkit.dataset.folds import level_codes
from hofdkit.expansion.search.pairs import dependent_pairs
from hofdkit.expansion.workspace import Workspace
from hofdkit.kernels.codes import number_rows
from hofdkit.kernels.dependence import functions_of
from hofdkit.remarks.remark import Remark
from hofdkit.remarks.wording import remark

_MOST_INPUTS = 500
_MOST_FOR_PRODUCTS = 12
_FIRST_ROWS, _MOST_ROWS = 160, 5000
_EXACT = 1e-9
# A relation holds if it leaves no more than this many times what the file's rounding would.
_ROUNDINGS = 4.0
# A weight in a relation is more than chance beyond so many standard errors.
_ERRORS = 3.0
# So many repeats of a combination do not all agree by chance.
_LEAST_REPEATS = 30

# Inputs that determine one another, and pairs (i, j) in which j is a function of i.
_Findings = tuple[list[frozenset[int]], list[tuple[int, int]]]


def redundancy_warnings(workspace: Workspace) -> list[Remark]:
    """Look for linear, power-law, quadratic and tabulated relations, and any within a pair."""
    bases = workspace.bases
    dataset, chosen = bases.dataset, bases.varying
    if len(chosen) > _MOST_INPUTS:
        dependent = workspace.searched.shared(dependent_pairs).ravel().tolist()
        chosen = list(dict.fromkeys(dependent))[:_MOST_INPUTS]
    # What is not known of a blank cannot be shown to follow from anything.
    chosen = [i for i in chosen if not dataset.encodings[i].blank]
    groups, pairs = _relations(dataset, chosen, bases.repeats)
    for inputs, blocks in _repeating(dataset):
        # Inputs that repeat together are related only if one row of each block shows it.
        own = _relations(dataset, [i for i in chosen if i in inputs], blocks)
        groups = [group for group in groups if not group <= inputs] + own[0]
        pairs = [pair for pair in pairs if not {*pair} <= inputs] + own[1]

    names = dataset.names
    found = [remark("tied_inputs", inputs=[names[k] for k in sorted(own)]) for own in groups[:5]]
    pairs = [(i, j) for i, j in pairs if not any({i, j} <= group for group in groups[:5])]
    if pairs := [(i, j) for i, j in pairs if i < j or (j, i) not in pairs]:
        facts = [f"{names[j]!r} is a function of {names[i]!r}" for i, j in pairs[:6]]
        more = f", and {len(pairs) - 6} more such pairs" if len(pairs) > 6 else ""
        tied = list(dict.fromkeys(names[k] for pair in pairs for k in pair))
        found.append(remark("functions_of_inputs", inputs=tied, facts=", ".join(facts) + more))
    return found


def _repeating(dataset: Dataset) -> Iterator[tuple[set[int], Ints]]:
    """Yield the inputs that are constant within the blocks, and within any crossed with them."""
    if dataset.blocks is not None:
        numeric = np.array([not encoding.is_factor for encoding in dataset.encodings])
        crossed = repeating_inputs(dataset.columns, numeric & ~dataset.between)
        for blocks in (dataset.blocks, *(own.numbers for own in crossed)):
            yield set(np.flatnonzero(constant_within(dataset.columns, blocks)).tolist()), blocks


def _relations(dataset: Dataset, chosen: list[int], groups: Ints) -> _Findings:
    """Find relations among some inputs, on one row of each group (n,)."""
    if len(chosen) < 2:
        return [], []
    encodings = [dataset.encodings[i] for i in chosen]
    numeric = [k for k, e in enumerate(encodings) if not e.is_factor or max(e.codes) == 1]
    # Among repeats of a row, every input would seem to be a function of every other.
    rows, rng = number_rows(groups.reshape(-1, 1))[0], np.random.default_rng(0)
    # An exact relation holds on any rows, so a few of them clear most tables.
    for count in (max(_FIRST_ROWS, 2 * len(chosen)), _MOST_ROWS):
        drawn = rows[rng.choice(len(rows), min(count, len(rows)), replace=False)]
        columns = dataset.columns[np.array(chosen)[:, None], drawn]
        tied, pairs = _find(columns, _roundings(columns, encodings), numeric)
        # Combinations of few-valued inputs may repeat only among more rows.
        is_varied = _variety(columns).min() > 0.3 and not _may_tabulate(columns)
        if count >= len(rows) or (is_varied and not (tied or pairs)):
            break
    return [frozenset(chosen[k] for k in own) for own in tied], [
        (chosen[i], chosen[j]) for i, j in pairs
    ]


def _roundings(columns: Floats, encodings: list[Encoding]) -> Floats:
    """Return the variance (p, n) that rounding has added to each value of encoded inputs."""
    given, is_log = columns.copy(), [own.log for own in encodings]
    given[is_log] = np.exp(columns[is_log])
    variances = rounding_variances(given)
    variances[is_log] *= np.exp(-2 * columns[is_log])
    variances[[own.levels is not None for own in encodings]] = 0
    return variances


def _may_tabulate(columns: Floats) -> bool:
    if len(columns) > _MOST_FOR_PRODUCTS:
        return False
    has_ties = (np.diff(np.sort(columns, axis=1), axis=1) == 0).mean(axis=1) > 0.3
    return bool(has_ties.sum() >= 3)


def _find(columns: Floats, roundings: Floats, numeric: list[int]) -> _Findings:
    orders, variety = np.argsort(columns, axis=1), _variety(columns)
    found = functions_of(columns, orders, variety, roundings.max(axis=1) > 0)
    pairs = [(int(i), int(j)) for i, j in np.argwhere(found)]

    # A column that is nearly constant here would match others by chance.
    usable = np.array([k for k in numeric if variety[k] * columns.shape[1] >= 6], np.int64)
    positive = usable[columns[usable].min(axis=1, initial=np.inf) > 0]
    standard, slack = _standardised(columns[usable]), _slack(columns[usable], roundings[usable])
    groups: list[Ints] = [usable[group] for group in _linear_groups(standard, slack)]
    logs = np.log(columns[positive])
    log_slack = _slack(logs, (np.sqrt(roundings[positive]) / columns[positive]) ** 2)
    groups += [positive[group] for group in _linear_groups(_standardised(logs), log_slack)]
    if not groups and 3 <= len(usable) <= _MOST_FOR_PRODUCTS:
        groups = [usable[group] for group in _quadratic_groups(standard, slack)]
    if not groups and _may_tabulate(columns):
        groups = _tabulated_groups(columns, variety, pairs)
    return list(dict.fromkeys(frozenset(group.tolist()) for group in groups)), pairs


def _tabulated_groups(columns: Floats, variety: Floats, pairs: list[tuple[int, int]]) -> list[Ints]:
    """Return an input that has one value for each combination of two or three others, with them."""
    n = columns.shape[1]
    codes = level_codes(columns)
    repeating = np.flatnonzero((codes.max(axis=0) < n / 2) & (variety > 0)).tolist()
    for causes in (*combinations(repeating, 2), *combinations(repeating, 3)):
        first, numbers = number_rows(np.ascontiguousarray(codes[:, causes]))
        follows = (codes[:, repeating] == codes[first[numbers]][:, repeating]).all(axis=0)
        for j in np.compress(follows, repeating).tolist():
            is_shown = 2 * len(first) <= n and (n - len(first)) * variety[j] >= _LEAST_REPEATS
            if is_shown and j not in causes and not any((i, j) in pairs for i in causes):
                return [np.array([*causes, j])]
    return []


def _variety(columns: Floats) -> Floats:
    """Return the chance (p,) that two rows differ, for columns (p, n) in a random order."""
    return np.asarray((columns[:, 1:] != columns[:, :-1]).mean(axis=1))


def _standardised(columns: Floats) -> Floats:
    centred = columns - columns.mean(axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True, initial=1e-300)
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-300))


@np.errstate(all="ignore")
def _slack(columns: Floats, roundings: Floats) -> Floats:
    """Return the share (k,) of each column's variance that a relation may leave."""
    k, n = columns.shape
    shares = np.nan_to_num(roundings.mean(axis=1) / columns.var(axis=1), posinf=0)
    # On few rows for each input, chance alone makes a relation nearly hold.
    return np.asarray(_EXACT + _ROUNDINGS * shares.clip(0, COARSEST) * max(1 - 2 * k / n, 0))


def _is_regular(gram: Floats, slack: Floats) -> bool:
    try:
        np.linalg.cholesky(gram - np.diag(slack))
    except np.linalg.LinAlgError:
        return False
    return True


def _linear_groups(standard: Floats, slack: Floats) -> list[list[int]]:
    """Return the sets of rows of `standard` (k, n) that are tied by linear relations."""
    k, n = standard.shape
    if not 2 <= k <= n - 5 or _is_regular(gram := standard @ standard.T, slack):
        return []
    from scipy.sparse.csgraph import connected_components

    values, vectors = np.linalg.eigh(gram - np.diag(slack))
    null = vectors[:, values < 0]
    # Rounding lends an unrelated input a weight of about the root of its share over the rows.
    by_chance = _ERRORS * np.sqrt((slack @ null**2).max() / n)
    _, labels = connected_components(np.abs(null @ null.T) > max(1e-4, by_chance), directed=False)
    groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    return [group for group in groups if len(group) > 1]


def _quadratic_groups(standard: Floats, slack: Floats) -> list[list[int]]:
    """Return, for a row of `standard` (k, n) that is a quadratic in others, it and them."""
    k, n = standard.shape
    pairs = np.array([*zip(range(k), range(k), strict=True), *combinations(range(k), 2)])
    if k + len(pairs) > n - 20:
        return []
    features = np.vstack([standard, _standardised(standard[pairs[:, 0]] * standard[pairs[:, 1]])])
    slack = np.append(slack, slack[pairs].sum(axis=1)) * (1 - len(features) / n)
    if _is_regular(gram := features @ features.T, slack):
        return []
    if np.unique(standard, axis=1).shape[1] < len(features) + 20:
        return []
    factors = np.vstack([pairs[:k], pairs])
    for target in range(k):
        others = np.flatnonzero((factors != target).all(axis=1))
        solution = np.linalg.lstsq(gram[np.ix_(others, others)], gram[others, target], 1e-12)[0]
        left = 1 - solution @ gram[others, target]
        if left < min(slack[target] + solution**2 @ slack[others], _ROUNDINGS * COARSEST):
            is_used = np.abs(solution) > max(1e-4, np.sqrt(max(left, 0)))
            return [sorted({target, *factors[others[is_used]].ravel().tolist()})]
    return []
