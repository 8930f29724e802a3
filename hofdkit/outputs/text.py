"""Many decompositions as plain text."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from hofdkit.report.text import aligned, share
from hofdkit.results.terms import term_label

if TYPE_CHECKING:
    from hofdkit.outputs.decompositions import Decompositions

_MOST_LINES = 12
_SMALLEST_SHOWN = 0.0005


def summary(fits: "Decompositions", weights: Mapping[str, float]) -> str:
    """Return the overall indices, and a line for each of the weightiest outputs."""
    skipped = f" ({len(fits.skipped):,} skipped)" if fits.skipped else ""
    heading = (
        f"Sensitivity of {len(fits):,} output{'s' * (len(fits) > 1)}{skipped} to "
        f"{len(fits.names):,} input{'s' * (len(fits.names) > 1)}, weighted by variance"
    )
    return "\n\n".join([heading, _terms(fits), _outputs(fits, weights)])


def _terms(fits: "Decompositions") -> str:
    sizes = {term: max(abs(index), fits.structural[term]) for term, index in fits.indices.items()}
    largest = sorted(sizes, key=lambda term: -sizes[term])[:_MOST_LINES]
    shown = [term for term in sizes if term in largest and sizes[term] >= _SMALLEST_SHOWN]
    parts = fits.indices, fits.structural, fits.correlative
    rows = [["term", "index", "structural", "correlative"]]
    rows += [[term_label(term), *(share(part[term]) for part in parts)] for term in shown]
    if rest := [index for term, index in fits.indices.items() if term not in shown]:
        rows.append([f"{len(rest)} smaller term{'s' * (len(rest) > 1)}", share(sum(rest))])
    return aligned([*rows, ["unexplained", share(fits.unexplained)]])


def _outputs(fits: "Decompositions", weights: Mapping[str, float]) -> str:
    shown = set(sorted(fits, key=lambda name: -weights[name])[:_MOST_LINES])
    rows = [["output", "weight", "unexplained", "held-out R²", "largest term", "index"]]
    for name in filter(shown.__contains__, fits):
        # R² can cost a cross-validation, so only the outputs shown are asked for it.
        fit = fits[name]
        rows.append([name, *map(share, (weights[name], fit.unexplained, fit.r2))])
        for term, index in list(fit.indices.items())[:1]:
            rows[-1] += [term_label(term), share(index)]
    if rest := [weight for name, weight in weights.items() if name not in shown]:
        rows.append([f"{len(rest):,} more", share(sum(rest))])
    return aligned(rows)
