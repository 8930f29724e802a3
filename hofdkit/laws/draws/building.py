"""From a law to a sampler of the inputs that matter to a function."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.blocks import repeating_inputs
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.folds import repeat_groups
from hofdkit.expansion.functions import distinct_values
from hofdkit.laws.draws.latent import LatentClasses
from hofdkit.laws.draws.sampler import Sampler
from hofdkit.laws.draws.sets import MOST_LABELS, LatentSet, TableSet
from hofdkit.laws.factored import FactoredLaw
from hofdkit.laws.inference.independence import independent_sets
from hofdkit.laws.inference.ranks import RankedRuns
from hofdkit.laws.joints import Copula, JointRows
from hofdkit.laws.partition import members, tied
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.laws.scores import quantiles

# Inputs outside the function that may take part.
MOST_RELATED = 200
# An input whose correlations and partial correlations are all smaller tells under 0.1%.
_FAINT_CORRELATION = 0.03
_MOST_UNSCREENED = 12
# A row that comes this many times as often as most is a likely case of the law, and not copied.
_POINT_MASS = 10
_MOST_ROWS, _SCREENING_ROWS = 40_000, 5000


@dataclass
class SamplerBuilder:
    """Builds samplers for the `used` inputs of a dataset.

    Attributes
    ----------
    finds_blocks : bool
        Whether to look for rows that belong together.
    together : sequence of int
        Inputs of a table that are not taken to be independent, whatever the tests say.
    """

    dataset: Dataset
    used: Sequence[int]
    finds_blocks: bool
    check: Callable[[], None]
    together: Sequence[int] = ()
    _is_partial: bool = False
    _source: str | None = None

    def build(self, law: Law) -> Sampler:
        sets: list[LatentSet] = []
        if isinstance(law, RowLaw):
            sets += self._of_table(JointRows(dict(enumerate(law.columns)), law.weights))
        elif isinstance(law, FactoredLaw):
            for joint in (own for own in law.joints if set(own.inputs) & set(self.used)):
                if isinstance(joint, Copula):
                    sets += self._of_copula(joint, law)
                else:
                    sets += self._of_table(joint.rows(joint.inputs, law.marginals))
        dependent = {i for own in sets for i in own.inputs}
        alone = (i for i in self.used if i not in dependent)
        grids = {i: quantiles(distinct_values(*law.marginal(i))) for i in alone}
        return Sampler(grids, sets, self._is_partial, self._source)

    def _of_copula(self, copula: Copula, law: FactoredLaw) -> Iterator[LatentSet]:
        grids = {i: quantiles(law.marginal(i)) for i in copula.inputs}
        own = self._informative(LatentSet(LatentClasses.gaussian(copula.correlation), grids))
        if all(len(np.unique(grid)) > MOST_LABELS for grid in own.grids.values()):
            yield own
            return
        rows = copula.rows(own.inputs, law.marginals)
        table = TableSet.fit(
            rows.columns, rows.weights, np.arange(len(rows.weights)), self.dataset, self.check
        )
        yield _Declared(table.classes, table.grids, table.levels)

    def _of_table(self, table: JointRows) -> Iterator[LatentSet]:
        """Model each set of columns that depend on each other, if the function uses any of it."""
        rows = np.sort(np.random.default_rng(0).permutation(len(table.weights))[:_MOST_ROWS])
        # Most columns show in a few rows that they vary, which spares sorting them.
        varying = [
            i
            for i, x in table.columns.items()
            if any(len(np.unique(x[some])) > 1 for some in (rows[:200], rows))
        ]
        if not set(varying) & set(self.used):
            return
        inputs = self._screened({i: table.columns[i] for i in varying}, rows)
        columns = np.array([table.columns[i][rows] for i in inputs])
        weights = table.weights[rows] / table.weights[rows].sum()
        is_runs = np.array_equal(
            table.columns[inputs[0]], self.dataset.columns[inputs[0]], equal_nan=True
        )
        blocks = self.dataset.blocks[rows] if is_runs and self.dataset.blocks is not None else None
        self._source = f"{len(rows):,} rows"
        self._source += "" if blocks is None else f" in {len(np.unique(blocks)):,} blocks"
        for places in members(self._split(inputs, columns, weights)):
            own = [inputs[k] for k in places]
            if len(own) > 1 and set(own) & set(self.used):
                groups = self._groups(own, columns[places], blocks)
                by_input = dict(zip(own, columns[places], strict=True))
                yield self._informative(
                    TableSet.fit(by_input, weights, groups, self.dataset, self.check)
                )

    def _split(self, inputs: list[int], columns: Floats, weights: Floats) -> Ints:
        """Label the sets (p,) that are independent of each other."""
        labels = tied(inputs, [*self.dataset.causes.items(), self.dataset.failing, self.together])
        if (labels == labels[0]).all():
            return labels
        is_factor = np.array([self.dataset.encodings[i].is_factor for i in inputs])
        # Copies of a row are no more evidence than the row.
        runs = RankedRuns.of(columns, weights, is_factor, _copies(columns))
        labels = independent_sets(runs, labels)[0]
        # The inputs of blocks repeat together, so by themselves they may show no dependence.
        for own in members(labels):
            if 1 < len(own) < len(inputs) and _copies(columns[own]).max() + 1 < len(runs.weights):
                within = self._split([inputs[k] for k in own], runs.columns[own], runs.weights)
                labels[own] = own[within]
        return labels

    def _groups(self, inputs: list[int], columns: Floats, blocks: Ints | None) -> Ints:
        """Number the rows (n,) by the coarsest way in which they belong together."""
        found = [_copies(columns), *([] if blocks is None else [blocks])]
        if self.finds_blocks:
            numeric = np.array([not self.dataset.encodings[i].is_factor for i in inputs])
            found += (own.numbers for own in repeating_inputs(columns, numeric))
        return min((np.unique(own, return_inverse=True)[1] for own in found), key=np.max)

    def _screened(self, columns: Mapping[int, Floats], rows: Ints) -> list[int]:
        """Return the inputs used, and the most others that a chain of correlations leads to."""
        inputs = np.array(list(columns))
        is_chosen = np.isin(inputs, self.used)
        if np.count_nonzero(~is_chosen) <= MOST_RELATED:
            return list(columns)
        rows = np.random.default_rng(0).permutation(rows)[:_SCREENING_ROWS]
        ranks = np.empty((len(inputs), len(rows)), np.float32)
        for own, x in zip(ranks, columns.values(), strict=True):
            levels = np.unique(x[rows], return_inverse=True)[1]
            own[:] = (levels - levels.mean()) / (levels.std() * np.sqrt(len(rows)) or 1.0)
        closeness = np.abs(ranks @ ranks[is_chosen].T).max(axis=1)
        for _ in range(MOST_RELATED):
            is_chosen[best := np.argmax(closeness * ~is_chosen)] = True
            closeness = np.maximum(closeness, np.abs(ranks @ ranks[best]))
        return list(inputs[is_chosen].tolist())

    def _informative(self, own: LatentSet) -> LatentSet:
        """Keep, of many inputs with one Gaussian law, those that tell about the ones used."""
        inputs, classes = np.array(own.inputs), own.classes
        if len(inputs) <= _MOST_UNSCREENED or len(classes.shares) > 1 or classes.probabilities:
            return own
        is_used, closeness = np.isin(inputs, self.used), np.zeros(len(inputs))
        for matrix in (classes.covariances[0], np.linalg.inv(classes.covariances[0])):
            links = abs(matrix) / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
            closeness = np.maximum(closeness, links[is_used].max(axis=0))
        count, room = np.count_nonzero(closeness > _FAINT_CORRELATION), is_used.sum() + MOST_RELATED
        self._is_partial |= bool(count >= room)
        kept = np.sort(np.argsort(-closeness - is_used, kind="stable")[: min(count, room)])
        covariances = classes.covariances[:, kept[:, None], kept]
        classes = replace(classes, means=classes.means[:, kept], covariances=covariances)
        grids = {i: own.grids[i] for i in inputs[kept].tolist()}
        return replace(own, classes=classes, grids=grids)


def _copies(columns: Floats) -> Ints:
    """Number the distinct rows (n,) of columns (p, n). Each row of a point mass is distinct."""
    counts = np.bincount(groups := repeat_groups(columns))
    is_mass = counts[groups] > _POINT_MASS * np.median(counts)
    own = np.where(is_mass, len(counts) + np.arange(len(groups)), groups)
    return np.asarray(np.unique(own, return_inverse=True)[1])


class _Declared(LatentSet):
    """The model of a copula's rows, which no choice of runs changes."""

    def refitted(self, law: Law) -> LatentSet:
        return self
