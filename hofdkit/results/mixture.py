"""Outputs that are combinations of the same modes. Each one's record is made on demand."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.checks.health import MUCH_CANCELLED, MUCH_UNEXPLAINED, cancelling, unexplained_warning
from hofdkit.dataset.encoding import encode_rows
from hofdkit.dataset.outputs import Output
from hofdkit.decomposition.indices import Pool, Shares
from hofdkit.decomposition.setup import Setup
from hofdkit.decomposition.terms import NamedTerm
from hofdkit.emulation.blend import Blend
from hofdkit.emulation.emulation import Emulation
from hofdkit.expansion.atoms import Term
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.stack import Stack
from hofdkit.modes.forms import Forms
from hofdkit.modes.principal import with_constant
from hofdkit.modes.regression import ModeRegression
from hofdkit.modes.table import OutputTable
from hofdkit.remarks.remark import Remark, Remarks, with_code
from hofdkit.remarks.wording import remark
from hofdkit.results.record import Record, named

# Each output is judged afresh for these, and takes any other warning from its leading mode.
_JUDGED = ("unexplained", "overfitted", "dominant_rows", "cancelling")
_BY_OUTPUT = ("loadings", "centres", "scales", "noise", "r2", "gaps")


@dataclass(frozen=True)
class MixtureRuns:
    """What a saved file leaves out: the rows, and the outputs at their `places` in the table."""

    setup: Callable[[], Setup]
    table: OutputTable
    places: Ints
    regression: ModeRegression


@dataclass(frozen=True)
class Mixture:
    """m standardised outputs, each a sum of the fits of k modes and a constant.

    Attributes
    ----------
    names : tuple of m str
    modes : tuple of k Record
    forms : Forms
    loadings : ndarray of shape (m, k + 1)
    centres, scales : ndarray of shape (m,)
        An output is its centre plus its scale times that sum.
    noise, r2 : ndarray of shape (m,)
        The variance beside that of the sum, and the held-out R².
    gaps : ndarray of shape (m,)
        How many of the modes' rows each output lacks.
    logs : frozenset of str
        The outputs whose logarithms these are.
    dominated : mapping from place to str
        The warning for each output whose variance rests on a few rows.
    next_order : int
        The order to advise where much is unexplained, or 0.
    """

    names: tuple[str, ...]
    modes: tuple[Record, ...]
    forms: Forms
    loadings: Floats
    centres: Floats
    scales: Floats
    noise: Floats
    r2: Floats
    gaps: Ints
    logs: frozenset[str]
    dominated: Mapping[int, str]
    next_order: int
    runs: MixtureRuns | None = None

    @cached_property
    def stack(self) -> Stack:
        return Stack([mode.expansion for mode in self.modes], len(self.modes[0].encodings))

    @cached_property
    def terms(self) -> dict[NamedTerm, Floats]:
        """The structural and correlative forms (2, k, k) of each term."""
        whole, forms = self.stack.whole, self.forms
        own = dict(
            zip(whole.terms, np.stack([forms.structural, forms.correlative], 1), strict=True)
        )
        if forms.pooled is not None:
            own[self._pooled_term] = own.get(self._pooled_term, 0.0) + forms.pooled
        return {named(term, whole, self.modes[0].encodings): pair for term, pair in own.items()}

    @cached_property
    def _pooled_term(self) -> Term:
        pools = (mode.shares.pool for mode in self.modes)
        return tuple(sorted({i for pool in pools if pool for i in pool.term}))

    @cached_property
    def variances(self) -> Floats:
        """Of the standardised outputs (m,), noise included."""
        return np.maximum(self._quadratic(self.forms.total) + self.noise, 1e-300)

    @cached_property
    def unexplained(self) -> Floats:
        return 1 - self.shares(self.forms.total)

    def shares(self, form: Floats) -> Floats:
        """Return the share (m,) of each output's variance that a form (k, k) stands for."""
        return self._quadratic(form) / self.variances

    def take(self, places: Ints) -> "Mixture":
        """Keep some of the outputs."""
        kept = places.tolist()
        arrays = {k: own[places] for k, own in vars(self).items() if k in _BY_OUTPUT}
        return replace(
            self,
            names=tuple(self.names[j] for j in kept),
            dominated={k: self.dominated[j] for k, j in enumerate(kept) if j in self.dominated},
            runs=self.runs and replace(self.runs, places=self.runs.places[places]),
            **arrays,
        )

    def record(self, j: int) -> Record:
        """Make the record of output number j."""
        (standard, shares), mode = self._decomposed(j), self.modes[self._leaders[j]]
        scale, gaps = float(self.scales[j]), int(self.gaps[j])
        record: Record = replace(
            mode,
            output_name=self.names[j],
            standard=standard,
            shares=shares,
            variance=shares.variance * scale * scale,
            rows_used=mode.rows_used - gaps,
            rows_omitted=mode.rows_omitted + gaps,
            remarks=self._remarks(j, self._judged(j, shares)),
            centre=float(self.centres[j]),
            scale=scale,
            is_log=self.names[j] in self.logs,
            r2=float(self.r2[j]),
            diagnostics=mode.diagnostics
            and replace(mode.diagnostics, orthogonality=shares.departure),
            emulator=self._emulator(j) if shares.pool else None,
            link="identity",
            extent=None,
            saved_noise=None,
            noise_fit=None,
            replicates=[],
            effects={},
            effect_errors={},
        )
        if self.runs is not None and mode.emulation is not None:
            record.setup, record.emulation = self._with_runs(j, self.runs, mode.emulation, record)
            y = record.centre + scale * record.emulation.output.values
            record.extent = float(y.min()), float(y.max())
        return record

    def predict(self, X: Any) -> Floats:
        """Return every output (n, m) at new rows."""
        columns = encode_rows(X, self.modes[0].encodings, "X")
        modes = with_constant(np.array([mode.function.predict(columns) for mode in self.modes]))
        values = modes.T @ (self.loadings.T * self.scales) + self.centres
        return np.asarray(np.exp(values, out=values, where=[n in self.logs for n in self.names]))

    def outline(self) -> Iterator[Remarks]:
        """Yield each output's remarks, for a digest. Only the first of each kind has its text.

        Wording every warning would take a large field several times as long as its fit.
        """
        explained = 1 - self.unexplained
        is_doubtful = np.minimum(explained, self.r2) < 1 - MUCH_UNEXPLAINED
        is_overfitted = is_doubtful & (explained >= 1 - MUCH_UNEXPLAINED / 2)
        cancels = self.shares(self.forms.structural.sum(axis=0)) > MUCH_CANCELLED
        is_own = np.isin(np.arange(len(self.names)), list(self.dominated))
        is_own |= np.array([name in self.logs for name in self.names])
        facts = self._leaders, is_doubtful, is_overfitted, cancels, self.gaps > 0
        alike: dict[object, Remarks] = {}
        for j, kind in enumerate(zip(*(own.tolist() for own in facts), strict=True)):
            if is_own[j] or kind not in alike:
                judged = self._judged(j, self._decomposed(j)[1])
                yield self._remarks(j, judged)
                if not is_own[j]:
                    alike[kind] = self._remarks(j, [Remark(own.code, "") for own in judged])
            else:
                yield alike[kind]

    @cached_property
    def _leaders(self) -> Ints:
        """The mode (m,) whose fit makes up most of each output's."""
        return np.asarray((self.loadings[:, :-1] ** 2 * self.forms.total.diagonal()).argmax(axis=1))

    def _quadratic(self, form: Floats) -> Floats:
        loadings = self.loadings[:, :-1]
        return np.asarray(np.einsum("mk,mk->m", loadings @ form, loadings))

    def _decomposed(self, j: int) -> tuple[Expansion, Shares]:
        loadings, variance, forms = self.loadings[j, :-1], float(self.variances[j]), self.forms
        standard, terms = self.stack.combined(loadings, float(self.loadings[j, -1]))
        structural, correlative, nested = (
            own @ loadings @ loadings / variance
            for own in (forms.structural, forms.correlative, forms.nested)
        )
        parts = np.maximum(structural[terms], 0), correlative[terms]
        shares = Shares(standard.terms, *parts, variance, float(abs(nested).max(initial=0)))
        if forms.pooled is None or (own := forms.pooled @ loadings @ loadings / variance)[0] <= 0:
            return standard, shares
        # What each mode's expansion misses is shared out by its own total effects.
        sizes = loadings**2 * forms.pooled[0].diagonal()
        totals = dict.fromkeys(self._pooled_term, 0.0)
        for mode, size in zip(self.modes, (sizes / sizes.sum()).tolist(), strict=True):
            for i, part in mode.shares.pool.parts.items() if mode.shares.pool else ():
                totals[i] += size * part
        pool = Pool(self._pooled_term, float(own[0]), float(own[1]), totals)
        return standard, shares.with_pool(pool)

    def _emulator(self, j: int) -> Blend:
        *loadings, constant = self.loadings[j].tolist()
        return Blend.combining([mode.function for mode in self.modes], loadings, constant)

    def _judged(self, j: int, shares: Shares) -> list[Remark]:
        names, unexplained = [own.name for own in self.modes[0].encodings], shares.unexplained
        found = unexplained_warning(unexplained, float(self.r2[j]), self.next_order)
        return list(filter(None, [found, cancelling(shares, names)]))

    def _remarks(self, j: int, judged: list[Remark]) -> Remarks:
        mode = self.modes[self._leaders[j]]
        notes, warnings = mode.remarks
        notes += (remark("modes", count=len(self.modes), outputs=len(self.names)),)
        if gaps := int(self.gaps[j]):
            count, total = mode.rows_omitted + gaps, mode.rows_omitted + mode.rows_used
            notes = tuple(note for note in notes if not with_code([note], "rows_omitted"))
            notes = remark("rows_omitted", count=count, total=total), *notes, remark("filled_gaps")
        notes += (remark("logarithm_of_output"),) * (self.names[j] in self.logs)
        shared = (own for own in warnings if not with_code([own], *_JUDGED))
        return Remarks(notes, (*shared, *judged, *filter(None, [self.dominated.get(j)])))

    def _with_runs(
        self, j: int, runs: MixtureRuns, leader: Emulation, record: Record
    ) -> tuple[Callable[[], Setup], Emulation]:
        """Return an output's own rows, and a search like that of its leading mode."""
        block = runs.table.block(runs.places[[j]])
        rows = np.ones(len(runs.table.rows), bool) if block.present is None else block.present[0]
        held_out = runs.regression.held_out(block)[0, rows & (runs.regression.folds >= 0)]
        output = Output(block.values[0, rows], record.centre, record.scale)
        search = replace(leader.search, output=output, alternatives=())
        function = record.decomposed.function
        own = replace(leader, search=search, function=function, held_out=held_out, is_mixed=True)
        return runs.setup if block.present is None else partial(_within, runs.setup, rows), own


def _within(setup: Callable[[], Setup], rows: Bools) -> Setup:
    return replace(whole := setup(), dataset=whole.dataset.take(rows))
