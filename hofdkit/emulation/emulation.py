"""The function that was fitted to one output, how well it predicts, and how to fit it again."""

from collections import Counter
from dataclasses import dataclass, replace
from math import exp

import numpy as np

from hofdkit.arrays import Bools, Floats
from hofdkit.dataset.outputs import Output
from hofdkit.emulation.blend import Blend, Ensemble
from hofdkit.emulation.training import Trainer
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.validation import SearchResult, repeat_search
from hofdkit.expansion.workspace import Workspace
from hofdkit.options.checked import EXPANSION

# A fit's error on new runs exceeds its residual by this power of what its penalties allow.
SELECTION_OPTIMISM = 1.5


@dataclass(frozen=True)
class Emulation:
    """A function in the standard units of its output.

    Attributes
    ----------
    search : SearchResult
        The expansion that was fitted to the runs.
    function : Expansion or Blend
        That expansion, or its weighted mean with some emulators.
    held_out : ndarray of shape (rows searched,) or None
        The function's cross-validated predictions, where they were needed or asked for.
    ensembles, expansion_weight
        The parts of the weighted mean, which a refit has too.
    is_mixed : bool
        Whether the function is a sum of modes, and the search is the leading mode's.
    is_given : bool
        Whether the function is the model itself, which no choice of runs changes.
    """

    search: SearchResult
    function: Expansion | Blend
    held_out: Floats | None
    ensembles: tuple[Ensemble, ...] = ()
    expansion_weight: float = 1.0
    notes: tuple[str, ...] = ()
    is_mixed: bool = False
    is_given: bool = False

    @property
    def output(self) -> Output:
        return self.search.output

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each part of the mean that has any, by its name, the largest first."""
        weights: Counter[str] = Counter({EXPANSION: self.expansion_weight})
        for own in self.ensembles:
            weights.update({own.candidate.label: own.weight})
        return {name: float(weight) for name, weight in weights.most_common() if weight}

    def error(self, searched: Workspace, among: Bools | bool = True) -> float:
        """Return the mean squared held-out error on the searched rows, or on some of them."""
        assert self.held_out is not None
        squares = (self.output.values[searched.chosen] - self.held_out) ** 2
        return float(np.average(squares, weights=searched.sample_weights * among))

    def unseen(self, columns: Floats) -> Floats:
        """Return predictions (n,) for all the runs (p, n), each by a fit that did not see it.

        Where only some rows were held out, there are so many that the function's own will do.
        """
        if self.held_out is None or len(self.held_out) < len(self.output.values):
            return self.function.predict(columns)
        return np.where(np.isnan(self.held_out), self.output.values, self.held_out)

    def r2(self, searched: Workspace) -> float:
        """Return the share of the variance that the held-out predictions explain."""
        y, weights = self.output.values[searched.chosen], searched.sample_weights
        total = float(np.average((y - np.average(y, weights=weights)) ** 2, weights=weights))
        return 1 - self.error(searched) / max(total, 1e-300)

    def residual(self, searched: Workspace, among: Bools | bool = True) -> float:
        """Return the function's own mean squared residual on the searched rows, or on some."""
        fitted = self.function.predict(searched.bases.dataset.columns[:, searched.chosen])
        squares = (self.output.values[searched.chosen] - fitted) ** 2
        return float(np.average(squares, weights=searched.sample_weights * among))

    def expected_error(self, searched: Workspace, among: Bools | bool = True) -> float:
        """Return the mean squared error to expect on new runs.

        The held-out error errs high: with fewer runs, the folds can miss what the final fit found.
        For emulators, whose members are also averaged, it errs about as high as the residual on
        their own runs errs low. An expansion has a second high estimate, and the lower stands: its
        residual, raised by all that selection could have taken, which its atoms' penalties bound.
        """
        # A fit that uses up its runs has no held-out error, and no residual either.
        held_out, atoms = float(np.nan_to_num(self.error(searched, among))), self.search.atoms
        if isinstance(self.function, Blend):
            return (held_out + self.residual(searched, among)) / 2
        if not 0 < len(atoms) < (n := searched.bases.effective_blocks) - 1:
            return held_out
        rules = searched.at_order(self.search.choice.order).rules
        gained = rules.total_penalty(atoms, n) / (n - 1 - len(atoms))
        # Rounding hides how much smaller still an exact fit's residual is.
        residual = max(self.residual(searched, among), 1e-30)
        return min(held_out, residual * exp(min(SELECTION_OPTIMISM * gained, 700)))

    def added_noise(self, searched: Workspace, among: Bools | bool = True) -> float:
        """Return what joins the function's variance under a law. A variance function has none."""
        return 0.0 if self.output.link == "log" else self.expected_error(searched, among)

    def is_heavy(self, workspace: Workspace) -> bool:
        """Whether its refits spend enough time in kernels for threads to pay."""
        return workspace.is_heavy or bool(self.ensembles)

    def refitted_as(self, other: "Emulation") -> "Emulation":
        """Return the same function, to be refitted by the choices of another fit of its output."""
        return replace(other, function=self.function, held_out=self.held_out)

    def refit(self, searched: Workspace, among: Bools, *stream: int) -> Expansion | Blend:
        """Fit again to some of the searched rows, with the weights and strategy already chosen."""
        if self.is_given:
            return self.function
        if not self.ensembles:
            return repeat_search(searched, self.search, among)
        trainer, ensembles = Trainer(searched, self.output), []
        for k, own in enumerate(self.ensembles):
            member = trainer.fit(
                own.candidate, own.codings, among, searched.options.generator(15, *stream, k)
            )
            ensembles.append(replace(member, weight=own.weight))
        if not self.expansion_weight:
            return Blend(tuple(ensembles), ())
        expansion = repeat_search(searched, self.search, among)
        return Blend(tuple(ensembles), (expansion.scaled(self.expansion_weight, 0.0),))
