"""Scoring a list of atoms against a residual, with their true norms."""

from hofdkit.arrays import Floats, Ints
from hofdkit.fitting.atoms import Grammar
from hofdkit.fitting.table import Table
from hofdkit.kernels.atoms import atom_moments
from hofdkit.kernels.codes import gains_of

_NOISELESS = 1e-3


def merits_of(
    table: Table, grammar: Grammar, atoms: Ints, weights: Floats, residual: Floats, n: float
) -> Floats:
    """Return each atom's gain over its price (k,), which is negative where it is of no use."""
    moments = atom_moments(table.values, table.rows(atoms), weights, residual)
    rss = max(float(weights @ residual**2), 1e-300)
    # A product that lives on a row or two fits their noise, and is wild between them.
    gains = gains_of(moments, atoms, grammar.contrasts, 2.0 if rss > _NOISELESS else 0.0)
    return gains * (n / rss) / grammar.prices(atoms, n)
