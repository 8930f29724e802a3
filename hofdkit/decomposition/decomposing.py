"""From a fitted function to its orthogonal components and their shares, under a law."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from hofdkit.arrays import Bools
from hofdkit.dataset.outputs import Output
from hofdkit.decomposition.conditional import draw_effects
from hofdkit.decomposition.gram_schmidt import orthogonalise
from hofdkit.decomposition.indices import Pool, Shares, shares_of
from hofdkit.decomposition.labelling import Design
from hofdkit.decomposition.replicates import law_among
from hofdkit.decomposition.setup import Setup
from hofdkit.emulation.blend import Blend, Predictor
from hofdkit.emulation.emulation import Emulation
from hofdkit.errors import InputError
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.stack import Stack
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.draws.sampler import Sampler
from hofdkit.laws.factored import FactoredLaw
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.remarks.remark import phrase
from hofdkit.runtime.threads import Memo

# Chance gives each atom about error / n. Those of an emulator are shrunk, so less is expanded too.
FAINT_ATOM = 0.3
# Smaller shares of the variance do not show in any index, so they are pooled.
LEAST_ATOM = 2e-5
# Below this share of the runs' variance, moments under another law are lost in rounding.
_LEAST_VARIANCE = 1e-8
# An emulator is expanded to this order. Beyond it, terms are many and each is small.
_ORDER = 3
# For the total effects on a pooled term of this share. A smaller one needs fewer for that error.
_POOL_EVALUATIONS, _LARGE_POOL = 2**18, 0.03
# Total effects sum to less only where inputs stand in for each other, and then they show none.
_LEAST_TOTAL = 0.5
_LAW_ROWS = 5000
_HARDLY_VARIES = (
    "Under {@inputs} the fitted function hardly varies: its spread is under 1e-4 of the runs'. "
    "Check the law and its units, or make runs over the range that it covers."
)


@dataclass(frozen=True)
class Decomposed:
    """A function, its `expansion` with orthogonal components, and their shares.

    `emulator` is the function, unless that is the expansion. What the expansion misses of an
    emulator is pooled in one term.
    """

    expansion: Expansion
    shares: Shares
    emulator: Blend | None = None

    @property
    def function(self) -> Expansion | Blend:
        return self.emulator or self.expansion


class Decomposer:
    """Decomposes the function of an emulation, and then its `refits`."""

    def __init__(
        self,
        setup: Setup,
        workspace: Workspace,
        emulation: Emulation,
        refits: Sequence[Predictor] = (),
    ) -> None:
        # A refit may use inputs that the fit does not.
        self.inputs = sorted({i for own in (emulation.function, *refits) for i in own.inputs})
        self.setup, self.workspace, self.emulation = setup, workspace, emulation
        self._shared: Memo[Any] = Memo()

    def decompose(self) -> Decomposed:
        """Decompose the emulation's own function."""
        function, workspace = self.emulation.function, self.workspace
        selected = function if isinstance(function, Expansion) else self._selected(function)
        law = self.setup.law_for(selected)
        noise = 0.0 if law is None else self.emulation.added_noise(workspace.searched)
        expansion, shares = self._under(law, selected, workspace, True, noise)
        found = Decomposed(expansion, shares)
        if isinstance(function, Blend):
            rows = (
                rows_of(workspace)
                if law is None
                else self._design.sample(law, function.less(expansion))
            )
            found, rest = _with_rest(found, function, rows, law)
            pool = self._pool(function.less(found.expansion), rest, found.shares.variance)
            found = replace(found, shares=found.shares.with_pool(pool))
        spread = found.shares.structural.sum() * found.shares.variance
        if law is not None and function.inputs and spread < _LEAST_VARIANCE:
            raise InputError(phrase(_HARDLY_VARIES))
        return found

    def again(
        self,
        refit: Expansion | Blend,
        like: Decomposed,
        law: Law | None,
        among: Bools,
        noise: float,
    ) -> Decomposed:
        """Decompose a refit, under a law or else under the searched rows (n,) that it was given.

        An emulator's refit keeps the atoms and the pooled term of the decomposition it is `like`.
        """
        searched = self.workspace.searched
        if isinstance(refit, Expansion):
            return Decomposed(*self._under(law, refit, searched, among, noise))
        project = self._shared.get("projection", lambda: self._design.projection(like.expansion))
        found = Decomposed(*self._under(law, project(refit), searched, among, noise))
        rows = rows_of(searched, among) if law is None else self._design.sample(law)
        found, (structural, correlative) = _with_rest(found, refit, rows, law)
        # An output of several modes may have nothing pooled, and yet be refitted by emulators.
        inputs = tuple(refit.inputs)
        pool = like.shares.pool or Pool(inputs, 0.0, 0.0, dict.fromkeys(inputs, 1.0))
        pool = replace(pool, structural=structural, correlative=correlative)
        return replace(found, shares=found.shares.with_pool(pool))

    def law_among(self, fit: Decomposed, among: Bools) -> Law | None:
        """Return the law for a refit on some of the searched rows (n,), unless it is those rows."""
        function = self.emulation.function
        law = self.setup.law_for(function if isinstance(function, Expansion) else fit.expansion)
        # All refits see the same rows of the law, so a few thousand show how they differ.
        rng = self.setup.options.generator(4)
        return law and law_among(law, self.workspace, among).thinned(_LAW_ROWS, rng)

    def _sampler(self) -> Sampler:
        return self.setup.sampler(self.inputs, self.workspace.runner)

    @property
    def _design(self) -> Design:
        arguments = self.setup, self.inputs, self._sampler
        return cast(Design, self._shared.get("design", Design, *arguments))

    def _least(self, noise: float) -> float:
        """Return the variance below which a part of a fit is more likely this noise than not."""
        by_chance = noise / self.workspace.searched.bases.effective_size
        return max(FAINT_ATOM * by_chance, LEAST_ATOM)

    def _selected(self, function: Blend) -> Expansion:
        """Expand each emulator by itself, so that the indices follow the weights without jumps."""
        options, workspace, parts = self.setup.options, self.workspace, [*function.expansions]
        order = min(_ORDER, workspace.bases.highest_order) if options.finds_order else options.order
        for own in function.ensembles:
            alone = Blend((replace(own, weight=1.0),), ())
            least = self._least(
                replace(self.emulation, function=alone).residual(workspace.searched)
            )
            expansion = self._design.expand(alone, order, least, workspace.runner)
            parts.append(expansion.scaled(own.weight, 0.0))
        return parts[0] if len(parts) == 1 else Stack(parts, len(self.setup.dataset.names)).whole

    def _under(
        self, law: Law | None, fitted: Expansion, rows: Workspace, among: Bools | bool, noise: float
    ) -> tuple[Expansion, Shares]:
        if law is not None:
            return under_law(fitted, law, rows, noise)
        is_labelled = isinstance(self.emulation.function, Blend) or bool(self.emulation.ensembles)
        return under_runs(fitted, self.emulation.output, rows, among, is_labelled)

    def _pool(self, rest: Blend, shares: tuple[float, float], variance: float) -> Pool:
        """Find which inputs take part in the rest, and each one's total effect on it."""
        sampler, runner = self._sampler(), self.workspace.runner
        evaluations = (
            int(min(_POOL_EVALUATIONS * (shares[0] / _LARGE_POOL) ** 2, _POOL_EVALUATIONS)) + 1
        )
        groups = [[i] for i in sampler.inputs]
        drawn = draw_effects("unique", groups, rest, sampler, evaluations, runner)
        if drawn.shares.sum() < _LEAST_TOTAL:
            drawn = draw_effects("shapley", groups, rest, sampler, evaluations, runner)
        parts = dict(zip(sampler.inputs, drawn.shares.tolist(), strict=True))
        errors = dict(zip(sampler.inputs, drawn.errors.tolist(), strict=True))
        least = self._least(self.emulation.error(self.workspace.searched))
        term = tuple(i for i in rest.inputs if parts[i] * shares[0] * variance > least)
        if len(term) < 2:
            parts[(term := (max(rest.inputs, key=parts.__getitem__),))[0]] = 1.0
        return Pool(term, *shares, {i: parts[i] for i in term}, {i: errors[i] for i in term})


