"""Scoring a list of atoms against a residual, with their true norms."""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.fitting.atoms import Grammar
from hofdkit.fitting.sample import Sample
from hofdkit.fitting.table import Table
from hofdkit.kernels.atoms import atom_moments

_NOISELESS = 1e-3


def best_atoms(
    table: Table, grammar: Grammar, sample: Sample, residual: Floats, atoms: Ints
) -> tuple[Ints, Floats]:
    """Return the usable atoms (k, order), best first, and each one's gain over its price (k,)."""
    moments = atom_moments(table.values, table.rows(atoms), sample.weights, residual)
    products, means, squares, fourths = moments.T
    variances = squares - means**2
    usable = variances > 1e-10 * np.maximum(squares, 1e-2)
    # A product that lives on a row or two fits their noise, and is wild between them.
    is_simple = ((atoms > 0).sum(axis=1) == 1) | (grammar.degrees(atoms).max(axis=1) == 1)
    rss = max(float(sample.weights @ residual**2), 1e-300)
    if rss > _NOISELESS:
        usable &= is_simple | (squares**2 > 2 * fourths)
    atoms, gains = atoms[usable], products[usable] ** 2 / variances[usable]
    merits = gains * sample.n / rss
    merits /= grammar.prices(atoms, sample.n)
    ranking = np.argsort(-merits, kind="stable")
    return atoms[ranking], merits[ranking]
