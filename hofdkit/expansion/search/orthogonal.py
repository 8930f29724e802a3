"""The paper's dictionary, in which each product is orthogonalised before the selection."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import (
    Term,
    canonical,
    codes,
    number_terms,
    ordinal_grid,
    subterms,
    terms_of,
)
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.search.working_set import Fits, WorkingSet
from hofdkit.expansion.workspace import Workspace
from hofdkit.kernels.atoms import orthogonal_atoms, project_terms
from hofdkit.options.checked import Family
from hofdkit.runtime.memory import require_memory

# A dictionary is taken whole, with no screening, within these limits.
_WHOLE_ATOMS, _WHOLE_VALUES = 6000, 2**24
_BATCH_WORK = 1e9

_Shape = tuple[tuple[int, ...], tuple[bool, ...]]


class OrthogonalDictionary(Dictionary):
    """Each atom is a product less its projection on all lower-order atoms of its own inputs."""

    def __init__(
        self, workspace: Workspace, sample: Sample, families: Mapping[int, Family]
    ) -> None:
        self._is_whole = is_whole(workspace)
        initial = workspace.bases.initial if self._is_whole else {}
        super().__init__(workspace, sample, {**initial, **families})

    def everything(self) -> Ints | None:
        if not self._is_whole:
            return None
        groups = []
        for order in range(1, self.rules.order + 1):
            for shape, terms in self._by_shape(list(combinations(self.table.sizes, order))).items():
                grid = ordinal_grid(*shape, self.rules.cap if order > 1 else None)
                products = codes(np.array(terms)[:, None], grid).reshape(-1, order)
                groups.append(canonical(products, self.rules.order))
        return np.concatenate(groups)

    def working_set(self, atoms: Ints) -> WorkingSet:
        weights, y = self.sample.weights, self.sample.y
        rows = np.flatnonzero(weights)
        table = self.table.values.take(rows, axis=1)
        require_memory(
            16.0 * len(atoms) * len(rows),
            f"Holding {len(atoms):,} orthogonalised atoms on {len(rows):,} rows",
            "Use {@dictionary='product'}, or fewer rows.",
        )
        values = np.empty((len(atoms), len(rows)))
        for places, lower, bounds, lambdas in self._projections(atoms):
            in_place = np.array_equal(places, np.arange(places[0], places[0] + len(places)))
            out = values[places[0] : places[-1] + 1] if in_place else values[places]
            own = self.table.locate(atoms[places])
            orthogonal_atoms(table, self.table.locate(lower), own, bounds, lambdas, out)
            if not in_place:
                values[places] = out
        return WorkingSet.from_values(atoms, values, weights[rows], y[rows])

    def plain(self, fits: Fits) -> tuple[Ints, Floats, Ints]:
        atoms, coefficients, owners = ([part] for part in super().plain(fits))
        for places, lower, bounds, lambdas in self._projections(fits.atoms):
            parts = fits.coefficients[:, places, None] * lambdas
            sums = np.add.reduceat(parts, bounds[:-1], axis=1)
            atoms.append(lower.reshape(-1, self.rules.order))
            coefficients.append(-sums.reshape(len(sums), -1))
            owners.append(np.repeat(places[bounds[:-1]], lower.shape[1]))
        return np.concatenate(atoms), np.concatenate(coefficients, axis=1), np.concatenate(owners)

    def _projections(self, atoms: Ints) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
        """Run Gram-Schmidt on each batch of t terms that have the same shape.

        Yields the places (k,) of their atoms, their lower-order atoms (t, m, order), the bounds
        (t + 1,) of each term within those places, and the projections (k, m).
        """
        first, numbers = number_terms(atoms)
        members, ends = np.argsort(numbers, kind="stable"), np.bincount(numbers).cumsum().tolist()
        places_of = {
            term: members[start:end]
            for term, start, end in zip(terms_of(atoms[first]), [0, *ends], ends, strict=False)
        }
        rows = np.flatnonzero(self.sample.projection_weights)
        table, weights = self.table.values.take(rows, axis=1), self.sample.projection_weights[rows]
        for terms, grid in self._batches(sorted(places_of)):
            places = np.concatenate([places_of[term] for term in terms])
            bounds = np.cumsum([0] + [len(places_of[term]) for term in terms])
            below = codes(np.array(terms)[:, None], grid)
            lower = canonical(below.reshape(-1, below.shape[2]), self.rules.order)
            lower = lower.reshape(len(terms), -1, self.rules.order)
            lambdas = np.empty((len(places), lower.shape[1]))
            own = self.table.locate(atoms[places])
            project_terms(table, self.table.locate(lower), own, bounds, weights, lambdas)
            yield places, lower, bounds, lambdas

    def _batches(self, terms: list[Term]) -> Iterator[tuple[list[Term], Ints]]:
        """Yield terms of one shape, few enough for Ctrl-C to be heard, and what lies below them."""
        for shape, alike in self._by_shape(terms).items():
            grid = _lower_ordinals(shape, self.rules.cap)
            count = max(int(_BATCH_WORK / (len(grid) ** 2 * len(self.sample.y))), 1)
            for start in range(0, len(alike), count):
                self.bases.runner.check()
                yield alike[start : start + count], grid

    def _by_shape(self, terms: list[Term]) -> dict[_Shape, list[Term]]:
        flat, groups = (self.rules.contrasts[1:] > 0).tolist(), defaultdict(list)
        for term in terms:
            sizes = tuple([self.table.sizes[i] for i in term])
            groups[sizes, tuple([flat[i] for i in term])].append(term)
        return groups


def is_whole(workspace: Workspace) -> bool:
    """Return whether a search takes the whole dictionary at once."""
    bases = workspace.bases
    if not bases.options.orthogonal or len(bases.varying) > _WHOLE_ATOMS:
        return False
    return workspace.dictionary_size(bases.initial) <= min(
        _WHOLE_ATOMS, _WHOLE_VALUES / workspace.n
    )


@lru_cache(maxsize=64)
def _lower_ordinals(shape: _Shape, cap: int | None) -> Ints:
    """Return the ordinals (m, len(term)) of all atoms of fewer inputs, with 0 for an absent one."""
    sizes, flat = shape
    blocks = []
    for subset in subterms(tuple(range(len(sizes)))):
        own = tuple(sizes[j] for j in subset), tuple(flat[j] for j in subset)
        grid = ordinal_grid(*own, cap if len(subset) > 1 else None)
        blocks.append(np.zeros((len(grid), len(sizes)), np.int64))
        blocks[-1][:, list(subset)] = grid
    return np.concatenate(blocks)
