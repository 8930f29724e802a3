"""Tables for the text, the notebook and the page. Each of those lays them out in its own way."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import Any

import numpy as np

from hofdkit.decomposition.terms import NamedTerm, term_label
from hofdkit.report import leading
from hofdkit.report.answers import TITLES, Answer
from hofdkit.results.fit import Fit
from hofdkit.results.information import InformationFigures
from hofdkit.results.outputs import OutputFits

MOST_ROWS = 12
_MOST_OUTPUTS = 24


@dataclass
class TextTable:
    """A table of texts, shares and intervals. A row may be shorter than the header.

    Attributes
    ----------
    rows : dict
        By the term, the input or the output that each is about.
    footer : list of rows
        On what those leave out.
    digits : int
        Of each number. A cell with an interval is a tuple of its value and both ends.
    """

    header: list[str]
    rows: dict[Any, list[Any]]
    footer: list[list[Any]] = field(default_factory=list)
    digits: int = 3


def with_interval(values: Mapping[Any, float], bounds: Any, key: Any) -> Any:
    """Return a cell, with its interval if there are `bounds`."""
    return (values[key], *bounds[key]) if bounds else values[key]


def cell_text(cell: Any, digits: int = 3, minus: str = "-") -> str:
    """Write a number without a minus sign on zero, an interval, or both. Text stays as it is."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, tuple):
        *value, low, high = (cell_text(own, digits, minus) for own in cell)
        return f"{value[0]} ({low} to {high})" if value else f"{low} to {high}"
    text = f"{round(cell, digits) + 0.0:,.{digits}f}"
    return "unknown" if isnan(cell) else text.replace("-", minus)


def signed(cell: Any, digits: int = 3) -> str:
    """Write a cell with a true minus sign."""
    return cell_text(cell, digits, "−")


def terms(
    fit: leading.Indexed, most: int = MOST_ROWS, least: float = 0.0, bounds: Any = None
) -> TextTable:
    """Tabulate the largest terms, the sum of the others, and the unexplained share."""
    shown, others = leading.split_terms(fit, most, least)
    parts = {"structural": fit.structural, "correlative": fit.correlative}
    parts = parts if leading.has_correlative(fit) else {}
    rows = {
        t: [term_label(t), with_interval(fit.indices, bounds, t), *(p[t] for p in parts.values())]
        for t in shown
    }
    sums = [sum(part[term] for term in others) for part in (fit.indices, *parts.values())]
    rest = [[leading.counted(len(others), "smaller term"), *sums]] if others else []
    return TextTable(["term", "index", *parts], rows, [*rest, ["unexplained", fit.unexplained]])


def inputs(fit: Fit, intervals: bool, most: int = MOST_ROWS) -> TextTable | None:
    """Tabulate the summed indices of the leading inputs."""
    if not (active := leading.leading_inputs(fit)):
        return None
    sums, bounds = fit.summed_indices, intervals and fit.intervals(part="summed")
    names = sorted(active[:most], key=lambda name: -sums[name])
    rows = {name: [name, fit.indices[name], with_interval(sums, bounds, name)] for name in names}
    header = ["input", "main effect", "summed index"]
    return TextTable(header, rows, _rest(active, "smaller input", most))


def answer(own: Answer, most: int = MOST_ROWS) -> TextTable:
    """Tabulate the figures of the leading inputs or groups."""
    names, columns = own.ranked, own.columns.items()
    rows = {
        name: [name, *(with_interval(values, own.bounds.get(key), name) for key, values in columns)]
        for name in names[:most]
    }
    header = [own.subject, *(TITLES[key] for key in own.columns)]
    return TextTable(header, rows, _rest(names, "smaller one", most), own.digits)


def options(value: InformationFigures, digits: int) -> TextTable:
    """Tabulate the options of a decision, the best first."""
    names = sorted(value.losses, key=value.losses.__getitem__)
    rows = {name: [name, value.losses[name], f"{value.chances[name]:.1%}"] for name in names}
    return TextTable(["option", "worse on average by", "wins in"], rows, digits=digits)


def groups(fit: leading.Indexed, members: Mapping[str, Iterable[str]]) -> TextTable | None:
    """Tabulate the indices within and between groups."""
    indices: Mapping[NamedTerm, float]
    if isinstance(fit, Fit):
        indices = fit.group_indices(members)
    elif not (indices := fit.overall(lambda own: own.group_indices(members))):
        return None
    ranked = sorted(indices, key=lambda term: -abs(indices[term]))
    ranked = [term for term in ranked if abs(indices[term]) >= leading.NEGLIGIBLE]
    rows = {term: [term_label(term), indices[term]] for term in ranked[:MOST_ROWS]}
    return TextTable(["group or input", "index"], rows, _rest(ranked, "smaller term"))


def outputs(fits: OutputFits[Fit], examples: Collection[str]) -> TextTable:
    """Tabulate the outputs: of very many, evenly spaced ones, the worst, and the `examples`."""
    names = list(fits)
    shown, rows = set(names), {}
    if len(names) > _MOST_OUTPUTS:
        worst = fits.output_names[np.nan_to_num(fits.collection.r2, nan=np.inf).argmin()]
        shown = {*examples, worst, *evenly_spaced(names)}
    for name in filter(shown.__contains__, names):
        term, index = next(iter((fit := fits[name]).indices.items()), (("none",), 0.0))
        rows[name] = [name, term_label(term), index, fit.r2, f"{fit.rows_used:,}"]
    rest = [[f"{len(names) - len(rows):,} more"]] if len(names) > len(rows) else []
    return TextTable(["output", "largest estimate", "index", "held-out R²", "runs"], rows, rest)


def evenly_spaced(names: Sequence[str]) -> set[str]:
    return {names[k] for k in np.linspace(0, len(names) - 1, MOST_ROWS).round().astype(int)}


def _rest(entries: Collection[object], noun: str, most: int = MOST_ROWS) -> list[list[str]]:
    return [[leading.counted(len(entries) - most, noun)]] if len(entries) > most else []
