"""The expected value of perfect information: what knowing some inputs adds to the best choice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.emulation.blend import Predictor
from hofdkit.expansion.expansion import Columns
from hofdkit.laws.draws.sampler import sobol_points
from hofdkit.questions.doubt import THINNING, Estimate, Population, for_each_replicate
from hofdkit.questions.groups import Groups
from hofdkit.questions.nested import BATCHES, draw_nested, mean_and_error
from hofdkit.runtime.threads import Runner

# The values of a group, and the rows for each. A mean settles on far fewer rows than a kink does.
_SIZES, _FEW = (1024, 32), (128, 16)
_OVERALL_DRAWS = 2**16


@dataclass(frozen=True)
class InformationInquiry:
    """The EVPPI of each of g groups, and then the EVPI.

    `gains` has, for a fit and then for each of its replicates, what each of k options gains over
    one of them.
    """

    groups: Groups
    gains: Sequence[Sequence[Predictor]]
    runner: Runner

    def estimate(self, population: Population) -> Estimate:
        values, errors = self._drawn(self.gains[0], population, _SIZES, _OVERALL_DRAWS)
        method = "{1:,} conditional draws at each of {0:,} values".format(*_SIZES)
        return Estimate(values, errors, 0 * errors, method + population.sampler.origin)

    def repeated(self, populations: Sequence[Population]) -> Floats:
        def figures(k: int, population: Population) -> Floats:
            draws = _OVERALL_DRAWS // THINNING
            return np.asarray(self._drawn(self.gains[k], population, _FEW, draws)[0])

        return for_each_replicate(figures, populations, self.runner)

    def options(self, population: Population) -> tuple[Floats, Floats]:
        """Return each option's mean gain (k,), and the probability (k,) that it is the best."""
        gains, weights = _sample(self.gains[0], population, _OVERALL_DRAWS)
        return weights @ gains, np.bincount(gains.argmax(axis=1), weights, gains.shape[1]) * 1.0

    def _drawn(
        self, gains: Sequence[Predictor], population: Population, sizes: tuple[int, int], draws: int
    ) -> Floats:
        """Return the values and their standard errors, as an array (2, g + 1)."""
        found = np.zeros((len(self.groups) + 1, 2))
        sample, weights = _sample(gains, population, draws)
        best = int(np.argmax(means := weights @ sample))
        found[-1, 0] = weights @ (sample.max(axis=1) - sample[:, best])

        def conditional_means(columns: Columns, _: Floats) -> Floats:
            return np.asarray(_values(gains, columns).reshape(-1, sizes[1], len(gains)).mean(1))

        members = [own for _, own in self.groups]
        drawn = draw_nested(
            conditional_means, members, population.sampler, sizes, self.runner, by_batch=True
        )
        for row, given in zip(found, drawn, strict=False):
            if given is not None:
                # The inner rows err alike within a batch, and the larger sample shows by how much.
                batches = given.reshape(BATCHES, -1, len(gains))
                centred = (batches - batches.mean(axis=1, keepdims=True) + means).reshape(
                    given.shape
                )
                row[:] = mean_and_error(centred.max(axis=1) - centred[:, best])
        found[:, 0] = found[:, 0].clip(max=found[-1, 0])
        return found.T


def _sample(
    gains: Sequence[Predictor], population: Population, draws: int
) -> tuple[Floats, Floats]:
    """Return the gains (n, k) on rows that stand for the law, and their weights (n,)."""
    rng, sampler = np.random.default_rng(4), population.sampler
    if population.rows is not None:
        rows = population.rows.thinned(draws, rng)
        return _values(gains, rows.columns), rows.weights
    columns = sampler.rows(sobol_points(draws, sampler.width, rng))
    return _values(gains, columns), np.full(draws, 1 / draws)


def _values(gains: Sequence[Predictor], columns: Columns) -> Floats:
    return np.column_stack([own.predict(columns) for own in gains])
