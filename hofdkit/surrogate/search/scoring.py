"""Scoring a list of atoms against a residual, with their true norms."""

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.atoms import atom_moments
from hofdkit.kernels.codes import gains_of
from hofdkit.surrogate.bases import Design
from hofdkit.surrogate.values import BasisValues

_NOISELESS = 1e-3


def merits_of(
    table: BasisValues, design: Design, atoms: Ints, weights: Floats, residual: Floats, n: float
) -> Floats:
    """Return each atom's gain over its penalty (k,), which is negative where it is of no use."""
    moments = atom_moments(table.values, table.locate(atoms), weights, residual)
    rss = max(float(weights @ residual**2), 1e-300)
    # A product that lives on a row or two fits their error, and is wild between them. It may also
    # complete an exact formula, and only held-out error can tell which.
    may_be_narrow = rss <= _NOISELESS and design.options.stop == "cv"
    gains = gains_of(moments, atoms, design.grammar.contrasts, 0.0 if may_be_narrow else 2.0)
    return gains * (n / rss) / design.grammar.penalties(atoms, n)
