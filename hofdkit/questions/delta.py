"""Borgonovo's delta: how far knowing some inputs moves the output's whole distribution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.expansion.expansion import Columns
from hofdkit.laws.draws.sampler import Sampler
from hofdkit.questions.doubt import Estimate, Population, for_each_replicate
from hofdkit.questions.groups import Groups
from hofdkit.questions.nested import draw_nested, mean_and_error
from hofdkit.questions.plateaus import Plateau, levelled
from hofdkit.questions.response import Response
from hofdkit.runtime.threads import Runner

DELTA = "delta"
# The values of a group, and the rows for each: for the fit, and for a replicate.
_SIZES, _FEW = (64, 1024), (16, 256)
# With fewer rows a bin, chance would pass for a difference.
_ROWS_A_BIN = 16
# Outputs that differ by less than this part of their range are one value, but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class DeltaInquiry:
    """The deltas of some groups, for the response of a fit and then those of its replicates."""

    groups: Groups
    responses: Sequence[Response]
    plateaus: list[Plateau]
    runner: Runner

    def estimate(self, population: Population) -> Estimate:
        values, errors = self._drawn(self.responses[0], population.sampler, _SIZES)
        method = "{1:,} conditional draws at each of {0} values".format(*_SIZES)
        return Estimate(values, errors, 0 * errors, method + population.sampler.origin)

    def repeated(self, populations: Sequence[Population]) -> Floats:
        def figures(k: int, population: Population) -> Floats:
            return np.asarray(self._drawn(self.responses[k], population.sampler, _FEW)[0])

        return for_each_replicate(figures, populations, self.runner)

    def _drawn(self, response: Response, sampler: Sampler, sizes: tuple[int, int]) -> Floats:
        """Return the deltas and their standard errors, as an array (2, g)."""
        found = np.zeros((len(self.groups), 2))
        if not response.inputs:
            return found.T

        def outputs(columns: Columns, unit: Floats) -> Floats:
            return levelled(response.draw(columns, unit), self.plateaus).reshape(-1, sizes[1])

        drawn = draw_nested(outputs, [own for _, own in self.groups], sampler, sizes, self.runner)
        found[:] = [(0.0, 0.0) if y is None else mean_and_error(_distances(y)) for y in drawn]
        return found.clip(0, 1, out=found).T


def _distances(y: Floats) -> Floats:
    """Return the total variation (k,) between each of k samples (k, m) and all of them together.

    Chance inflates a distance between histograms. It deflates one whose signs are taken from the
    other half of the rows, and the mean of the two is close to right.
    """
    (k, m), bins = y.shape, y.shape[1] // _ROWS_A_BIN
    edges = np.quantile(y, np.arange(1, bins) / bins) + _ROUNDING * np.ptp(y)
    cells = np.searchsorted(edges, y).reshape(2 * k, m // 2) + bins * np.arange(2 * k)[:, None]
    shares = np.bincount(cells.ravel(), minlength=2 * k * bins).reshape(k, 2, bins) / m
    gaps = shares - shares.mean(axis=0)
    crossed = (gaps * np.sign(gaps[:, ::-1])).sum(axis=(1, 2))
    return np.asarray((abs(gaps.sum(axis=1)).sum(axis=1) + crossed) / 4)
