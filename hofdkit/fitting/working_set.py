"""The few atoms among which a selector chooses, and the fits that it makes of them."""

from dataclasses import dataclass, replace

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.fitting.sample import Sample
from hofdkit.kernels.atoms import add_gram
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
        kept, one = self.coefficients[step] != 0, [step]
        coefficients = self.coefficients[one][:, kept]
        return Fits(self.atoms[kept], coefficients, self.intercepts[one], self.positions[one])

    def steps_at(self, positions: Floats) -> Ints:
        """Return the richest fit that is not beyond each position, or else the first."""
        return np.maximum(np.searchsorted(self.positions, positions, side="right") - 1, 0)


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
    def from_products(cls, atoms: Ints, table: Floats, rows: Ints, sample: Sample) -> "WorkingSet":
        """Assemble it from the atoms' rows (k, order) of a table (c, n). Flat atoms are dropped."""
        sums = np.zeros((len(atoms) + 2,) * 2)
        with_constant = np.concatenate([rows, np.zeros((1, rows.shape[1]), np.int64)])
        add_gram(table, with_constant, sample.weights, sample.y, sums)
        means, squares = sums[-2, :-2], sums.diagonal()[:-2]
        kept = np.flatnonzero(squares - means**2 > _FLAT * np.maximum(squares, 1e-2))
        gram = sums[:-2, :-2] if len(kept) == len(atoms) else sums[np.ix_(kept, kept)]
        means = means[kept]
        gram = gram - means[:, None] * means
        norms = np.sqrt(gram.diagonal())
        gram /= norms[:, None] * norms
        return cls(atoms[kept], means, norms, Gram(gram), sums[-1, kept] / norms)

    @classmethod
    def from_values(cls, atoms: Ints, values: Floats, weights: Floats, y: Floats) -> "WorkingSet":
        """Build it on the atoms' values (k, n), with Gram columns on demand."""
        means = values @ weights
        variances = np.einsum("kn,kn,n->k", values, values, weights) - means**2
        if not (kept := variances > _FLAT).all():
            atoms, values, means, variances = (a[kept] for a in (atoms, values, means, variances))
        norms = np.sqrt(variances)

        def columns(positions: Ints) -> Floats:
            scaled = (values[positions] - means[positions, None]) / norms[positions, None]
            return np.asarray((scaled * weights) @ values.T / norms)

        return cls(atoms, means, norms, Gram(columns, len(atoms)), values @ (weights * y) / norms)

    def block(self, positions: Ints) -> Floats:
        """Return the Gram matrix (m, m) of some of the atoms."""
        for j in positions[~self.gram.known[positions]]:
            self.gram.column(j)
        return np.ascontiguousarray(self.gram.values[positions][:, positions])

    def fits(self, places: Ints, coefficients: Floats, positions: Floats) -> Fits:
        """Undo the scaling of coefficients (s, m) on the atoms at these places (m,)."""
        unscaled = coefficients / self.norms[places]
        return Fits(self.atoms[places], unscaled, -unscaled @ self.means[places], positions)


def empty_fit(order: int) -> Fits:
    """Return the fit with no atoms."""
    return Fits(np.zeros((0, order), np.int64), np.zeros((1, 0)), np.zeros(1), np.zeros(1))


def at_position(fit: Fits, position: float) -> Fits:
    return replace(fit, positions=np.array([position]))
