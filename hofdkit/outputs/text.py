"""Many decompositions as plain text."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from hofdkit.analysis.terms import term_label
from hofdkit.report.text import aligned, share, term_rows

if TYPE_CHECKING:
    from hofdkit.outputs.decompositions import Decompositions

_MOST_LINES = 12


def summary(fits: "Decompositions", weights: Mapping[str, float]) -> str:
    """Return the overall indices, and a line for each of the weightiest outputs."""
    skipped = f" ({len(fits.skipped):,} skipped)" if fits.skipped else ""
    heading = (
        f"Sensitivity of {len(fits):,} output{'s' * (len(fits) > 1)}{skipped} to "
        f"{len(fits.names):,} input{'s' * (len(fits.names) > 1)}, weighted by variance"
    )
    _, rows, closing = term_rows(fits, _MOST_LINES)
    return "\n\n".join([heading, aligned(rows + closing), _outputs(fits, weights)])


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
