"""The generalized sensitivity indices of an orthogonal expansion (the paper's section 4)."""

from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.laws.protocol import Law
from hofdkit.surrogate.atoms import Term, subterms
from hofdkit.surrogate.expansion import Expansion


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
    """

    terms: tuple[Term, ...]
    structural: Floats
    correlative: Floats
    variance: float
    departure: float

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
