"""From a fit and its law to the effects of groups of inputs."""

import warnings
from typing import TypeAlias

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.columns import Column
from hofdkit.dataset.dataset import FEWEST_ROWS
from hofdkit.dataset.designs import is_small_orthogonal_array
from hofdkit.decomposition.conditional import MOST_ENUMERATED, Drawn, draw_effects
from hofdkit.decomposition.decomposing import Decomposed
from hofdkit.decomposition.indices import Shares
from hofdkit.decomposition.setup import Setup
from hofdkit.emulation.blend import Predictor
from hofdkit.errors import HofdkitWarning
from hofdkit.laws.draws.building import MOST_RELATED
from hofdkit.laws.draws.sampler import Sampler
from hofdkit.questions.doubt import Estimate
from hofdkit.questions.groups import Groups
from hofdkit.remarks.wording import remark

# One of KINDS, and the groups that it is asked of.
Question: TypeAlias = tuple[str, Groups]

# Shapley's rule needs more evaluations of the function for the same error.
EVALUATIONS = {"first_order": 2**18, "unique": 2**18, "shapley": 2**19}
# A sharp function gets more draws, where their error would be more than the fit's own and show.
_SMALL_ERROR, _MORE = 0.002, 4


def estimate_effects(question: Question, setup: Setup, fit: Decomposed) -> Estimate:
    """Answer one question. Use it within `serial_blas()`."""
    (kind, groups), pool, used = question, fit.shares.pool, fit.function.inputs
    nothing, runner = np.zeros(len(groups)), setup.options.runner()
    if (method := _why_closed_form(setup, fit)) is None:
        sampler = setup.sampler(used, runner)
        if sampler.is_partial:
            warnings.warn(remark("many_relatives", most=MOST_RELATED), HofdkitWarning, stacklevel=5)
        return draw_estimate(question, setup, fit.function, sampler, fit.shares)
    values = _sums_of_terms(kind, groups, fit.shares)
    if pool is None or fit.emulator is None:
        return Estimate(values, nothing, nothing, method)
    method += ", but for the higher orders, which are from conditional draws"
    if kind == "shapley" or pool.errors is None or any(len(members) > 1 for _, members in groups):
        rest, sampler = fit.emulator.less(fit.expansion), setup.sampler(used, runner)
        own = draw_estimate(question, setup, rest, sampler, fit.shares, pool.index)
        return own._replace(values=values + own.values, method=method)
    # The total effects on what is pooled are known, and it holds no main effect.
    counts = pool.index * (kind == "unique" or len(pool.term) == 1)
    parts, errors = (
        np.array([own.get(i, 0.0) for _, (i,) in groups]) for own in (pool.parts, pool.errors)
    )
    return Estimate(values + counts * parts, abs(counts) * errors, nothing, method)


def draw_estimate(
    question: Question,
    setup: Setup,
    function: Predictor,
    sampler: Sampler,
    shares: Shares,
    share: float | None = None,
) -> Estimate:
    """Answer it by drawing: for the fit, or for a part that has this `share` of the variance."""
    (kind, groups), options = question, setup.options
    members, budget = [own for _, own in groups], EVALUATIONS[kind]
    drawn = draw_effects(kind, members, function, sampler, budget, options.runner())
    if drawn.errors.max() * abs(share or 1) > max(_SMALL_ERROR, shares.unexplained):
        drawn = draw_effects(kind, members, function, sampler, _MORE * budget, options.runner())
    if share is None:
        share = 1 - shares.unexplained
        # The model leaves out the runs' chance correlations, which change the variance of y and
        # not what an input alone supplies.
        if setup.law is None and kind == "unique":
            share = drawn.variance / shares.variance
    return described(kind, drawn, share, sampler)


def described(kind: str, drawn: Drawn, share: float, sampler: Sampler) -> Estimate:
    """Return the effects on a function that has this `share` of the variance."""
    method, errors = f"{drawn.pairs:,} conditional draws{sampler.origin}", abs(share) * drawn.errors
    is_sampled = kind == "shapley" and drawn.players > MOST_ENUMERATED
    if kind == "shapley":
        method += ", along random orders" if is_sampled else f", for all {2**drawn.players} subsets"
    return Estimate(share * drawn.shares, errors, errors * is_sampled, method)


def _why_closed_form(setup: Setup, fit: Decomposed) -> str | None:
    """Say why the terms are Sobol's, if they are."""
    if not (used := fit.function.inputs):
        return "exact: the fit is constant"
    if setup.law is not None and setup.law.effective_size(used) == np.inf:
        return "exact, for independent inputs"
    if _stands_for_independence(setup, fit.shares):
        return "exact, for the independent factors that the orthogonal array stands for"
    return None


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


def _sums_of_terms(kind: str, groups: Groups, shares: Shares) -> Floats:
    """With independent inputs each effect is a sum of the expansion's terms."""
    values = np.zeros(len(groups))
    homes = {i: place for place, (_, members) in enumerate(groups) for i in members}
    for term, index in zip(shares.terms, shares.structural, strict=True):
        index -= shares.pool.index if shares.pool and shares.pool.term == term else 0.0
        touched = list({homes[i] for i in term})
        by_kind = {"unique": 1, "shapley": 1 / len(touched), "first_order": len(touched) == 1}
        values[touched] += index * by_kind[kind]
    return values
