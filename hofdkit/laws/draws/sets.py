"""A set of inputs that depend on each other, as latent variables and the values they stand for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.folds import effective_rows
from hofdkit.dataset.outputs import Output
from hofdkit.expansion.functions import distinct_values
from hofdkit.laws.draws.classes import ClassChoice, LatentRows, choose_classes
from hofdkit.laws.draws.latent import Latent, LatentClasses
from hofdkit.laws.protocol import Law
from hofdkit.laws.scores import SCORES, nearest_scores, normal_scores, quantiles

# A number with no more values is drawn as a label: a score would tell more than the value does.
MOST_LABELS = 10
# A normal sample's squared correlation with its scores seldom falls short of 1 by this over n.
_NORMAL_MISFIT = 4.0
# One class of values makes every marginal normal, so it must show this much more information.
_NORMAL_COST = 0.2
# A value with this share of the rows is a point mass, and draws must hit it exactly.
_COMMON_VALUE = 0.1


@dataclass(frozen=True)
class LatentSet:
    """The inputs of one copula, or of one table.

    Attributes
    ----------
    classes : LatentClasses
    grids : mapping from input to ndarray
        The quantiles of each input that has a score, in the order of the scores.
    levels : mapping from input to ndarray
        The values of each input that has a label, in the order of the labels.
    blanks : mapping from input to input
        For each further label, the input that it makes blank, and the one that gives it away.
    """

    classes: LatentClasses
    grids: Mapping[int, Floats]
    levels: Mapping[int, Floats] = field(default_factory=dict)
    blanks: Mapping[int, int] = field(default_factory=dict)

    @property
    def inputs(self) -> list[int]:
        return [*self.grids, *self.levels]

    @property
    def owners(self) -> list[int]:
        """The input that gives away each latent variable."""
        return [*self.inputs, *self.blanks.values()]

    def values(self, rows: Latent) -> dict[int, Floats]:
        """Return the column (n,) of each input."""
        places, labels = nearest_scores(rows.scores.T), iter(rows.labels.T)
        columns = {i: grid[own] for (i, grid), own in zip(self.grids.items(), places, strict=True)}
        columns |= {i: own[next(labels)] for i, own in self.levels.items()}
        return columns | {i: np.where(next(labels), np.nan, columns[i]) for i in self.blanks}

    def refitted(self, law: Law) -> "LatentSet":
        """Return the same under a law that differs only by the runs that it was taken from."""
        return replace(self, grids={i: quantiles(law.marginal(i)) for i in self.grids})


@dataclass(frozen=True, kw_only=True)
class TableSet(LatentSet):
    """A smooth model of a table's rows.

    Attributes
    ----------
    linear : frozenset of int
        The inputs whose scores are their standardised values, and not those of their ranks.
    rows_a_group : float
        How many rows count as one piece of evidence.
    """

    choice: ClassChoice
    linear: frozenset[int]
    rows_a_group: float

    @classmethod
    def fit(
        cls,
        columns: Mapping[int, Floats],
        weights: Floats,
        groups: Ints,
        dataset: Dataset,
        check: Callable[[], None],
    ) -> "TableSet":
        """Model the columns (n,) of some of a dataset's inputs. `groups` (n,) stay together."""
        distinct = {i: np.unique(x) for i, x in columns.items()}
        # A stretch of a series is many rows' evidence, and no copies of one.
        size = effective_rows(weights, np.arange(len(groups)) if dataset.is_serial else groups)
        # A blank that does not apply tells nothing: its cause has the credit.
        causes = {i: cause for i, cause in dataset.causes.items() if {i, cause} <= columns.keys()}
        levels = {
            i: own[~np.isnan(own)] if i in causes else own
            for i, own in distinct.items()
            if dataset.encodings[i].is_factor or len(own) <= MOST_LABELS
        }
        has_blank = (i for i, own in distinct.items() if np.isnan(own[-1]))
        blanks = {i: causes.get(i, i) for i in has_blank if i in causes or i not in levels}
        smooth = columns.keys() - levels.keys() - blanks.keys()
        normal = frozenset(i for i in smooth if _is_normal(columns[i], weights, size))
        tried: list[tuple[float, frozenset[int], dict[int, Floats], ClassChoice]] = []
        # A copula is simplest in the ranks, and a sum or a product in the values themselves.
        for linear in dict.fromkeys([normal, frozenset(smooth)]):
            rows, grids, counts = _latent(columns, weights, levels, blanks, linear)
            # Where one class of the ranks does as well as more, more of the values would not.
            may_split = not tried or len(tried[0][-1].classes.shares) > 1
            table = LatentRows(rows, counts, weights, size)
            choice = choose_classes(table, groups, may_split, check)
            cost = _NORMAL_COST * (linear != normal and len(choice.classes.shares) == 1)
            tried.append((choice.information - cost, linear, grids, choice))
        _, linear, grids, choice = max(tried, key=lambda own: own[0])
        rows_a_group = 1 / float(weights @ weights) / size
        parts = choice.classes, grids, levels, blanks
        return cls(*parts, choice=choice, linear=linear, rows_a_group=rows_a_group)

    def refitted(self, law: Law) -> "TableSet":
        columns = {i: law.marginal(i)[0] for i in self.inputs}
        weights = law.marginal(self.inputs[0])[1]
        rows, grids, counts = _latent(columns, weights, self.levels, self.blanks, self.linear)
        size = 1 / float(weights @ weights) / self.rows_a_group
        classes = self.choice.refitted(LatentRows(rows, counts, weights, size))
        return replace(self, classes=classes, grids=grids)


