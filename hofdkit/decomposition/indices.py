"""The generalized sensitivity indices of an orthogonal expansion (the paper's section 4)."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.expansion.atoms import Term, subterms
from hofdkit.expansion.expansion import Expansion
from hofdkit.laws.protocol import Law


@dataclass(frozen=True)
class Pool:
    """What an expansion misses of an emulator, as the term of the inputs that take part in it.

    Attributes
    ----------
    structural, correlative : float
        Its shares of the variance. The expansion may have more in the same term.
    parts : mapping from input to float
        Each input's total effect on it, as a part of its variance.
    errors : mapping from input to float, or None
        Their standard errors, if they were drawn for this very function.
    """

    term: Term
    structural: float
    correlative: float
    parts: Mapping[int, float]
    errors: Mapping[int, float] | None = None

    @property
    def index(self) -> float:
        return self.structural + self.correlative


@dataclass(frozen=True)
class Shares:
    """The shares of the variance of t terms.

    Attributes
    ----------
    terms : tuple of t tuples of int
    structural, correlative : ndarray of shape (t,)
    variance : float
        Of the output, noise included, over the sample variance of y.
    departure : float
        The largest covariance between nested components, as a share of the variance.
    pool : Pool or None
        It is counted in its term, which comes last unless the expansion has it too.
    """

    terms: tuple[Term, ...]
    structural: Floats
    correlative: Floats
    variance: float
    departure: float
    pool: Pool | None = None

    def with_pool(self, pool: Pool) -> "Shares":
        """Return these shares of an expansion, and what it misses."""
        terms = tuple(dict.fromkeys([*self.terms, pool.term]))
        parts = np.zeros((2, len(terms)))
        parts[:, : len(self.terms)] = self.structural, self.correlative
        parts[:, terms.index(pool.term)] += pool.structural, pool.correlative
        return replace(self, terms=terms, structural=parts[0], correlative=parts[1], pool=pool)

    def ranked_inputs(self) -> list[int]:
        """Return the inputs of the terms, by their summed structural parts, the largest first."""
        sizes: Counter[int] = Counter()
        for term, share in zip(self.terms, self.structural.tolist(), strict=True):
            sizes.update(dict.fromkeys(term, share))
        return [i for i, _ in sizes.most_common()]

    def by_term(self, values: Floats) -> dict[Term, float]:
        """Key one number (t,) for each term by that term."""
        return dict(zip(self.terms, values.tolist(), strict=True))

    @property
    def indices(self) -> Floats:
        return self.structural + self.correlative

    @property
    def unexplained(self) -> float:
        return float(1 - self.indices.sum())


def shares_of(
    expansion: Expansion, law: Law, *, variance: float | None = None, noise: float = 0.0
) -> Shares:
    """Divide by the output's `variance` if given, or else by the function's own plus `noise`."""
    covariance = law.covariance(expansion)
    if variance is None:
        variance = float(covariance.sum()) + noise
    variance = max(variance, 1e-300)
    numbers = {term: number for number, term in enumerate(expansion.terms)}
    nested = np.zeros(covariance.shape, bool)
    for term, number in numbers.items():
        nested[number, [numbers[part] for part in subterms(term) if part in numbers]] = True
    nested |= nested.T
    shares = covariance / variance
    structural = np.maximum(shares.diagonal(), 0.0)
    np.fill_diagonal(shares, 0.0)
    departure = float(np.abs(shares[nested]).max(initial=0.0))
    return Shares(expansion.terms, structural, (shares * ~nested).sum(axis=1), variance, departure)
