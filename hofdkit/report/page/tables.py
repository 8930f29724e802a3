"""The tables of the page, as plain text in cells. The template escapes it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hofdkit.decomposition.terms import NamedTerm, term_label
from hofdkit.report import leading
from hofdkit.report.style import signed
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

MOST_ROWS = 12
_MOST_OUTPUTS = 24
_INTERVAL = "95% interval"


@dataclass
class TextTable:
    """Rows of text, which may be shorter than the header. `links` gives a row's anchor."""

    header: list[str]
    rows: list[list[str]]
    footer: list[list[str]] = field(default_factory=list)
    links: dict[int, str] = field(default_factory=dict)


def terms_table(
    fit: leading.Indexed,
    bounds: Mapping[NamedTerm, tuple[float, float]] | None = None,
    most: int = MOST_ROWS,
) -> TextTable:
    """Tabulate the largest terms, the sum of the others, and the unexplained share."""
    terms, others = leading.split_terms(fit, most)
    parts = fit.indices, fit.structural, fit.correlative
    rows = [[term_label(term), *(signed(part[term]) for part in parts)] for term in terms]
    table = TextTable(["term", "index", "structural", "correlative"], rows)
    if others:
        sums = (signed(sum(part[term] for term in others)) for part in parts)
        table.footer.append([leading.counted(len(others), "smaller term"), *sums])
    if bounds:
        cells = [_INTERVAL, *(_interval(bounds[term]) for term in terms), ""]
        for row, cell in zip([table.header, *rows, *table.footer], cells, strict=False):
            row.insert(2, cell)
    table.footer.append(["unexplained", signed(fit.unexplained)])
    return table


def inputs_table(fit: Fit, intervals: bool) -> TextTable | None:
    """Tabulate the summed indices of the leading inputs."""
    if not (active := leading.leading_inputs(fit)):
        return None
    names = sorted(active[:MOST_ROWS], key=lambda name: -fit.summed_indices[name])
    rows = [[name, signed(fit.indices[name]), signed(fit.summed_indices[name])] for name in names]
    table = TextTable(
        ["input", "main effect", "summed index"], rows, _rest(active, "smaller input")
    )
    if intervals:
        bounds = fit.intervals(part="summed")
        table.header.append(_INTERVAL)
        for row, name in zip(rows, names, strict=True):
            row.append(_interval(bounds[name]))
    if idle := len(fit.names) - len(active):
        table.footer.append([f"{leading.counted(idle, 'input')} in no term"])
    return table


def effects_table(fit: Fit, groups: Mapping[str, Iterable[str]]) -> TextTable:
    """Tabulate both effects of the inputs, or of the groups."""
    shapley, kind = fit.shapley_effects(groups), "group or input" if groups else "input"
    columns = {"Shapley effect": shapley, "unique effect": fit.unique_effects(groups)}
    errors = (
        {"sampling error": shapley.sampling_errors} if any(shapley.sampling_errors.values()) else {}
    )
    names, shown = sorted(shapley, key=lambda name: -shapley[name]), columns | errors
    rows = [[name, *(signed(own[name]) for own in shown.values())] for name in names[:MOST_ROWS]]
    return TextTable([kind, *shown], rows, _rest(names, "smaller one"))


def groups_table(indices: Mapping[NamedTerm, float]) -> TextTable:
    """Tabulate the indices within and between groups."""
    terms = sorted(indices, key=lambda term: -abs(indices[term]))
    terms = [term for term in terms if abs(indices[term]) >= leading.NEGLIGIBLE]
    rows = [[term_label(term), signed(indices[term])] for term in terms[:MOST_ROWS]]
    return TextTable(["group or input", "index"], rows, _rest(terms, "smaller term"))


def outputs_table(fits: OutputFits[Fit], anchors: Mapping[str, str]) -> TextTable:
    """Tabulate the outputs: of very many, evenly spaced ones, the worst, and those with anchors."""
    collection, names = fits.collection, list(fits)
    shown = set(names)
    if len(names) > _MOST_OUTPUTS:
        spaced = np.linspace(0, len(names) - 1, MOST_ROWS).round().astype(int)
        worst = collection.names[np.nan_to_num(collection.r2, nan=np.inf).argmin()]
        shown = {*anchors, worst, *(names[k] for k in spaced)}
    table = TextTable(["output", "largest estimate", "index", "held-out R²", "runs"], [])
    for row, name in enumerate(filter(shown.__contains__, names)):
        fit = fits[name]
        term, index = next(iter(fit.indices.items()), (("none",), 0.0))
        table.rows.append(
            [str(name), term_label(term), signed(index), signed(fit.r2), f"{fit.rows_used:,}"]
        )
        table.links |= {row: anchors[name]} if name in anchors else {}
    rest = len(names) - len(table.rows)
    table.footer += [[f"{rest:,} more"]] if rest else []
    return table


def _interval(ends: Sequence[float]) -> str:
    # A narrow screen may break the line before "to", and nowhere else.
    return " to\N{NO-BREAK SPACE}".join(map(signed, ends))


def _rest(entries: Collection[object], noun: str) -> list[list[str]]:
    return [[leading.counted(len(entries) - MOST_ROWS, noun)]] if len(entries) > MOST_ROWS else []
