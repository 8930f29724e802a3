"""Which terms and inputs matter most, for pictures and tables that cannot show them all."""

from collections import defaultdict
from itertools import combinations

from hofdkit.decomposition.terms import NamedTerm, PooledTerm
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

Indexed = Fit | OutputFits[Fit]

# Below this, a share prints as 0.000.
NEGLIGIBLE = 0.0005


def size(fit: Indexed, term: NamedTerm) -> float:
    """Return how much a term matters. One whose two parts cancel still counts as large."""
    return max(abs(fit.indices[term]), fit.structural[term])


def has_correlative(fit: Indexed) -> bool:
    """Whether any term's correlative part would print as more than 0."""
    return any(abs(part) >= NEGLIGIBLE for part in fit.correlative.values())


def by_size(fit: Indexed, order: int | None = None) -> list[NamedTerm]:
    """Rank the terms that are not negligible."""
    sizes = {term: size(fit, term) for term in fit.indices}
    terms = [t for t in sizes if sizes[t] >= NEGLIGIBLE and order in (None, len(t))]
    return sorted(terms, key=lambda term: -sizes[term])


def split_terms(
    fit: Indexed, most: int, least: float = 0.0
) -> tuple[list[NamedTerm], list[NamedTerm]]:
    """Return the `most` largest terms of size `least` or more, by index, and the others."""
    shown = {term for term in by_size(fit)[:most] if size(fit, term) >= least}
    return [t for t in fit.indices if t in shown], [t for t in fit.indices if t not in shown]


def leading_inputs(fit: Fit) -> list[str]:
    """Rank the inputs of the fit by the largest term that each is in."""
    return list(dict.fromkeys(name for term in [*by_size(fit), *fit.indices] for name in term))


def pair_sums(fit: Fit) -> dict[NamedTerm, float]:
    """For each pair, sum the indices of the terms that contain both of its inputs.

    What is pooled is left out, since not every pair of its inputs need interact.
    """
    sums: dict[NamedTerm, float] = defaultdict(float)
    for term, index in fit.indices.items():
        for pair in () if isinstance(term, PooledTerm) else combinations(term, 2):
            sums[pair] += index
    return dict(sums)


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, in the plural if need be."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
