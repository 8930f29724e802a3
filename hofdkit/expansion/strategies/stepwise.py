"""The sparse strategy: the selector proposes atoms, and least squares fits and prunes them."""

from dataclasses import dataclass
from math import exp

from hofdkit.expansion.search.refitting import refit
from hofdkit.expansion.strategies.protocol import Search, Strategy

# Below this residual share a shrunken path runs far, to where the stepwise working set ends.
SHARED_WORKING_SET_RSS = 0.03
# Beyond this many rows, it runs as far on a residual that is larger in proportion.
SHARED_ROWS = 1000


@dataclass
class Stepwise(Strategy):
    """It `keeps_path`, a fit for each multiple of the penalties, or else stops by the BIC."""

    keeps_path: bool
    finish = "refit"
    shrinks = False

    def fit(self, search: Search) -> Search:
        result, sample = refit(search.dictionary, search.seeds), search.dictionary.sample
        noise = sample.mean_square(result.residual) / max(sample.n / SHARED_ROWS, 1)
        is_clean = noise < SHARED_WORKING_SET_RSS
        fits, working = result.nested if self.keeps_path else result.best, result.working
        return Search(search.dictionary, fits, result.nested.atoms, working if is_clean else None)

    def stopping_point(self, position: float) -> str:
        pruned = f"atoms pruned at {exp(-position):.2g} times their BIC penalty"
        return pruned if self.keeps_path else "least extended BIC"