def _is_normal(x: Floats, weights: Floats, size: float) -> bool:
    """Whether values (n,) follow their normal scores as closely as `size` normal ones would."""
    values, shares = distinct_values(x, weights)
    (a, b), (_, c) = np.cov([values / np.ptp(values), normal_scores(shares)], aweights=shares)
    return bool(size * (1 - b * b / (a * c)) < _NORMAL_MISFIT)


def _latent(
    columns: Mapping[int, Floats],
    weights: Floats,
    levels: Mapping[int, Floats],
    blanks: Mapping[int, int],
    linear: frozenset[int],
) -> tuple[Latent, dict[int, Floats], Sequence[int]]:
    """Return the rows' latent variables, the quantiles of each score, and each label's levels."""
    n, filled, grids = len(weights), dict(columns), {}
    for i in blanks:
        known = columns[i][~np.isnan(columns[i])]
        stand_ins = np.random.default_rng([0, i]).choice(known, n)
        filled[i] = np.where(np.isnan(columns[i]), stand_ins, columns[i])
    scored = sorted(columns.keys() - levels.keys())
    scores = np.empty((n, len(scored)))
    for k, i in enumerate(scored):
        by = _standardised if i in linear else _ranked
        scores[:, k], grids[i] = by(filled[i], weights)
    labels = [np.searchsorted(own, filled[i]).clip(0, len(own) - 1) for i, own in levels.items()]
    labels += [np.isnan(columns[i]) for i in blanks]
    rows = Latent(scores, np.array(labels, np.int64).reshape(-1, n).T)
    return rows, grids, [*map(len, levels.values()), *[2] * len(blanks)]


def _standardised(x: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Ranks would add noise, and bend a straight relation. Draws stay within the rows' range."""
    own = Output.of(x, weights)
    # The grid must reach the farthest row.
    room = max(float(abs(own.values).max()) / SCORES[-1], 1.0)
    grid = (own.centre + own.scale * room * SCORES).clip(x.min(), x.max())
    values, shares = distinct_values(x, weights)
    if shares.max() > _COMMON_VALUE or not (values % 1).any():
        # A model may treat an exact 0 in its own way, or need whole numbers.
        grid = values[np.searchsorted((values[1:] + values[:-1]) / 2, grid)]
    return own.values / room, grid


def _ranked(x: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the normal scores (n,) of the ranks, and the quantiles that undo them."""
    values, numbers = np.unique(x, return_inverse=True)
    shares = np.bincount(numbers, weights).astype(float)
    return normal_scores(shares)[numbers], quantiles((values, shares))
