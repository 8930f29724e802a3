"""The shares of any combination of modes, as quadratic forms in its loadings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.emulation.blend import Predictor
from hofdkit.expansion.atoms import subterms
from hofdkit.expansion.stack import Stack
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw

# A law's moments take memory as the square of the atoms, so it sees about twice this many at once.
_MOST_ATOMS = 2500
_MOST_NESTED = 50


@dataclass(frozen=True)
class Forms:
    """Covariances (k, k) between the fits of k modes, which have t terms.

    Attributes
    ----------
    structural, correlative : ndarray of shape (t, k, k)
        Of a term with itself, and with all the others. One mode's component is only nearly
        orthogonal to those of other modes within it, and what is left must count somewhere.
    nested : ndarray of shape (s, k, k)
        Of the pairs of nested terms that are furthest from orthogonal.
    pooled : ndarray of shape (2, k, k), or None
        The structural and correlative forms of what the modes' expansions miss of their emulators.
    """

    structural: Floats
    correlative: Floats
    nested: Floats
    pooled: Floats | None = None

    @cached_property
    def total(self) -> Floats:
        total = self.structural.sum(axis=0) + self.correlative.sum(axis=0)
        return np.asarray(total if self.pooled is None else total + self.pooled.sum(axis=0))

    def with_remainders(
        self, stack: Stack, remainders: Sequence[Predictor], rows: RowLaw, are_runs: bool
    ) -> "Forms":
        """Add what the expansions miss. As for one output, it covaries only under the runs."""
        values = np.array([own.predict(rows.columns) for own in remainders])
        weighted = (values - (values @ rows.weights)[:, None]) * rows.weights
        shared = np.zeros_like(self.structural)
        if are_runs:
            expansion, modes, owners = stack.apart(np.arange(len(remainders)))
            for block, components in expansion.component_blocks(rows.columns):
                np.add.at(shared, (owners, modes), components @ weighted[:, block].T)
        pooled = np.array([weighted @ values.T, shared.sum(axis=0)])
        return replace(self, correlative=self.correlative + shared, pooled=pooled)

    @classmethod
    def of(cls, stack: Stack, law: Law) -> "Forms":
        terms, k = stack.whole.terms, len(stack.constants)
        numbers = {term: t for t, term in enumerate(terms)}
        pairs = [(t, numbers[v]) for u, t in numbers.items() for v in subterms(u) if v in numbers]
        count, (outer, inner) = len(terms), np.array(pairs, np.int64).reshape(-1, 2).T
        # Each pair of terms adds to one form. Nested pairs have their own, in both directions.
        targets = np.repeat(count + np.arange(count)[:, None], count, axis=1)
        np.fill_diagonal(targets, np.arange(count))
        targets[outer, inner] = 2 * count + np.arange(len(pairs))
        targets[inner, outer] = 2 * count + len(pairs) + np.arange(len(pairs))
        forms = np.zeros((2 * count + 2 * len(pairs), k, k))
        groups = _groups(stack)
        for a, b in combinations_with_replacement(groups, 2) if count else ():
            expansion, modes, owners = stack.apart(np.union1d(a, b))
            if expansion.terms:
                is_new = np.isin(modes, a)[:, None] & np.isin(modes, b)
                places = (targets[np.ix_(owners, owners)] * k + modes[:, None]) * k + modes
                covariance = law.covariance(expansion) * (is_new | is_new.T)
                forms += np.bincount(places.ravel(), covariance.ravel(), forms.size).reshape(
                    forms.shape
                )
        structural, correlative, nested = np.split(forms, [count, 2 * count])
        np.add.at(correlative, np.append(outer, inner), nested)
        largest = np.argsort(-np.abs(nested[: len(pairs)]).sum(axis=(1, 2)))[:_MOST_NESTED]
        return cls(structural, correlative, nested[largest])


def _groups(stack: Stack) -> list[Ints]:
    numbers = np.count_nonzero(stack.coefficients, axis=1).cumsum() // _MOST_ATOMS
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]
