"""Standard errors, from repeating the whole search on subsamples (a delete-d jackknife).

Each repeat chooses its own bases and atoms, so the spread reflects selection as well as sampling.
A bootstrap would repeat rows, which the search takes for evidence.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import sqrt
from numbers import Real
from typing import NamedTuple

import numpy as np

from hofdkit.analysis.indices import Shares, shares_of
from hofdkit.analysis.noise import fit_error
from hofdkit.analysis.setup import Setup, under_law, under_runs
from hofdkit.arrays import Bools, Floats
from hofdkit.data.folds import FOLDS, shuffled
from hofdkit.errors import InputError
from hofdkit.laws.protocol import Law
from hofdkit.surrogate.atoms import Term
from hofdkit.surrogate.expansion import Expansion
from hofdkit.surrogate.validation import Surrogate, repeat_search
from hofdkit.surrogate.workspace import Workspace

REPEATS = 20  # four partitions into five folds
_DOF = REPEATS - REPEATS // FOLDS
PARTS = ("index", "structural", "correlative", "summed")
_LAW_ROWS = 5000

# For each of PARTS, a number for each term. A summed index is keyed by its one input.
Spread = dict[str, dict[Term, float]]


@dataclass(frozen=True)
class StandardErrors:
    """The standard errors and biases of each part, and the least index that could be seen.

    `dof` is the degrees of freedom of the standard errors. Under a law that was only inferred,
    `under_runs` has the values and the errors under the runs' own rows, to be covered as well.
    """

    errors: Spread
    biases: Spread
    detection_limit: float
    dof: float = _DOF
    under_runs: "tuple[Spread, StandardErrors] | None" = None


class Bounds:
    """Gives the interval of any term, by its input names, for one part and one level."""

    def __init__(
        self,
        errors: StandardErrors,
        values: Mapping[Term, float],
        part: str,
        level: float,
        names: Sequence[str],
    ) -> None:
        from scipy.special import stdtrit

        self._errors, self._values, self._part = errors, values, part
        self._quantile = float(stdtrit(errors.dof, (1 + level) / 2))
        self._columns = {name: i for i, name in enumerate(names)}
        self._under_runs = None
        if errors.under_runs is not None:
            others, own = errors.under_runs
            self._under_runs = Bounds(own, others[part], part, level, names)

    def __call__(self, names: tuple[str, ...]) -> tuple[float, float]:
        term = tuple(self._columns[name] for name in names)
        value = self._values.get(term, 0.0)
        width = self._quantile * self._errors.errors[self._part].get(term, 0.0)
        if term not in self._values:
            width = max(width, self._errors.detection_limit)
        # The estimate of the bias is rough, so it stretches the interval and does not move it.
        bias = self._errors.biases[self._part].get(term, 0.0)
        low, high = value - width - max(bias, 0.0), value + width - min(bias, 0.0)
        if self._under_runs is not None:
            lowest, highest = self._under_runs(names)
            low, high = min(low, lowest), max(high, highest)
        # Of the four parts, only the structural one is a variance.
        return max(low, 0.0) if self._part == "structural" else low, high


def require_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level={level!r} is not a probability. Give one such as 0.95.")


class Repeat(NamedTuple):
    """One repeat's shares, under the law and then under the runs if that is only inferred."""

    shares: list[Shares]
    main_effects: Expansion


def resample(workspace: Workspace, setup: Setup, surrogate: Surrogate, number: int) -> Repeat:
    """Run repeat `number`. Number −1 gives the fit's own results, on the same footing."""
    searched, options, fitted = workspace.searched, workspace.options, surrogate.expansion
    among: Bools = np.ones(searched.n, bool)
    if number >= 0:
        partition, fold = divmod(number, FOLDS)
        among = shuffled(searched.groups, options.generator(3, partition)) % FOLDS != fold
    if number >= 0 or searched is not workspace:
        fitted = repeat_search(searched, surrogate, among)
    found = []
    if (law := law_among(workspace, setup, surrogate, among)) is not None:
        found.append(under_law(fitted, law, workspace, fit_error(searched, surrogate, among)))
    if setup.law is None or setup.is_inferred:
        found.append(under_runs(fitted, surrogate.output, searched, among))
    return Repeat([shares for _, shares in found], found[0][0].main_effects())


