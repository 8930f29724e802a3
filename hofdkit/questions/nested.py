"""Many rows for each of some values of a group of inputs, which show the law given those values."""

from collections.abc import Callable, Sequence

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.expansion.expansion import Columns
from hofdkit.laws.draws.sampler import Pairs, Sampler, sobol_points
from hofdkit.runtime.threads import Runner

# The values of a group come in so many batches, whose spread gives a standard error.
BATCHES = 8


def draw_nested(
    evaluate: Callable[[Columns, Floats], Floats],
    groups: Sequence[Sequence[int]],
    sampler: Sampler,
    sizes: tuple[int, int],
    runner: Runner,
    by_batch: bool = False,
    further: Sequence[Floats] = (),
) -> list[Floats | None]:
    """Return, for each group, what `evaluate` gives (outer, ...) for each of its values.

    `sizes` are the numbers of outer values, and of inner rows for each. `evaluate` takes all those
    rows and a spare uniform number for each. All values, or `by_batch` those of one batch, share
    the inner rows' random numbers, so that only the group makes them differ. A group that the
    sampler lacks gets None. A batch also has its part of any `further` values (outer, width).
    """
    (outer, inner), rng, width = sizes, np.random.default_rng(3), sampler.width
    values = np.hstack(
        [np.split(own, BATCHES) for own in (sobol_points(outer, width, rng), *further)]
    )
    rows = np.split(sobol_points(BATCHES * inner, width + 1, rng), BATCHES)
    known = [np.isin(sampler.inputs, members) for members in groups]

    def run(k: int) -> list[Floats]:
        unit = np.repeat(values[k], inner, axis=0)
        fresh = np.tile(rows[k * by_batch], (len(values[k]), 1))
        pairs, found = Pairs(sampler, np.stack([unit, fresh[:, 1:]], 2).reshape(len(unit), -1)), []
        for is_known in filter(np.any, known):
            runner.check()
            found.append(evaluate(pairs.sharing(is_known), fresh[:, 0]))
        return found

    found = zip(*runner.map(run, range(BATCHES), "conditional draws"), strict=True)
    return [np.concatenate(next(found)) if own.any() else None for own in known]


def mean_and_error(figures: Floats) -> tuple[float, float]:
    """Return the mean of a figure (outer,) of each value, and its standard error."""
    means = figures.reshape(BATCHES, -1).mean(axis=1)
    return float(means.mean()), float(means.std() / np.sqrt(BATCHES - 1))
