"""From a fit and its law to the effects of groups of inputs."""

import warnings
from functools import partial

import numpy as np

from hofdkit.analysis.effects import shapley
from hofdkit.analysis.effects.blocked import Grouping
from hofdkit.analysis.effects.conditional import Conditional, Pieces
from hofdkit.analysis.effects.features import Variable
from hofdkit.analysis.effects.mapping import Effects, Question
from hofdkit.analysis.effects.redrawn import Redrawn
from hofdkit.analysis.effects.relatives import MOST_RELATIVES, find_relatives
from hofdkit.analysis.groups import Groups
from hofdkit.analysis.indices import Shares
from hofdkit.analysis.setup import Setup
from hofdkit.arrays import Floats, Ints
from hofdkit.data.blocks import repeating_inputs
from hofdkit.data.columns import Column
from hofdkit.data.dataset import FEWEST_ROWS
from hofdkit.data.designs import is_small_orthogonal_array
from hofdkit.data.folds import repeat_groups
from hofdkit.errors import HofdkitWarning
from hofdkit.kernels.codes import number_rows
from hofdkit.kernels.regression import standardise
from hofdkit.laws.rows import RowLaw
from hofdkit.surrogate.expansion import Expansion
from hofdkit.wording import remark

# Up to this many inputs, all take part without a screen for dependence.
_FEW_INPUTS = 10
_SCREENING_ROWS = 5000
_UNIQUE_ROWS = 40_000
_THREADED_ROWS = 3000


def estimate_effects(
    question: Question, setup: Setup, expansion: Expansion, shares: Shares
) -> Effects:
    """Answer one question. Use it within `serial_blas()`."""
    (kind, groups), runner = question, setup.options.runner()
    given = setup.law or RowLaw(setup.dataset.columns, setup.dataset.weights)
    values, errors = np.zeros((2, len(groups)))
    sizes = np.zeros(len(setup.dataset.columns))
    for term, share in zip(shares.terms, shares.structural, strict=True):
        sizes[list(term)] += share
    active = sorted(expansion.functions, key=lambda i: -sizes[i])
    if not active or given.effective_size(active) == np.inf:
        method = "exact, for independent inputs" if active else "exact: the fit is constant"
        return _named(groups, _independent(kind, groups, shares), errors, method)
    if _stands_for_independence(setup, shares):
        method = "exact, for the independent factors that the orthogonal array stands for"
        return _named(groups, _independent(kind, groups, shares), errors, method)

    conditional: Conditional | Redrawn
    if (redraws := given.redraws(active)) is not None:
        inputs, rows = redraws.inputs[: len(active) + MOST_RELATIVES], len(redraws.weights)
        too_many = len(inputs) < len(redraws.inputs)
        conditional, method = Redrawn(expansion, redraws), f"{rows:,} conditional draws"
    else:
        law = RowLaw(*given.draws(active))
        inputs, too_many = _related_inputs(setup, law, expansion, active)
        most = 100_000 if len(inputs) <= 4 else 30_000 if len(inputs) <= 8 else 10_000
        # Unique effects take one regression for each group, not one for each subset.
        most = max(most, _UNIQUE_ROWS) if kind == "unique" else most
        variables = _variables(setup, law, inputs, most)
        rows = len(variables[inputs[0]].weights)
        conditional, method = Conditional(expansion, variables), f"regressions on {rows:,} rows"
        if groupings := variables[inputs[0]].groupings:
            method += f" in {groupings[0].numbers.max() + 1:,} blocks"
    if too_many:
        warnings.warn(remark("many_relatives", most=MOST_RELATIVES), HofdkitWarning, stacklevel=4)
    homes = {i: place for place, (_, members) in enumerate(groups) for i in members}
    players, seats = np.unique([homes[i] for i in inputs], return_inverse=True)
    m = len(players)

    def worth(mask: int) -> float:
        runner.check()
        return conditional.explained(np.array([mask >> k & 1 for k in range(m)], bool)[seats])

    mapper = partial(runner.map, label=f"{kind} effects", threads=rows >= _THREADED_ROWS)
    if kind == "unique":
        values[players] = 1 - np.array(mapper(worth, [(2**m - 1) ^ (1 << k) for k in range(m)]))
    elif m <= shapley.MOST_ENUMERATED:
        values[players] = shapley.enumerated(worth, m, mapper)
        method += f", for all {2**m:,} subsets"
    else:
        rng, guide = setup.options.generator(7), conditional.guide(seats).gains
        values[players], errors[players], orders = shapley.sampled(worth, m, mapper, rng, guide)
        method += f", along {orders:,} random orders"
    total = float(given.covariance(expansion).sum()) / shares.variance
    return _named(groups, total * values, total * errors, method)


