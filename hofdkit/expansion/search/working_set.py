"""The few atoms among which a selector chooses, and the fits that it makes of them."""

from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.pruning import correlations
from hofdkit.selectors.protocol import Gram

_FLAT = 1e-10


@dataclass(frozen=True)
class Fits:
    """s fits of a standardised output on k atoms.

    Attributes
    ----------
    atoms : ndarray of shape (k, order)
    coefficients : ndarray of shape (s, k)
    intercepts : ndarray of shape (s,)
    positions : ndarray of shape (s,)
        Increasing with richness, and comparable between folds.
    """

    atoms: Ints
    coefficients: Floats
    intercepts: Floats
    positions: Floats

    def take(self, step: int) -> "Fits":
        """Return one fit, on its non-zero atoms."""
        (kept,), one = self.coefficients[step].nonzero(), [step]
        atoms, coefficients = self.atoms.take(kept, axis=0), self.coefficients[step].take(kept)
        return Fits(atoms, coefficients[None], self.intercepts.take(one), self.positions.take(one))

    def at(self, position: float) -> "Fits":
        """Return the fit nearest to a position."""
        return self.take(int(self.steps_at(np.array([position]))[0]))

    def steps_at(self, positions: Floats) -> Ints:
        """Return the fit nearest to each position. Only −∞ is near the empty fit at −∞.

        The last fit before a position could lie far behind it, as a Lasso knot does before a gap.
        """
        middles = self.positions[:-1] / 2 + self.positions[1:] / 2
        steps = np.searchsorted(middles, positions, side="left")
        # Of the fits at one position, take the richest.
        return np.searchsorted(self.positions, self.positions[steps], side="right") - 1


@dataclass(frozen=True)
class WorkingSet:
    """k atoms, centred and scaled to unit norm, with their products.

    Attributes
    ----------
    atoms : ndarray of shape (k, order)
    means, norms : ndarray of shape (k,)
        Of the atoms as they were.
    gram : Gram
    xty : ndarray of shape (k,)
    """

    atoms: Ints
    means: Floats
    norms: Floats
    gram: Gram
    xty: Floats

    @classmethod
    def from_products(cls, atoms: Ints, sums: Floats) -> "WorkingSet":
        """Build it on the atoms' `BasisValues.products`. Flat atoms are dropped."""
        means, squares = sums[-2, :-2], sums.diagonal()[:-2]
        kept = np.flatnonzero(~are_flat(means, squares))
        means = means[kept]
        norms = np.sqrt(squares[kept] - means**2)
        gram = correlations(sums, kept, means, norms)
        return cls(atoms.take(kept, axis=0), means, norms, Gram(gram), sums[-1][kept] / norms)

    @classmethod
    def from_values(cls, atoms: Ints, values: Floats, weights: Floats, y: Floats) -> "WorkingSet":
        """Build it on the atoms' values (k, n), with Gram columns on demand."""
        means, products = np.stack([weights, weights * y]) @ values.T
        variances = np.einsum("kn,kn,n->k", values, values, weights) - means**2
        if not (kept := variances > _FLAT).all():
            atoms, values, means, variances = (a[kept] for a in (atoms, values, means, variances))
            products = products[kept]
        norms = np.sqrt(variances)

        def columns(positions: Ints) -> Floats:
            scaled = (values[positions] - means[positions, None]) / norms[positions, None]
            return np.asarray((scaled * weights) @ values.T / norms)

        return cls(atoms, means, norms, Gram(columns, len(atoms)), products / norms)

    def block(self, positions: Ints) -> Floats:
        """Return the Gram matrix (m, m) of some of the atoms."""
        self.gram.compute(positions)
        means, norms = np.zeros(len(positions)), np.ones(len(positions))
        return correlations(self.gram.values, positions, means, norms)

    def fits(self, places: Ints, coefficients: Floats, positions: Floats) -> Fits:
        """Undo the scaling of coefficients (s, m) on the atoms at these places (m,)."""
        unscaled = coefficients / self.norms[places]
        return Fits(
            self.atoms.take(places, axis=0), unscaled, unscaled @ -self.means[places], positions
        )


def are_flat(means: Floats, squares: Floats) -> Bools:
    """Return whether atoms with these means and mean squares (k,) vary by rounding alone."""
    return squares - means**2 <= _FLAT * np.maximum(squares, 1e-2)


def empty_fit(order: int) -> Fits:
    """Return the fit with no atoms."""
    return Fits(np.zeros((0, order), np.int64), np.zeros((1, 0)), np.zeros(1), np.zeros(1))
