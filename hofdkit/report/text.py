"""Decompositions as plain text."""

from collections.abc import Iterator, Sequence
from heapq import nlargest
from math import isnan

import numpy as np

from hofdkit.decomposition.terms import NamedTerm, PooledTerm, term_label
from hofdkit.errors import listing
from hofdkit.options.checked import EXPANSION
from hofdkit.remarks.remark import Remarks
from hofdkit.report.idle import idle_inputs
from hofdkit.report.leading import NEGLIGIBLE, Indexed, counted, split_terms
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

_Rows = list[list[str]]

_MOST_LINES, _MOST_OUTPUT_LINES = 20, 12
# The most lines, and the least share that earns one.
_SHORT_TABLE = 12, 0.002
_IDLE_TITLES = "No effect found", "In no term, though this fit cannot rule out an effect"


def summary(fit: Fit, intervals: bool) -> str:
    """Return the heading, the table of terms and the sums per input."""
    # A fit of every order has a long tail of tiny terms.
    finds_order = fit.settings["order"] == "auto"
    terms, rows, closing = term_rows(fit, *(_SHORT_TABLE if finds_order else (_MOST_LINES,)))
    sums = sorted(fit.summed_indices.items(), key=lambda item: -abs(item[1]))
    active = {name for term in fit.indices for name in term}
    inputs = [name for name, _ in sums if name in active][:_MOST_LINES]
    by_input = [["input", "summed index"]]
    by_input += [[name, share(fit.summed_indices[name])] for name in inputs]
    if intervals:
        for table, keys, part in ((rows, terms, "index"), (by_input, inputs, "summed")):
            bounds = fit.intervals(part=part)
            table[0].append("95% interval")
            for row, key in zip(table[1:], keys, strict=True):
                row.append(" to ".join(map(share, bounds[key])))
    rows += closing
    if len(active) > len(inputs):
        by_input.append([f"{len(active) - len(inputs)} more"])

    omitted = f" ({fit.rows_omitted:,} left out)" if fit.rows_omitted else ""
    heading = (
        f"Sensitivity of {fit.output_name}: {fit.rows_used:,} rows{omitted}, "
        f"{counted(len(fit.names), 'input')}, held-out R² {share(fit.r2)}"
    )
    blocks = [heading, aligned(rows), *([aligned(by_input)] if inputs else [])]
    if finds_order and fit.indices:
        blocks.insert(2, f"Share of each order — {', '.join(_seen_orders(fit))}")
    for title, names in zip(_IDLE_TITLES, idle_inputs(fit), strict=True):
        blocks += [f"{title}: {listing(names)}"] * bool(names)
    return "\n\n".join([*blocks, "\n".join([*_emulator_lines(fit), law_line(fit)])])


def _seen_orders(fit: Fit) -> Iterator[str]:
    """Word the share of each order, up to the last that does not print as zero, and the rest."""
    pooled = {term: own for term, own in fit.indices.items() if isinstance(term, PooledTerm)}
    shares = dict(fit.order_shares)
    for term, own in pooled.items():
        shares[len(term)] -= own
    last = max((order for order, own in shares.items() if abs(own) >= NEGLIGIBLE), default=1)
    yield from (f"order {order}: {share(own)}" for order, own in shares.items() if order <= last)
    yield from (f"higher: {share(own)}" for own in pooled.values() if abs(own) >= NEGLIGIBLE)


def _emulator_lines(fit: Fit) -> list[str]:
    """Say what was averaged, unless the fit is the expansion alone."""
    if list(weights := fit.runs.emulator_weights) == [EXPANSION]:
        return []
    parts = (f"{name} {weight:.0%}" if weight < 1 else name for name, weight in weights.items())
    return [f"Emulator — {', '.join(parts)}"]


def law_line(fit: Fit) -> str:
    """Say under which law the indices are taken."""
    law = fit.law
    return f"{law.heading()} — {law}"


def outputs_summary(fits: OutputFits[Fit]) -> str:
    """Return the overall indices, and a line for each of the weightiest outputs."""
    skipped = f" ({len(fits.skipped):,} skipped)" if fits.skipped else ""
    heading = (
        f"Sensitivity of {counted(len(fits), 'output')}{skipped} to "
        f"{counted(len(fits.names), 'input')}, weighted by variance"
    )
    _, rows, closing = term_rows(fits, _MOST_OUTPUT_LINES)
    return "\n\n".join([heading, aligned(rows + closing), outputs_law_line(fits), _outputs(fits)])


def outputs_law_line(fits: OutputFits[Fit]) -> str:
    """Failed runs give an output a law of its own, so say that of the one with the most runs."""
    used = fits.collection.rows_used
    fullest, is_shared = fits.output_names[np.nanargmax(used)], np.nanmin(used) == np.nanmax(used)
    return law_line(fits[fullest]) + ("" if is_shared else f" (for {fullest})")


def _outputs(fits: OutputFits[Fit]) -> str:
    weights = fits.weights
    shown = set(nlargest(_MOST_OUTPUT_LINES, fits, key=weights.__getitem__))
    if fits.modes and len(fits) > len(shown):
        # The weightiest outputs of a field are neighbours, and all but equal.
        shown = {
            list(fits)[k] for k in np.linspace(0, len(fits) - 1, len(shown)).round().astype(int)
        }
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


def term_rows(fit: Indexed, most: int, least: float = 0.0) -> tuple[list[NamedTerm], _Rows, _Rows]:
    """Return the weightiest terms, a header and a row for each, and the rows for all the rest."""
    terms, others = split_terms(fit, most, least)
    parts = fit.indices, fit.structural, fit.correlative
    rows = [["term", "index", "structural", "correlative"]]
    rows += [[term_label(term), *(share(part[term]) for part in parts)] for term in terms]
    rest = [counted(len(others), "smaller term"), share(sum(fit.indices[term] for term in others))]
    return terms, rows, [*[rest] * bool(others), ["unexplained", share(fit.unexplained)]]


def with_remarks(tables: str, remarks: Remarks) -> str:
    """Put the notes and the warnings below the tables."""
    lines = [*map("Note: {}".format, remarks.notes), *map("Warning: {}".format, remarks.warnings)]
    return "\n\n".join(filter(None, [tables, "\n".join(lines)]))


def share(value: float) -> str:
    """Format a share of the variance, without a minus sign on zero."""
    return "unknown" if isnan(value) else f"{round(value, 3) + 0.0:.3f}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table with its first column to the left. Rows may be shorter than the header."""
    widths = [max(len(row[j]) for row in rows if j < len(row)) for j in range(len(rows[0]))]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
