"""Decompositions as plain text."""

from collections.abc import Iterator, Sequence
from heapq import nlargest
from math import isnan
from textwrap import fill
from typing import Any

import numpy as np

from hofdkit.decomposition.terms import PooledTerm, term_label
from hofdkit.errors import listing
from hofdkit.options.checked import EXPANSION
from hofdkit.remarks.remark import Remarks
from hofdkit.report import tables
from hofdkit.report.answers import Answer, of_information
from hofdkit.report.asking import are_costly, effects_if_possible
from hofdkit.report.idle import idle_inputs
from hofdkit.report.leading import NEGLIGIBLE, Indexed, counted
from hofdkit.results.fit import Fit
from hofdkit.results.information import InformationFigures
from hofdkit.results.outputs import OutputFits

_MOST_LINES, _WIDTH = 20, 80
# A fit that misses less of the variance has effects that are right to about two digits.
_WORTH_MORE_RUNS = 0.01
# A fit of every order has a long tail of tiny terms, so a line must be earned with this share.
_LEAST_SHARE = 0.002
_IDLE_TITLES = "No effect found", "In no term, though this fit cannot rule out an effect"


def summary(fit: Fit, intervals: bool, effects: Answer | None) -> str:
    """Return the heading, a row for each input, and then the terms."""
    finds_order = fit.settings["order"] == "auto"
    most, least = (tables.MOST_ROWS, _LEAST_SHARE) if finds_order else (_MOST_LINES, 0)
    omitted = f" ({fit.rows_omitted:,} left out)" if fit.rows_omitted else ""
    blocks = [
        f"Sensitivity of {fit.output_name}: {fit.rows_used:,} rows{omitted}, "
        f"{counted(len(fit.names), 'input')}, held-out R² {share(fit.r2)}"
    ]
    if effects is not None:
        blocks.append(answer_table(effects))
    elif inputs := tables.inputs(fit, intervals, _MOST_LINES):
        blocks.append(_laid_out(inputs) + "\nIn brackets are 95% intervals." * intervals)
    blocks.append(_laid_out(_terms(fit, most, least, intervals and fit.intervals())))
    if finds_order and fit.indices:
        blocks.append(f"Share of each order — {', '.join(_seen_orders(fit))}")
    for title, idle in zip(_IDLE_TITLES, idle_inputs(fit), strict=True):
        blocks += [f"{title}: {listing(idle)}"] * bool(idle)
    last = [*_emulator_lines(fit), law_line(fit), fill(more_runs(fit), _WIDTH)]
    return "\n\n".join([*blocks, "\n".join(filter(None, last))])


def unasked_effects(fit: Fit, intervals: bool) -> Answer | None:
    """Return the effects to lead with. A fit with no law or emulator is the quick one."""
    if (
        (fit.runs.has_default_law and "emulator" not in fit.settings)
        or not fit.indices
        or are_costly(fit)
    ):
        return None
    return effects_if_possible(fit, None, intervals)


def answer_summary(answer: Answer) -> str:
    """Return the question, its answer in words, and its table."""
    heading = "\n".join(filter(None, [answer.title, fill(answer.finding, _WIDTH)]))
    return f"{heading}\n\n{answer_table(answer)}" if answer.columns else heading


def answer_table(answer: Answer) -> str:
    return f"{_laid_out(tables.answer(answer, _MOST_LINES))}\n\n{fill(answer.legend, _WIDTH)}"


def information_summary(value: InformationFigures, intervals: bool) -> str:
    """Return the values, the options, and how good the fits are."""
    answer = of_information(value, intervals)
    fits = [f"Held-out R² of {fit.output_name}: {share(fit.r2)}" for fit in value.fits.values()]
    options = _laid_out(tables.options(value, answer.digits))
    return "\n\n".join([answer_summary(answer), options, "\n".join([*fits, law_line(value)])])


def more_runs(fit: Fit) -> str:
    """Say whether more runs would help, where that is known."""
    if (noise := fit.runs.noise_share) is None or isnan(fit.r2):
        return ""
    if (missed := 1 - max(fit.r2, 0) - noise) >= _WORTH_MORE_RUNS:
        return (
            f"More runs would help: the fit misses about {missed:.0%} of the variance, noise aside."
        )
    if noise < _WORTH_MORE_RUNS:
        return "More runs would hardly improve the fit."
    return (
        "More runs would narrow the intervals, but hardly improve the fit: what it leaves looks "
        "like noise."
    )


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


def law_line(fit: Fit | InformationFigures) -> str:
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
    terms, outputs = _laid_out(_terms(fits, tables.MOST_ROWS, 0)), _laid_out(_outputs(fits))
    return "\n\n".join([heading, terms, outputs_law_line(fits), outputs])


def outputs_law_line(fits: OutputFits[Fit]) -> str:
    """Failed runs give an output a law of its own, so say that of the one with the most runs."""
    used = fits.collection.rows_used
    fullest, is_shared = fits.output_names[np.nanargmax(used)], np.nanmin(used) == np.nanmax(used)
    return law_line(fits[fullest]) + ("" if is_shared else f" (for {fullest})")


def _outputs(fits: OutputFits[Fit]) -> tables.TextTable:
    weights = fits.weights
    shown = set(nlargest(tables.MOST_ROWS, fits, key=weights.__getitem__))
    if fits.modes and len(fits) > len(shown):
        # The weightiest outputs of a field are neighbours, and all but equal.
        shown = tables.evenly_spaced(list(fits))
    header = ["output", "weight", "unexplained", "held-out R²", "largest term", "index"]
    table = tables.TextTable(header, {})
    for name in filter(shown.__contains__, fits):
        # R² can cost a cross-validation, so only the outputs shown are asked for it.
        table.rows[name] = [name, weights[name], (fit := fits[name]).unexplained, fit.r2]
        for term, index in list(fit.indices.items())[:1]:
            table.rows[name] += [term_label(term), index]
    if rest := [weight for name, weight in weights.items() if name not in shown]:
        table.footer.append([f"{len(rest):,} more", sum(rest)])
    return table


def _terms(fit: Indexed, most: int, least: float, bounds: Any = None) -> tables.TextTable:
    """In text, the smaller terms have their index alone."""
    table = tables.terms(fit, most, least, bounds)
    table.footer = [row[:2] for row in table.footer]
    return table


def _laid_out(table: tables.TextTable) -> str:
    return aligned([table.header, *table.rows.values(), *table.footer], table.digits)


def with_remarks(text: str, remarks: Remarks) -> str:
    """Put the notes and the warnings below the tables."""
    lines = [*map("Note: {}".format, remarks.notes), *map("Warning: {}".format, remarks.warnings)]
    return "\n\n".join(filter(None, [text, "\n".join(lines)]))


def share(value: float) -> str:
    """Format a share of the variance, without a minus sign on zero."""
    return tables.cell_text(value)


def aligned(cells: Sequence[Sequence[Any]], digits: int = 3) -> str:
    """Lay out a table with its first column to the left. Rows may be shorter than the header."""
    rows = [[tables.cell_text(cell, digits) for cell in row] for row in cells]
    for j in range(1, len(rows[0])):
        # Values line up, whether an interval follows them or not.
        parts = {k: row[j].partition(" (") for k, row in enumerate(rows) if j < len(row)}
        room = max(len(bracket + rest) for _, bracket, rest in parts.values())
        for k, (value, bracket, rest) in parts.items():
            rows[k][j] = value + (bracket + rest).ljust(room)
    widths = [max(len(row[j]) for row in rows if j < len(row)) for j in range(len(rows[0]))]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
