"""The law of independent sets of inputs, over which moments factorise exactly."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import canonical, slots
from hofdkit.expansion.expansion import Columns, Expansion
from hofdkit.expansion.functions import Functions, Points
from hofdkit.kernels.codes import number_rows
from hofdkit.laws.joints import Joint, JointRows
from hofdkit.laws.product import ProductLaw
from hofdkit.laws.protocol import Law


@dataclass(frozen=True)
class FactoredLaw(Law):
    """The marginals of all p inputs, and the sets of them that depend on each other."""

    product: ProductLaw
    joints: Sequence[Joint]
    factorises = True

    @property
    def tables(self) -> list[JointRows]:
        """The sets that have no model, and keep their rows."""
        return [own for own in self.joints if isinstance(own, JointRows)]

    def effective_size(self, inputs: Collection[int]) -> float:
        return min((joint.effective_size for joint in self._holding(inputs)), default=np.inf)

    def marginal(self, i: int) -> Points:
        joint = self._homes.get(i)
        return joint.marginal(i, self.product.marginals) if joint else self.product.marginal(i)

    def crosstab(self, i: int, j: int, cells: Mapping[int, Ints], side: int) -> Floats:
        if (joint := self._homes.get(i)) is None or joint is not self._homes.get(j):
            return super().crosstab(i, j, cells, side)
        across, up, weights = joint.pairs(i, j, self.product.marginals)
        return np.asarray(np.bincount(cells[i][across] * side + cells[j][up], weights, side**2))

    def among(self, inputs: Collection[int]) -> Law:
        tables = self._tables(inputs)
        return FactoredLaw(self.product, tables) if tables else self.product

    def thinned(self, most: int, rng: np.random.Generator) -> Law:
        return FactoredLaw(self.product, [joint.thinned(most, rng) for joint in self.joints])

    def given_runs(self, columns: Columns, weights: Floats) -> Law:
        joints = [joint.given_runs(columns, weights) for joint in self.joints]
        return FactoredLaw(self.product.given_runs(columns, weights), joints)

    def grams(self, functions: Mapping[int, Functions], sets: Sequence[Ints]) -> list[Floats]:
        tables = self._tables(functions)
        joined = [i for table in tables for i in table.inputs]
        grams = self.product.grams(functions, [_split(atoms, joined)[1] for atoms in sets])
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
        gram = self.product.grams(functions, [alone[distinct]])[0][np.ix_(numbers, numbers)]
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

    def _holding(self, inputs: Collection[int]) -> list[Joint]:
        return list({id(own): own for i in inputs if (own := self._homes.get(i))}.values())

    def _tables(self, inputs: Collection[int]) -> list[JointRows]:
        """Return rows for each set that holds several of these inputs."""
        held = ((joint, [i for i in joint.inputs if i in inputs]) for joint in self.joints)
        return [joint.rows(own, self.product.marginals) for joint, own in held if len(own) > 1]


def _split(atoms: Ints, inputs: Sequence[int]) -> tuple[Ints, Ints]:
    """Return the factors (k, order) of atoms in these inputs, and those in the others."""
    inside, order = np.isin(slots(atoms) - 1, inputs), atoms.shape[1]
    return canonical(atoms * inside, order), canonical(atoms * ~inside, order)
