"""The effects of a fit's replicates, which give their standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.decomposition import replicates
from hofdkit.decomposition.conditional import draw_effects
from hofdkit.decomposition.decomposing import Decomposed, Decomposer
from hofdkit.emulation.blend import Predictor
from hofdkit.questions.doubt import THINNING, Estimate, Population, for_each_replicate
from hofdkit.questions.effects.estimate import EVALUATIONS, Question, draw_estimate


@dataclass(frozen=True)
class EffectInquiry:
    """One kind of effect, for a fit and the `functions` of its replicates."""

    question: Question
    decomposer: Decomposer
    fit: Decomposed
    functions: Sequence[Predictor]

    def estimate(self, population: Population) -> Estimate:
        fit, setup = self.fit, self.decomposer.setup
        return draw_estimate(self.question, setup, fit.function, population.sampler, fit.shares)

    def repeated(self, populations: Sequence[Population]) -> Floats:
        (kind, groups), emulation = self.question, self.decomposer.emulation
        searched, members = self.decomposer.workspace.searched, [own for _, own in groups]

        def figures(k: int, population: Population) -> Floats:
            if not (function := self.functions[k]).inputs:
                return np.zeros(len(groups))
            draws = population.sampler, EVALUATIONS[kind] // THINNING, searched.runner
            found = draw_effects(kind, members, function, *draws, with_errors=False)
            noise_of = emulation.residual if population.is_runs else emulation.added_noise
            noise = noise_of(searched, replicates.subsample(searched, k - 1))
            return found.shares * found.variance / max(found.variance + noise, 1e-300)

        return for_each_replicate(figures, populations, searched.runner)
