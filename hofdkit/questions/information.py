"""The expected value of perfect information: what knowing some inputs adds to the best choice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.emulation.blend import Predictor
from hofdkit.expansion.expansion import Columns
from hofdkit.laws.draws.sampler import sobol_points
from hofdkit.questions.doubt import THINNING, Estimate, Population, for_each_replicate
from hofdkit.questions.events.importance import Proposal, find_event
from hofdkit.questions.groups import Groups
from hofdkit.questions.nested import BATCHES, draw_nested, mean_and_error
from hofdkit.runtime.threads import Runner

# The values of a group, and the rows for each. A mean settles on far fewer rows than a kink does.
_SIZES, _FEW = (1024, 32), (128, 16)
_OVERALL_DRAWS = 2**16
# Below this chance, too few of those values would change the choice.
_RARE = 0.03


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
        near = _rare_regret(self.gains[0], population)
        values, errors = self._drawn(self.gains[0], population, near, _SIZES, _OVERALL_DRAWS)
        method = "{1:,} conditional draws at each of {0:,} values".format(*_SIZES)
        return Estimate(values, errors, 0 * errors, method + population.sampler.origin)

    def repeated(self, populations: Sequence[Population]) -> Floats:
        near, draws = _rare_regret(self.gains[0], populations[0]), _OVERALL_DRAWS // THINNING

        def figures(k: int, population: Population) -> Floats:
            return np.asarray(self._drawn(self.gains[k], population, near, _FEW, draws)[0])

        return for_each_replicate(figures, populations, self.runner)

    def options(self, population: Population) -> tuple[Floats, Floats]:
        """Return each option's mean gain (k,), and the probability (k,) that it is the best."""
        gains, weights = _sample(self.gains[0], population, _OVERALL_DRAWS)
        return weights @ gains, np.bincount(gains.argmax(axis=1), weights, gains.shape[1]) * 1.0

    def _drawn(
        self,
        gains: Sequence[Predictor],
        population: Population,
        near: Proposal | None,
        sizes: tuple[int, int],
        draws: int,
    ) -> Floats:
        """Return the values and their standard errors, as an array (2, g + 1)."""
        (outer, inner), sampler, rng = sizes, population.sampler, np.random.default_rng(4)
        found = np.zeros((len(self.groups) + 1, 2))
        sample, weights = _sample(gains, population, draws)
        best = int(np.argmax(means := weights @ sample))
        ratios: Floats = np.ones(outer)
        further = None
        if near is not None:
            unit, weights = near.draw(draws, rng)
            sample, further = _values(gains, sampler.rows(unit)), unit[:outer]
            ratios = draws * weights[:outer]
        regrets = weights * (sample.max(axis=1) - sample[:, best])
        is_drawn = population.rows is None
        found[-1] = regrets.sum(), mean_and_error(draws * regrets)[1] if is_drawn else 0.0

        def half_means(columns: Columns, _: Floats) -> Floats:
            return np.asarray(
                _values(gains, columns).reshape(-1, 2, inner // 2, len(gains)).mean(2)
            )

        def value(given: Floats) -> tuple[float, float]:
            # The inner rows err alike within a batch, and the larger sample shows by how much.
            batches, size = given.reshape(BATCHES, -1, len(gains)), outer // BATCHES
            centred = batches[:, -size:] - batches[:, :size].mean(axis=1, keepdims=True) + means
            return mean_and_error(ratios * (centred.max(axis=2) - centred[..., best]).ravel())

        members = [own for _, own in self.groups]
        drawn = draw_nested(half_means, members, sampler, sizes, self.runner, True, further)
        for row, halves in zip(found, drawn, strict=False):
            if halves is not None:
                whole, error = value(halves.mean(axis=1))
                # Chance among few inner rows passes for knowledge, and more so among half of them.
                bias = (value(halves[:, 0])[0] + value(halves[:, 1])[0]) / 2 - whole
                row[:] = whole, np.hypot(error, bias)
        found[:, 0] = found[:, 0].clip(max=found[-1, 0])
        return found.T


def _rare_regret(gains: Sequence[Predictor], population: Population) -> Proposal | None:
    """Return draws near where another option is the best, if plain draws would seldom get there."""
    if population.rows is not None:
        return None
    sample, weights = _sample(gains, population, _OVERALL_DRAWS // THINNING)
    best = int(np.argmax(weights @ sample))
    if weights @ (sample.argmax(axis=1) != best) > _RARE:
        return None

    def nearness(unit: Floats) -> tuple[Floats, Floats]:
        own = _values(gains, population.sampler.rows(unit))
        margins = np.delete(own, best, axis=1).max(axis=1) - own[:, best]
        return 1.0 * (margins > 0), margins

    return find_event(nearness, population.sampler.width)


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
