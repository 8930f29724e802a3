"""Scoring a list of atoms against a residual, with their true norms."""

from hofdkit import thresholds
from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.atoms import atom_moments
from hofdkit.kernels.codes import gains_of
from hofdkit.surrogate.values import BasisValues
from hofdkit.surrogate.workspace import Workspace


def merits_of(
    table: BasisValues,
    workspace: Workspace,
    atoms: Ints,
    weights: Floats,
    residual: Floats,
    n: float,
) -> Floats:
    """Return each atom's gain over its penalty (k,), which is negative where it is of no use."""
    moments = atom_moments(table.values, table.locate(atoms), weights, residual)
    rss = max(float(weights @ residual**2), 1e-300)
    may_be_narrow = rss <= thresholds.NOISELESS_RSS and workspace.options.cross_validates
    fewest = 0.0 if may_be_narrow else thresholds.NARROW_ROWS
    gains = gains_of(moments, atoms, workspace.grammar.contrasts, fewest)
    return gains * (n / rss) / workspace.grammar.penalties(atoms, n)
