"""The sparse strategy: the selector proposes atoms, and least squares fits and prunes them."""

from dataclasses import dataclass
from math import exp

from hofdkit.expansion.search.refitting import refit
from hofdkit.expansion.strategies.protocol import Search, Strategy


@dataclass
class Stepwise(Strategy):
    """It `keeps_path`, a fit for each multiple of the penalties, or else stops by the BIC."""

    keeps_path: bool
    name = "refit"
    shrinks = False

    def fit(self, search: Search) -> Search:
        result = refit(search.dictionary, search.seeds)
        fits = result.nested if self.keeps_path else result.best
        return Search(search.dictionary, fits, result.nested.atoms, result.working)

    def stopping_point(self, position: float) -> str:
        pruned = f"atoms pruned at {exp(-position):.2g} times their BIC penalty"
        return pruned if self.keeps_path else "least extended BIC"
