"""Intervals from standard errors, and the standard errors of the indices from the replicates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import sqrt
from numbers import Real
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.folds import FOLDS
from hofdkit.decomposition import replicates
from hofdkit.decomposition.decomposing import Decomposed, Decomposer, under_runs
from hofdkit.decomposition.indices import Shares, shares_of
from hofdkit.decomposition.replicates import DOF, Figures, mean_powers
from hofdkit.emulation.blend import Blend
from hofdkit.errors import InputError
from hofdkit.expansion.atoms import Term
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.protocol import Law

PARTS = ("index", "structural", "correlative", "summed")


@dataclass(frozen=True)
class StandardErrors:
    """The standard errors and biases of each part, and the least index that could be seen.

    `dof` is the degrees of freedom of the standard errors. Under a law that was only inferred,
    `under_runs` has the values and the errors under the runs' own rows, to be covered as well.
    """

    errors: Figures
    biases: Figures
    detection_limit: float
    dof: float = DOF
    under_runs: "tuple[Figures, StandardErrors] | None" = None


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
        if not value:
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


def resample(
    decomposer: Decomposer, fit: Decomposed, number: int, function: Expansion | Blend
) -> Repeat:
    """Decompose the function of one replicate."""
    setup, among = decomposer.setup, replicates.subsample(decomposer.workspace.searched, number)
    found = []
    if (law := decomposer.law_among(fit, among)) is not None:
        noise = decomposer.emulation.added_noise(decomposer.workspace.searched, among)
        found.append(decomposer.again(function, fit, law, among, noise))
    if setup.law is None or setup.is_inferred:
        found.append(decomposer.again(function, fit, None, among, 0.0))
    return Repeat([own.shares for own in found], found[0].expansion.main_effects())


def band(curves: Floats, searched: float, dof: float) -> Floats:
    """Return half the width (k,) of a pointwise 95% band, from the curves (1 + REPEATS, k).

    `searched` is the share of the rows that the repeats were drawn from.
    """
    from scipy.special import stdtrit

    variances = (FOLDS - 1) * searched * np.mean((curves[1:] - curves[0]) ** 2, axis=0)
    return np.asarray(stdtrit(dof, 0.975) * np.sqrt(variances))


def standard_errors(
    decomposer: Decomposer, fit: Decomposed, repeats: list[list[Shares]]
) -> StandardErrors:
    """Combine the results of `resample` for all the replicates."""
    errors = _jackknife(decomposer, decomposer.setup.law, fit, [own[0] for own in repeats])
    if not decomposer.setup.is_inferred:
        return errors
    # A dependence too weak to detect leaves a bias that only the rows' own errors allow for.
    shares = repeats[0][1]
    if fit.emulator is None:
        emulation = decomposer.emulation
        assert isinstance(emulation.function, Expansion)
        shares = under_runs(emulation.function, emulation.output, decomposer.workspace)[1]
    own = _jackknife(decomposer, None, replace(fit, shares=shares), [r[1] for r in repeats])
    return replace(errors, under_runs=(by_part(shares), own))


def _jackknife(
    decomposer: Decomposer, law: Law | None, fit: Decomposed, repeats: list[Shares]
) -> StandardErrors:
    workspace, (centre, *others) = decomposer.workspace, map(by_part, repeats)
    setup, emulation = decomposer.setup, decomposer.emulation
    inflation = replicates.inflation(workspace, emulation, law is None or setup.law_varies)
    variances = mean_powers(others, centre, inflation, 2)
    # Under a known law little bias falls as 1 / n, and this would only magnify selection's jumps.
    biases = mean_powers(others, centre, inflation * (law is None), 1)
    if fit.shares.pool is not None:
        unseen = replicates.unseen_share(workspace, emulation, fit.shares.variance)
        for part, terms in (("summed", centre["summed"]), ("index", [fit.shares.pool.term])):
            for term in terms:
                biases[part][term] -= unseen
    if law is not None:
        slices, scale = law.slices(workspace.options.generator(5))
        noise = emulation.added_noise(workspace.searched)
        others = [by_part(shares_of(fit.expansion, part, noise=noise)) for part in slices]
        whole = (
            shares_of(fit.expansion, law, noise=noise) if slices and fit.emulator else fit.shares
        )
        for part, squares in mean_powers(others, by_part(whole), scale, 2).items():
            for term, square in squares.items():
                variances[part][term] += square

    errors = {part: {term: sqrt(v) for term, v in own.items()} for part, own in variances.items()}
    limit, dof = detection_limit(workspace, fit.shares), replicates.degrees_of_freedom(workspace)
    return StandardErrors(errors, {part: dict(own) for part, own in biases.items()}, limit, dof)


def detection_limit(workspace: Workspace, shares: Shares) -> float:
    """Return the least share of the variance that a search would have kept."""
    rules, n = workspace.rules, workspace.bases.effective_blocks
    penalty = np.log(n) + rules.order_penalties[min(rules.order, 2)]
    return float(max(shares.unexplained, 0) * penalty / n)


def by_part(shares: Shares) -> Figures:
    """Return the value of each part for each term."""
    summed: dict[Term, float] = defaultdict(float)
    for term, index in zip(shares.terms, shares.indices.tolist(), strict=True):
        for i in term:
            summed[(i,)] += index
    if (pool := shares.pool) is not None:
        # Not all of what is pooled involves each of its inputs.
        for i in pool.term:
            summed[(i,)] -= pool.index * (1 - pool.parts[i])

    parts = (
        *map(shares.by_term, (shares.indices, shares.structural, shares.correlative)),
        dict(summed),
    )
    return dict(zip(PARTS, parts, strict=True))