def band(curves: Floats, searched: float, dof: float) -> Floats:
    """Return half the width (k,) of a pointwise 95% band, from the curves (1 + REPEATS, k).

    `searched` is the share of the rows that the repeats were drawn from.
    """
    from scipy.special import stdtrit

    variances = (FOLDS - 1) * searched * np.mean((curves[1:] - curves[0]) ** 2, axis=0)
    return np.asarray(stdtrit(dof, 0.975) * np.sqrt(variances))


def law_among(workspace: Workspace, setup: Setup, surrogate: Surrogate, among: Bools) -> Law | None:
    """Return the law for a repeat on some of the searched rows, unless it is those rows."""
    if (law := setup.law_for(surrogate.expansion)) is None:
        return None
    searched = workspace.searched
    columns = workspace.bases.dataset.columns[:, searched.chosen]
    law = law.given_runs(columns, searched.weights * among)
    # All repeats see the same rows of the law, so a few thousand show how they differ.
    return law.thinned(_LAW_ROWS, workspace.options.generator(4))


def standard_errors(
    workspace: Workspace,
    setup: Setup,
    surrogate: Surrogate,
    expansion: Expansion,
    shares: Shares,
    repeats: list[list[Shares]],
) -> StandardErrors:
    """Combine the results of `resample` for the numbers −1 to REPEATS − 1."""
    errors = _jackknife(workspace, setup.law, surrogate, expansion, shares, [r[0] for r in repeats])
    if not setup.is_inferred:
        return errors
    # A dependence too weak to detect leaves a bias that only the rows' own errors allow for.
    expansion, shares = under_runs(surrogate.expansion, surrogate.output, workspace)
    own = _jackknife(workspace, None, surrogate, expansion, shares, [r[1] for r in repeats])
    return replace(errors, under_runs=(by_part(shares), own))


def _jackknife(
    workspace: Workspace,
    law: Law | None,
    surrogate: Surrogate,
    expansion: Expansion,
    shares: Shares,
    repeats: list[Shares],
) -> StandardErrors:
    grammar, n = workspace.grammar, workspace.bases.effective_blocks
    inflation = (FOLDS - 1) * workspace.searched.n / workspace.n
    variances = _mean_powers(repeats[1:], repeats[0], inflation, 2)
    # Under a known law little bias falls as 1 / n, and this would only magnify selection's jumps.
    biases = _mean_powers(repeats[1:], repeats[0], inflation * (law is None), 1)
    if law is not None:
        slices, scale = law.slices(workspace.options.generator(5))
        noise = fit_error(workspace.searched, surrogate)
        others = [shares_of(expansion, part, noise=noise) for part in slices]
        for part, squares in _mean_powers(others, shares, scale, 2).items():
            for term, square in squares.items():
                variances[part][term] += square

    errors = {part: {term: sqrt(v) for term, v in own.items()} for part, own in variances.items()}
    penalty = np.log(n) + grammar.order_penalties[min(grammar.order, 2)]
    limit = float(max(shares.unexplained, 0) * penalty / n)
    # Partitions of few blocks are much alike, so they tell no more than the blocks themselves.
    dof = _DOF if grammar.between is None else 1 / (1 / _DOF + 1 / max(n - 1, 1))
    return StandardErrors(errors, {part: dict(own) for part, own in biases.items()}, limit, dof)


def by_part(shares: Shares) -> Spread:
    """Return the value of each part for each term."""
    summed: dict[Term, float] = defaultdict(float)
    for term, index in zip(shares.terms, shares.indices.tolist(), strict=True):
        for i in term:
            summed[(i,)] += index

    parts = (
        *map(shares.by_term, (shares.indices, shares.structural, shares.correlative)),
        dict(summed),
    )
    return dict(zip(PARTS, parts, strict=True))


def _mean_powers(others: list[Shares], centre: Shares, scale: float, power: int) -> Spread:
    means: Spread = {part: defaultdict(float) for part in PARTS}
    reference = by_part(centre)
    for other in others:
        for part, values in by_part(other).items():
            for term, difference in _differences(values, reference[part]):
                means[part][term] += scale * difference**power / len(others)
    return means


def _differences(a: Mapping[Term, float], b: Mapping[Term, float]) -> Iterable[tuple[Term, float]]:
    return ((term, a.get(term, 0.0) - b.get(term, 0.0)) for term in sorted({*a, *b}))
