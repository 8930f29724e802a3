"""The paper's strategy (its Algorithm 3): a short path with equal penalties, stopped by Cp."""

from dataclasses import replace

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.orthogonal import is_whole
from hofdkit.expansion.search.selecting import select
from hofdkit.expansion.search.working_set import Fits, WorkingSet
from hofdkit.expansion.strategies.protocol import Search
from hofdkit.expansion.strategies.shrunken import Shrunken
from hofdkit.expansion.workspace import Workspace
from hofdkit.kernels.atoms import solve_projection
from hofdkit.plugins.contracts import Selection

# The paper's K and ε.
_STEPS, _MIN_GAIN = 30, 0.01


class Paper(Shrunken):
    def prepare(self, workspace: Workspace) -> None:
        if not is_whole(workspace):
            super().prepare(workspace)

    def stopping_point(self, position: float) -> str:
        return "least Cp"

    def select(self, dictionary: Dictionary, working: WorkingSet) -> Selection:
        regression = working.atoms, working.gram, working.xty, np.ones(len(working.atoms))
        most = max(int(dictionary.sample.n) - 2, 1)
        return select(dictionary, *regression, most, _STEPS, _MIN_GAIN)

    def stop(self, dictionary: Dictionary, selection: Selection, fits: Fits, rss: Floats) -> int:
        n, dof = dictionary.sample.n, selection.dof
        noise = n * rss[-1] / max(n - dof[-1], 1)
        return int(np.argmin(n * rss / noise + 2 * dof))


class RefittedPaper(Paper):
    """Least squares on the atoms that Cp keeps."""

    name, shrinks = "refit", False

    def fit(self, search: Search) -> Search:
        working, selection, _, step = self.follow(search)
        places = selection.atoms[selection.coefficients[step] != 0]
        solution = solve_projection(working.block(places), working.xty[places, None])
        return replace(search, fits=working.fits(places, solution.T, np.zeros(1)))
