"""The shrunken strategy: the selector's own path, on a working set that grows to meet it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import are_among, distinct, number_terms
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.selecting import most_atoms, select
from hofdkit.expansion.search.working_set import Fits, WorkingSet, empty_fit
from hofdkit.expansion.strategies.protocol import Search, Strategy
from hofdkit.kernels.pruning import RSS_FLOOR
from hofdkit.plugins.contracts import Selection

_MOST_STEPS = 3000
# Cross-validation compares this many fits of a path, ever further apart.
_SPACING = np.linspace(0, 1, 100)
_MOST_ROUNDS = 12


class Trace(NamedTuple):
    """The selector's path on a working set, as it came and as fits, and the step to stop at."""

    working: WorkingSet
    selection: Selection
    fits: Fits
    step: int


@dataclass
class Shrunken(Strategy):
    """It `keeps_path` for cross-validation to stop, or else stops by the BIC.

    A shrunken fit correlates with its residual and would understate the indices, so it `rescales`.
    """

    keeps_path: bool
    rescales: bool = True
    name = "shrink"

    def fit(self, search: Search) -> Search:
        trace = self.follow(search)
        if self.keeps_path:
            return replace(search, fits=trace.fits)
        return replace(search, fits=replace(trace.fits.take(trace.step), positions=np.zeros(1)))

    def stopping_point(self, position: float) -> str:
        on_path = f"position {position:.4g} on the selector's path"
        return on_path if self.keeps_path else "least extended BIC"

    def follow(self, search: Search) -> Trace:
        """Add the atoms that best fit the residual to the seeds, until the selector takes none."""
        dictionary, atoms = search.dictionary, search.seeds
        if (everything := dictionary.everything()) is not None:
            return self._trace(dictionary, dictionary.working_set(everything))
        if search.working is not None:
            return self._trace(dictionary, search.working)
        fit, residual = empty_fit(dictionary.rules.order), dictionary.sample.y
        for attempt in range(2 if self.keeps_path else _MOST_ROUNDS):
            found = dictionary.widen(residual, fit.atoms, 0.4)
            fresh, _ = dictionary.candidates(residual, fit.atoms, 60 + len(fit.atoms) // 2)
            before, atoms = atoms, distinct(atoms, *found, fresh)
            trace = self._trace(dictionary, dictionary.working_set(atoms))
            fit = trace.fits.take(trace.step)
            if attempt and are_among(fit.atoms, before).all():
                break
            residual = dictionary.residual(fit)
            dictionary.weigh_blocks(residual, fit.atoms)
        return trace

    def select(self, dictionary: Dictionary, working: WorkingSet) -> Selection:
        """Run the selector."""
        penalty = np.sqrt(dictionary.rules.penalties(working.atoms, dictionary.sample.n))
        regression = working.atoms, working.gram, working.xty, penalty
        return select(dictionary, *regression, most_atoms(dictionary), _MOST_STEPS, RSS_FLOOR)

    def stop(self, dictionary: Dictionary, selection: Selection, fits: Fits, rss: Floats) -> int:
        """Return the step of least extended BIC."""
        rules, n, atoms = dictionary.rules, dictionary.sample.n, fits.atoms
        kept, (first, terms) = selection.coefficients != 0, number_terms(atoms)
        present = np.zeros((len(kept), len(first)))
        steps, columns = np.nonzero(kept)
        present[steps, terms[columns]] = 1
        penalties = kept @ rules.atom_penalties(atoms, n)
        penalties += present @ rules.term_penalties(atoms[first])
        # Cross-validation may stop far later than the BIC, so the working set must reach there.
        penalties *= 0.3 if self.keeps_path else 1.0
        return int(np.argmin(np.maximum(n - kept.sum(axis=1) / 2, 1) * np.log(rss) + penalties))

    def _trace(self, dictionary: Dictionary, working: WorkingSet) -> Trace:
        selection = self.select(dictionary, working)
        if self.keeps_path:
            atoms, *path = selection
            selection = Selection(atoms, *(own[_spaced(len(own))] for own in path))
        fits, rss = self._rescaled(working, selection)
        return Trace(working, selection, fits, self.stop(dictionary, selection, fits, rss))

    def _rescaled(self, working: WorkingSet, selection: Selection) -> tuple[Fits, Floats]:
        coefficients, places = selection.coefficients, selection.atoms
        agreement = coefficients @ working.xty[places]
        variances = np.einsum("sk,sk->s", coefficients @ working.block(places), coefficients)
        scales = np.ones(len(coefficients))
        np.divide(agreement, variances, out=scales, where=(variances > 0) & self.rescales)
        rss = np.maximum(1 - 2 * scales * agreement + scales**2 * variances, RSS_FLOOR)
        return working.fits(places, scales[:, None] * coefficients, selection.position), rss


def _spaced(count: int) -> Ints:
    return np.unique((count**_SPACING).round().astype(np.int64)) - 1
