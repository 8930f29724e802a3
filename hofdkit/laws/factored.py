"""The law of independent sets of inputs, over which moments factorise exactly."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import canonical, inputs_of, ordinals, slots
from hofdkit.expansion.expansion import Columns, Expansion, needed_sizes
from hofdkit.expansion.functions import Functions, Points, distinct_values
from hofdkit.kernels.codes import number_rows
from hofdkit.laws.joints import Joint, JointRows
from hofdkit.laws.protocol import Law


@dataclass(frozen=True)
class FactoredLaw(Law):
    """The marginals of all p inputs, and any sets of them that depend on each other.

    The marginals of the `sampled` inputs are the runs' own, and so have their sampling error.
    """

    marginals: Sequence[Points]
    sampled: frozenset[int]
    joints: Sequence[Joint]
    factorises = True

    @property
    def tables(self) -> list[JointRows]:
        """The sets that have no model, and keep their rows."""
        return [own for own in self.joints if isinstance(own, JointRows)]

    def effective_size(self, inputs: Collection[int]) -> float:
        held = (own for own in self.joints if not set(own.inputs).isdisjoint(inputs))
        return min((joint.effective_size for joint in held), default=np.inf)

    def marginal(self, i: int) -> Points:
        joint = self._homes.get(i)
        return joint.marginal(i, self.marginals) if joint else self.marginals[i]

    def crosstab(self, i: int, j: int, cells: Mapping[int, Ints], side: int) -> Floats:
        if (joint := self._homes.get(i)) is None or joint is not self._homes.get(j):
            masses = [np.bincount(cells[k], self.marginal(k)[1], side) for k in (i, j)]
            return np.asarray(np.outer(*masses).ravel(), float)
        across, up, weights = joint.pairs(i, j, self.marginals)
        return np.asarray(np.bincount(cells[i][across] * side + cells[j][up], weights, side**2))

    def among(self, inputs: Collection[int]) -> Law:
        return replace(self, joints=self._tables(inputs))

    def thinned(self, most: int, rng: np.random.Generator) -> Law:
        return replace(self, joints=[joint.thinned(most, rng) for joint in self.joints])

    def given_runs(self, columns: Columns, weights: Floats) -> Law:
        joints = [joint.given_runs(columns, weights) for joint in self.joints]
        marginals = [
            distinct_values(columns[i], weights) if i in self.sampled else own
            for i, own in enumerate(self.marginals)
        ]
        return FactoredLaw(marginals, self.sampled, joints)

    def grams(self, functions: Mapping[int, Functions], sets: Sequence[Ints]) -> list[Floats]:
        tables = self._tables(functions)
        joined = [i for table in tables for i in table.inputs]
        grams = self._independent_grams(functions, [_split(atoms, joined)[1] for atoms in sets])
        for table in tables:
            parts = {k: _split(atoms, table.inputs)[0] for k, atoms in enumerate(sets)}
            numbered = {k: number_rows(atoms) for k, atoms in parts.items() if atoms.any()}
            distinct = [parts[k][first] for k, (first, _) in numbered.items()]
            factors = table.law.grams(functions, distinct) if distinct else []
            for (k, (_, numbers)), factor in zip(numbered.items(), factors, strict=True):
                grams[k] *= factor[np.ix_(numbers, numbers)]
        return grams

    def covariance(self, expansion: Expansion) -> Floats:
        """Write each component as a few pieces, each a product of one function of every set.

        The atoms of a component that differ only within their `lead`, the first table that they
        use, make one piece. So a table's rows see a few sums, and not every atom.
        """
        tables, functions = self._tables(expansion.functions), expansion.functions
        # The constant comes first, and gives the means.
        atoms = np.concatenate([np.zeros((1, expansion.atoms.shape[1]), np.int64), expansion.atoms])
        owners, coefficients = np.append(0, expansion.owners), np.append(0, expansion.coefficients)
        parts = [_split(atoms, table.inputs) for table in tables]
        leads, rests = np.full(len(atoms), len(tables)), atoms.copy()
        for k, (inside, outside) in reversed(list(enumerate(parts))):
            uses = inside[:, 0] > 0
            leads[uses], rests[uses] = k, outside[uses]
        is_led = leads < len(tables)
        first, pieces = number_rows(np.column_stack([owners * is_led, leads, rests]))

        alone = _split(atoms[first], [i for table in tables for i in table.inputs])[1]
        distinct, numbers = number_rows(alone)
        gram = self._independent_grams(functions, [alone[distinct]])[0][np.ix_(numbers, numbers)]
        is_first = np.isin(np.arange(len(atoms)), first)
        for k, (table, (inside, _)) in enumerate(zip(tables, parts, strict=True)):
            used = (leads == k) | (is_first & (inside[:, 0] > 0))
            used[0] = True
            present, sums = np.unique(pieces[used], return_inverse=True)
            factors = np.where(leads == k, coefficients, 1.0)[used]
            summed = Expansion(functions, ((),) * len(present), inside[used], factors, sums, 0.0)
            places = np.zeros(len(first), np.int64)
            places[present] = np.arange(len(present))
            gram *= table.law.moments(summed)[1][np.ix_(places, places)]

        amounts = np.zeros((len(expansion.terms), len(first)))
        np.add.at(amounts, (owners[1:], pieces[1:]), np.where(is_led, is_first, coefficients)[1:])
        means = amounts @ gram[0]
        return np.asarray(amounts @ gram @ amounts.T - np.outer(means, means))

    @cached_property
    def _homes(self) -> dict[int, Joint]:
        return {i: joint for joint in self.joints for i in joint.inputs}

    def _independent_grams(
        self, functions: Mapping[int, Functions], sets: Sequence[Ints]
    ) -> list[Floats]:
        """Return `grams` for atoms of independent inputs: products of one Gram matrix an input."""
        factors = {}
        for i, size in needed_sizes(np.concatenate(sets)).items():
            points, weights = self.marginals[i]
            values = np.ones((size + 1, len(points)))
            functions[i](points, values[1:])
            factors[i] = (values * weights) @ values.T
        grams: list[Floats] = [np.ones((len(atoms), len(atoms))) for atoms in sets]
        for atoms, gram in zip(sets, grams, strict=True):
            for i in inputs_of(atoms):
                own = (ordinals(atoms) * (slots(atoms) == i + 1)).sum(axis=1)
                has, lacks = np.flatnonzero(own), np.flatnonzero(own == 0)
                gram[has] *= factors[i][np.ix_(own[has], own)]
                gram[np.ix_(lacks, has)] *= factors[i][0, own[has]]
        return grams

    def _tables(self, inputs: Collection[int]) -> list[JointRows]:
        """Return rows for each set that holds several of these inputs."""
        held = ((joint, [i for i in joint.inputs if i in inputs]) for joint in self.joints)
        return [joint.rows(own, self.marginals) for joint, own in held if len(own) > 1]


def _split(atoms: Ints, inputs: Sequence[int]) -> tuple[Ints, Ints]:
    """Return the factors (k, order) of atoms in these inputs, and those in the others."""
    if not inputs:
        return 0 * atoms, atoms
    inside, order = np.isin(slots(atoms) - 1, inputs), atoms.shape[1]
    return canonical(atoms * inside, order), canonical(atoms * ~inside, order)
