"""A decomposition as HTML tables. Every cell is escaped here."""

from collections.abc import Mapping, Sequence
from html import escape

from hofdkit.analysis.terms import term_label
from hofdkit.report import leading
from hofdkit.report.style import signed
from hofdkit.results.fit import Fit

_INTERVAL = "95% interval"


def terms_table(fit: Fit, most: int, intervals: bool) -> str:
    """Tabulate the `most` largest terms, the sum of the others, and the unexplained share."""
    terms, others = leading.split_terms(fit, most)
    parts = fit.indices, fit.structural, fit.correlative
    header = ["term", "index", "structural", "correlative"]
    rows = [[term_label(term), *(signed(part[term]) for part in parts)] for term in terms]
    if intervals and terms:
        bounds = fit.intervals()
        header.append(_INTERVAL)
        for row, term in zip(rows, terms, strict=True):
            row.append(" to ".join(map(signed, bounds[term])))
    footer = [["unexplained", signed(fit.unexplained)]]
    if others:
        sums = (signed(sum(part[term] for term in others)) for part in parts)
        footer.insert(0, [leading.counted(len(others), "smaller term"), *sums])
    return _table(header, rows, footer)


def inputs_table(fit: Fit, most: int, intervals: bool) -> str:
    """Tabulate the summed indices of the `most` leading inputs; nothing for an empty fit."""
    active = leading.leading_inputs(fit)
    if not active:
        return ""
    names = sorted(active[:most], key=lambda name: -fit.summed_indices[name])
    header = ["input", "main effect", "summed index"]
    rows = [[name, signed(fit.indices[name]), signed(fit.summed_indices[name])] for name in names]
    if intervals:
        bounds = fit.intervals(part="summed")
        header.append(_INTERVAL)
        for row, name in zip(rows, names, strict=True):
            row.append(" to ".join(map(signed, bounds[name])))
    footer = [[leading.counted(len(active) - most, "smaller input")]] if active[most:] else []
    if idle := len(fit.names) - len(active):
        footer.append([f"{leading.counted(idle, 'input')} with no effect found"])
    return _table(header, rows, footer)


def outputs_table(fits: Mapping[str, Fit]) -> str:
    """Tabulate each output's leading term, with a link to the element `output-N`."""
    rows = []
    for name, fit in fits.items():
        term, index = next(iter(fit.indices.items()), (("none",), 0.0))
        counts = f"{fit.rows_used:,}", str(len(fit.warnings) or "")
        rows.append([str(name), term_label(term), signed(index), signed(fit.r2), *counts])
    header = ["output", "leading term", "its index", "held-out R²", "runs", "warnings"]
    return _table(header, rows, [], linked=True)


def _table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    footer: Sequence[Sequence[str]],
    linked: bool = False,
) -> str:
    def line(cells: Sequence[str], tag: str = "td", link: str = "") -> str:
        first, *rest = map(escape, [*cells, *[""] * (len(header) - len(cells))])
        first = f'<a href="#{link}">{first}</a>' if link else first
        others = "".join(f"<{tag}>{cell}</{tag}>" for cell in rest)
        # Inline, because a notebook aligns every cell to the right.
        return f'<tr><{tag} style="text-align:left">{first}</{tag}>{others}</tr>\n'

    body = "".join(line(row, link=f"output-{k + 1}" * linked) for k, row in enumerate(rows))
    foot = f'<tfoot style="font-style:italic">{"".join(map(line, footer))}</tfoot>' * bool(footer)
    return f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody>{foot}</table>"
