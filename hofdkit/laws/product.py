"""The law of independent inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import inputs_of, ordinals, slots
from hofdkit.expansion.expansion import Columns, Expansion, needed_sizes
from hofdkit.expansion.functions import Functions, Points, distinct_values
from hofdkit.kernels.codes import number_rows
from hofdkit.laws.protocol import Law


@dataclass(frozen=True)
class ProductLaw(Law):
    """Independent inputs, each with its own points and weights. Moments factorise exactly.

    The marginals of the `sampled` inputs are the runs' own, and so have their sampling error.
    """

    marginals: Sequence[Points]
    sampled: frozenset[int] = frozenset()
    factorises = True

    def marginal(self, i: int) -> Points:
        return self.marginals[i]

    def given_runs(self, columns: Columns, weights: Floats) -> "ProductLaw":
        marginals = [
            distinct_values(columns[i], weights) if i in self.sampled else own
            for i, own in enumerate(self.marginals)
        ]
        return ProductLaw(marginals, self.sampled)

    def grams(self, functions: Mapping[int, Functions], sets: Sequence[Ints]) -> list[Floats]:
        factors = {}
        for i, size in needed_sizes(np.concatenate(sets)).items():
            points, weights = self.marginals[i]
            values = np.ones((size + 1, len(points)))
            functions[i](points, values[1:])
            factors[i] = (values * weights) @ values.T
        grams: list[Floats] = []
        for atoms in sets:
            grams.append(np.ones((len(atoms), len(atoms))))
            for i in inputs_of(atoms):
                own = (ordinals(atoms) * (slots(atoms) == i + 1)).sum(axis=1)
                has, lacks = np.flatnonzero(own), np.flatnonzero(own == 0)
                grams[-1][has] *= factors[i][np.ix_(own[has], own)]
                grams[-1][np.ix_(lacks, has)] *= factors[i][0, own[has]]
        return grams

    def covariance(self, expansion: Expansion) -> Floats:
        atoms = np.concatenate([np.zeros((1, expansion.atoms.shape[1]), np.int64), expansion.atoms])
        first, numbers = number_rows(atoms)
        (gram,) = self.grams(expansion.functions, [atoms[first]])
        amounts = np.zeros((len(expansion.terms), len(first)))
        np.add.at(amounts, (expansion.owners, numbers[1:]), expansion.coefficients)
        means = amounts @ gram[numbers[0]]
        return np.asarray(amounts @ gram @ amounts.T - np.outer(means, means))
