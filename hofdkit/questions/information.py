"""The expected value of perfect information: what knowing some inputs adds to the best choice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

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
# An option that wins less often would be met by too few of those values.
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
        rare = _rare_wins(self.gains[0], population)
        values, errors = self._drawn(self.gains[0], population, rare, _SIZES, _OVERALL_DRAWS)
        method = "{1:,} conditional draws at each of {0:,} values".format(*_SIZES)
        return Estimate(values, errors, 0 * errors, method + population.sampler.origin)

    def repeated(self, populations: Sequence[Population]) -> Floats:
        rare, draws = _rare_wins(self.gains[0], populations[0]), _OVERALL_DRAWS // THINNING

        def figures(k: int, population: Population) -> Floats:
            return np.asarray(self._drawn(self.gains[k], population, rare, _FEW, draws)[0])

        return for_each_replicate(figures, populations, self.runner)

    def options(self, population: Population) -> tuple[Floats, Floats]:
        """Return each option's mean gain (k,), and the probability (k,) that it is the best."""
        gains, weights = _sample(self.gains[0], population, _OVERALL_DRAWS)
        return weights @ gains, np.bincount(gains.argmax(axis=1), weights, gains.shape[1]) * 1.0

    def _drawn(
        self,
        gains: Sequence[Predictor],
        population: Population,
        rare: Mapping[int, Proposal],
        sizes: tuple[int, int],
        draws: int,
    ) -> Floats:
        """Return the values and their standard errors, as an array (2, g + 1).

        Plain draws give what the usual options add. Each `rare` one has draws near its wins.
        """
        (outer, inner), sampler, k = sizes, population.sampler, len(gains)
        sample, weights = _sample(gains, population, draws)
        best = int(np.argmax(means := weights @ sample))
        near = [own.draw(draws, np.random.default_rng(4)) for own in rare.values()]

        def regrets(parts: Sequence[Floats], ratios: Sequence[Floats | float]) -> Floats:
            """Sum them (n,) over the gains (n, k) of the plain draws, and of each rare option's."""
            among = [j for j in range(k) if j not in rare]
            total = ratios[0] * (parts[0][:, among].max(axis=1) - parts[0][:, best])
            for j, own, ratio in zip(rare, parts[1:], ratios[1:], strict=True):
                total += ratio * (own[:, j] - own[:, among].max(axis=1)).clip(0)
                among.append(j)
            return np.asarray(total)

        parts = [sample, *(_values(gains, sampler.rows(unit)) for unit, _ in near)]
        whole = regrets(parts, [weights, *(own for _, own in near)])
        found = np.zeros((len(self.groups) + 1, 2))
        found[-1] = whole.sum(), 0 if population.rows else mean_and_error(draws * whole)[1]

        def half_means(columns: Columns, _: Floats) -> Floats:
            return np.asarray(_values(gains, columns).reshape(-1, 2, inner // 2, k).mean(axis=2))

        def value(given: Floats) -> tuple[float, float]:
            # The inner rows err alike within a batch, and the larger sample shows by how much.
            batches = given.reshape(BATCHES, 1 + len(near), -1, k).swapaxes(0, 1)
            centred = (batches - batches[0].mean(axis=1, keepdims=True) + means).reshape(
                -1, outer, k
            )
            ratios = (draws * own[:outer] for _, own in near)
            return mean_and_error(regrets(list(centred), [1.0, *ratios]))

        members, further = [own for _, own in self.groups], [unit[:outer] for unit, _ in near]
        drawn = draw_nested(half_means, members, sampler, sizes, self.runner, True, further)
        for row, halves in zip(found, drawn, strict=False):
            if halves is not None:
                mean, error = value(halves.mean(axis=1))
                # Chance among few inner rows passes for knowledge, and more so among half of them.
                bias = (value(halves[:, 0])[0] + value(halves[:, 1])[0]) / 2 - mean
                row[:] = mean, np.hypot(error, bias)
        found[:, 0] = found[:, 0].clip(0, max(found[-1, 0], 0))
        return found.T


def _rare_wins(gains: Sequence[Predictor], population: Population) -> dict[int, Proposal]:
    """Return, for each option that is the best in few cases, where to draw to meet those."""
    if population.rows is not None:
        return {}
    sample, weights = _sample(gains, population, _OVERALL_DRAWS // THINNING)
    chances, sampler = np.bincount(sample.argmax(axis=1), weights, len(gains)), population.sampler
    is_usual = chances > _RARE
    is_usual[np.argmax(weights @ sample)] = True
    usual = list(compress(gains, is_usual))

    def nearness(option: int, unit: Floats) -> tuple[Floats, Floats]:
        columns = sampler.rows(unit)
        margins = gains[option].predict(columns) - _values(usual, columns).max(axis=1)
        return 1.0 * (margins > 0), margins

    rare = np.flatnonzero(~is_usual).tolist()
    return {j: find_event(partial(nearness, j), sampler.width) for j in rare}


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