def _with_rest(
    found: Decomposed, emulator: Blend, rows: RowLaw, law: Law | None
) -> tuple[Decomposed, tuple[float, float]]:
    """Allow for what an expansion misses. Also return the rest's structural and correlative parts.

    The rest is a residual of least squares under the law, so it covaries with no component. But a
    table's rows are too few to show that. Without a law the variance is that of y, whatever the
    function's.
    """
    expansion, shares = found.expansion, found.shares
    rest = emulator.less(expansion).predict(rows.columns)
    mean = float(rows.weights @ rest)
    weighted, covariances = rows.weights * (rest - mean), np.zeros(len(expansion.terms))
    tabled = {i for own in law.tables for i in own.inputs} if isinstance(law, FactoredLaw) else ()
    if law is None or isinstance(law, RowLaw) or tabled:
        for block, values in expansion.component_blocks(rows.columns):
            covariances += values @ weighted[block]
        covariances *= [not tabled or any(i in tabled for i in term) for term in expansion.terms]
    own = float(weighted @ (rest - mean))
    variance = shares.variance + (own + 2 * float(covariances.sum())) * (law is not None)
    ratio = shares.variance / variance
    correlative = shares.correlative * ratio + covariances / variance
    shares = Shares(
        shares.terms, shares.structural * ratio, correlative, variance, shares.departure
    )
    expansion = replace(expansion, constant=expansion.constant + mean)
    parts = own / variance, float(covariances.sum()) / variance
    return Decomposed(expansion, shares, emulator), parts


def under_law(
    fitted: Expansion, law: Law, workspace: Workspace, noise: float
) -> tuple[Expansion, Shares]:
    """Decompose an expansion under a law, with this much `noise` beside its own variance."""
    law = law.among(fitted.functions)
    expansion = orthogonalise(fitted, law, workspace.rules)
    return expansion, shares_of(expansion, law, noise=noise)


def under_runs(
    fitted: Expansion,
    output: Output,
    workspace: Workspace,
    among: Bools | bool = True,
    is_labelled: bool = False,
) -> tuple[Expansion, Shares]:
    """Decompose an expansion under the law of a workspace's rows, or of some of them.

    One that `is_labelled` was fitted to other rows, so the workspace does not know its functions.
    """
    law, y = rows_of(workspace, among), output.values[workspace.chosen]
    law = replace(law, known=None if is_labelled else workspace.known)
    if is_labelled or not workspace.options.orthogonal:
        projecting = law.weights * workspace.projecting
        fitted = orthogonalise(
            fitted, replace(law, weights=projecting / projecting.sum()), workspace.rules
        )
    variance = float(law.weights @ (y - law.weights @ y) ** 2)
    return fitted, shares_of(fitted, law, variance=variance)


def rows_of(workspace: Workspace, among: Bools | bool = True) -> RowLaw:
    """Return the law of a workspace's rows, or of some of them."""
    weights = workspace.sample_weights * among
    return RowLaw(workspace.bases.dataset.columns[:, workspace.chosen], weights / weights.sum())
