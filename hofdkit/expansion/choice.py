"""Choosing among cross-validated fits: the sparsest good one, unless another cancels less."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.folds import FOLDS, copy_groups
from hofdkit.expansion.search.working_set import Fits, empty_fit
from hofdkit.expansion.strategies.protocol import Search, Strategy
from hofdkit.expansion.workspace import Workspace
from hofdkit.options.checked import Family

# A sparser fit wins if it is within this many standard errors of the best.
SPARSER_ERRORS = 0.5
# The empty fit gets more, so that noise is not taken for a finding.
EMPTY_ERRORS = 1.0
# A higher order that gains under this share of the error is taken by some seeds and not by others.
ORDER_GAIN = 0.05
# A fit within this share of the least error is close. Within so many standard errors too, it ties.
CLOSE_EXCESS, TIE_ERRORS = 0.1, 2.0
# Among those, one whose components cancel less wins if their variances sum to under this share.
LESS_CANCELLING = 0.85


class Choice(NamedTuple):
    """A strategy, a position on its path, and its highest order. Position −∞ is the empty fit."""

    strategy: Strategy
    position: float
    order: int

    def fit(self, search: Search) -> Fits:
        return empty_fit(self.order) if self.position == -np.inf else search.fits.at(self.position)


class Validated(NamedTuple):
    """A search on all rows, held-out predictions (s, n) for its fits, and each fold's own end."""

    strategy: Strategy
    search: Search
    predictions: Floats
    folds: list[tuple[Mapping[int, Family], Fits]]


class Comparison:
    """The held-out losses of every fit of some searches, for an output y (n,)."""

    def __init__(self, workspace: Workspace, y: Floats, entries: Sequence[Validated]) -> None:
        self._folds, weights = workspace.folds, workspace.weights
        self._fits = [(own, position) for own in entries for position in own.search.fits.positions]
        paths = [own.predictions for own in entries]
        sizes = [np.count_nonzero(own.search.fits.coefficients, axis=1) for own in entries]
        if workspace.options.cross_validates:
            totals, masses = (
                np.bincount(self._folds, weights * y),
                np.bincount(self._folds, weights),
            )
            self._fits.insert(0, (entries[0], -np.inf))
            paths.insert(0, ((totals.sum() - totals) / (masses.sum() - masses))[None, self._folds])
            sizes.insert(0, np.zeros(1, np.int64))
        self._predictions, self._sizes = np.concatenate(paths), np.concatenate(sizes)
        ends = np.cumsum([0, *map(len, paths)])
        self._paths = [np.arange(*ends[k : k + 2]) for k in range(len(paths))][-len(entries) :]

        # The copies of a row are one piece of evidence, and so is a block.
        has_blocks = workspace.rules.between is not None
        units = workspace.groups if has_blocks else copy_groups(workspace.repeats, y)
        self._first = np.unique(units, return_index=True)[1]
        self._weights = np.bincount(units, weights).astype(float)
        self._losses = (self._predictions.take(self._first, axis=1) - y[self._first]) ** 2
        if has_blocks:
            sums = [np.bincount(units, weights * (own - y) ** 2) for own in self._predictions]
            self._losses = np.array(sums) / self._weights
        self._scratch = np.empty_like(self._losses)
        self._structural: dict[int, float] = {}

    @property
    def least_error(self) -> float:
        return float((self._losses @ self._weights).min() / self._weights.sum())

    def favours_last(self, count: int) -> bool:
        """Whether the last `count` searches have a fit that is clearly better than all before."""
        errors, excess, standard_errors = self._compared(self._weights)
        earlier = int(np.argmin(errors[: self._paths[-count][0]]))
        # One outlier can make up an error, and then no gain is more than a standard error.
        needed = min(standard_errors[earlier], errors[earlier] / 2)
        return bool(excess[earlier] > max(needed, ORDER_GAIN * errors[earlier]))

    def chosen(self) -> tuple[Validated, Choice]:
        return self._choice(self._best(self._weights))

    def held_out(self) -> Floats:
        """Return predictions (n,), each by the fit that the other folds would choose."""
        held_out = np.empty(len(self._folds))
        for fold in range(FOLDS):
            held = self._folds == fold
            held_out[held] = self._predictions[self._best(self._weights * ~held[self._first]), held]
        return held_out

    def alternatives(self) -> list[tuple[Validated, Choice, bool]]:
        """Return each search's best fit that is close to the best of all, and whether they tie."""
        errors, excess, _ = compared = self._compared(self._weights)
        tied = self._tied(*compared)
        return [(*self._choice(k), k in tied) for k in self._close(errors, excess)]

    def _best(self, weights: Floats) -> int:
        errors, *_ = compared = self._compared(weights)
        best = self._sparsest_good(*compared)
        own = self._fits[best][0]
        # Equally good fits can split the variance very differently, and chance must not choose. A
        # fit that shrinks has weighed its size against its error; least squares has not.
        for k in sorted(self._tied(*compared), key=errors.__getitem__):
            may_displace = errors[k] < errors[best] or not own.strategy.shrinks
            is_other = self._sizes[best] and self._fits[k][0] is not own and may_displace
            if is_other and self._structural_sum(k) < LESS_CANCELLING * self._structural_sum(best):
                return k
        return best

    def _compared(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each fit's error, its excess over the least, and the standard error of that."""
        weights = weights / weights.sum()
        errors = self._losses @ weights
        best = int(np.argmin(errors))
        excess = errors - errors[best]
        differences = np.subtract(self._losses, self._losses[best], out=self._scratch)
        differences -= excess[:, None]
        return errors, excess, np.sqrt(np.square(differences, out=differences) @ weights**2)

    def _sparsest_good(self, errors: Floats, excess: Floats, spreads: Floats) -> int:
        allowed = np.where(self._sizes > 0, SPARSER_ERRORS, EMPTY_ERRORS)
        good = np.flatnonzero(excess <= allowed * spreads + 1e-13)
        return int(good[np.lexsort([errors[good].round(13), self._sizes[good]])[0]])

    def _close(self, errors: Floats, excess: Floats) -> list[int]:
        bests = (int(path[np.argmin(errors[path])]) for path in self._paths)
        return [k for k in bests if excess[k] <= CLOSE_EXCESS * errors[k] and self._sizes[k]]

    def _tied(self, errors: Floats, excess: Floats, spreads: Floats) -> list[int]:
        return [k for k in self._close(errors, excess) if excess[k] <= TIE_ERRORS * spreads[k]]

    def _structural_sum(self, k: int) -> float:
        if k not in self._structural:
            own, choice = self._choice(k)
            variances = own.search.dictionary.term_variances(choice.fit(own.search))
            self._structural[k] = float(variances.sum())
        return self._structural[k]

    def _choice(self, k: int) -> tuple[Validated, Choice]:
        own, position = self._fits[k]
        return own, Choice(own.strategy, position, own.search.dictionary.rules.order)