def _named(groups: Groups, values: Floats, errors: Floats, method: str) -> Effects:
    names = [name for name, _ in groups]
    effects, standard_errors = (
        dict(zip(names, own.tolist(), strict=True)) for own in (values, errors)
    )
    return Effects(effects, standard_errors, method)


def _stands_for_independence(setup: Setup, shares: Shares) -> bool:
    """Whether the law is an orthogonal array, whose columns determine each other only by design."""
    dataset = setup.dataset
    if setup.law is not None or np.ptp(dataset.weights):
        return False
    # A search that the user set up may fit aliased interactions, but main effects stay orthogonal.
    return dataset.is_orthogonal_array or (
        all(len(term) <= 1 for term in shares.terms)
        and is_small_orthogonal_array([Column(x) for x in dataset.columns], FEWEST_ROWS)
    )


def _independent(kind: str, groups: Groups, shares: Shares) -> Floats:
    """With independent inputs the terms are Sobol's, and both effects are sums of them."""
    values = np.zeros(len(groups))
    homes = {i: place for place, (_, members) in enumerate(groups) for i in members}
    for term, index in zip(shares.terms, shares.structural, strict=True):
        touched = list({homes[i] for i in term})
        values[touched] += index if kind == "unique" else index / len(touched)
    return values


def _related_inputs(
    setup: Setup, law: RowLaw, expansion: Expansion, active: list[int]
) -> tuple[list[int], bool]:
    """Return the inputs that may have an effect, the weightiest first, and if there are more."""
    others = [i for i, x in enumerate(law.columns) if i not in active and (x != x[0]).any()]
    if len(active) + len(others) <= _FEW_INPUTS or not others:
        return active + others, False
    variables = _variables(setup, law, active + others, _SCREENING_ROWS)
    pieces = Pieces(expansion, {i: own.given for i, own in variables.items()})
    standardise(pieces.table, variables[active[0]].weights)
    return find_relatives(
        variables, {i: pieces.table[pieces.spans.get(i, slice(0))] for i in active}
    )


def _variables(setup: Setup, law: RowLaw, inputs: list[int], most: int) -> dict[int, Variable]:
    """Return these inputs on at most `most` distinct rows. Repeats would pass for evidence."""
    chosen = np.arange(len(law.weights))
    if len(chosen) > most:
        chosen = np.sort(setup.options.generator(6).choice(chosen, most, replace=False))
    columns = np.array([law.columns[i][chosen] for i in inputs])
    groups, divisions = repeat_groups(columns), _divisions(setup, law, inputs, chosen)
    if divisions:
        # A row cannot be in two blocks, so its repeats in others stay, as one more division.
        repeats, groups = groups, number_rows(np.column_stack([groups, *divisions]))[1]
        divisions += [repeats]
    first, weights = (
        np.unique(groups, return_index=True)[1],
        np.bincount(groups, law.weights[chosen]),
    )
    shares, encodings = weights / weights.sum(), setup.dataset.encodings
    groupings = _groupings([numbers[first] for numbers in divisions], shares)
    return {
        i: Variable.of(
            column[first], shares, groupings, encodings[i], setup.options.generator(8, i)
        )
        for i, column in zip(inputs, columns, strict=True)
    }


def _divisions(setup: Setup, law: RowLaw, inputs: list[int], chosen: Ints) -> list[Ints]:
    """Number the blocks of the chosen rows, in each way in which the law's rows belong together."""
    dataset = setup.dataset
    if any(np.array_equal(law.columns[i], dataset.columns[i], equal_nan=True) for i in inputs):
        if dataset.blocks is None:
            return []
        columns, known = dataset.columns, [dataset.blocks]
        numeric = np.array([not own.is_factor for own in dataset.encodings]) & ~dataset.between
    elif setup.options.finds_blocks:
        # The blocks of the runs say nothing about another table, which may have its own.
        columns, known = np.array([law.columns[i] for i in inputs]), []
        numeric = np.array([not dataset.encodings[i].is_factor for i in inputs])
    else:
        return []
    found = (own.numbers for own in repeating_inputs(columns, numeric))
    return [numbers[chosen] for numbers in (*known, *found)]


def _groupings(divisions: list[Ints], weights: Floats) -> tuple[Grouping, ...]:
    """Keep the divisions (n,) that put any rows together."""
    numbered = (np.unique(own, return_inverse=True)[1] for own in divisions)
    return tuple(Grouping(own, weights) for own in numbered if own.max() + 1 < len(own))
