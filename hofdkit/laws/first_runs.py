"""Space-filling runs from a law: a Latin hypercube that keeps the inputs' dependence."""

from typing import Any

import numpy as np
import scipy

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.folds import ranks_of
from hofdkit.laws.scores import quantile_places
from hofdkit.laws.stated.law import InputLaw
from hofdkit.laws.stated.margins import Discrete, Observed

# Evening out a larger hypercube takes over a few seconds, and gains little.
_MOST_OPTIMISED = 3000


def first_runs(law: InputLaw, n: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Return a column (n,) for each input, in its own units."""
    p = len(law.margins)
    optimization: Any = "random-cd" if n * p <= _MOST_OPTIMISED else None
    unit = scipy.stats.qmc.LatinHypercube(p, optimization=optimization, seed=rng).random(n)
    levels = dict(zip(law.margins, unit.T.clip(1e-12, 1 - 1e-12), strict=True))
    columns: dict[str, np.ndarray] = {}
    for names, correlation in law.sets:
        if correlation is None:
            margins = [own for name in names if isinstance(own := law.margins[name], Observed)]
            rows = _spread_rows(margins, levels[names[0]], rng)
            columns |= {name: m.values[rows] for name, m in zip(names, margins, strict=True)}
            continue
        scores = np.linalg.cholesky(correlation) @ scipy.special.ndtri([levels[k] for k in names])
        # Each input keeps its strata, and only their order changes (Iman and Conover 1982).
        for name, own in zip(names, scores, strict=True):
            levels[name] = np.sort(levels[name])[own.argsort().argsort()]
    for name, margin in law.margins.items():
        if name not in columns:
            columns[name] = margin.quantile(levels[name])
        if isinstance(margin, Discrete) and n >= len(margin.labels):
            _add_rare_levels(columns[name], margin)
    return [columns[name] for name in law.margins]


def _spread_rows(margins: list[Observed], levels: Floats, rng: np.random.Generator) -> Ints:
    """Take rows (n,) at even steps along a k-d tree's order, in which neighbours are alike."""
    ranks = [ranks_of(1.0 * own.column.level_numbers()) for own in margins if own.column]
    order = scipy.spatial.KDTree(np.transpose(ranks), leafsize=1).indices
    weights = margins[0].weights
    assert weights is not None
    steps = (ranks_of(levels) + rng.random()) / len(levels)
    return np.asarray(order[quantile_places(weights[order], steps)])


def _add_rare_levels(column: np.ndarray, margin: Discrete) -> None:
    """A fit knows nothing of a label that no run had, so each takes a run from the commonest."""
    for label in margin.labels:
        if label not in column:
            counts = [np.count_nonzero(column == own) for own in margin.values]
            column[np.argmax(column == margin.values[int(np.argmax(counts))])] = label
