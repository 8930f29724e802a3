"""Tables for the text, the notebook and the page. Each of those lays them out in its own way."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import Any

import numpy as np

from hofdkit.decomposition.terms import NamedTerm, term_label
from hofdkit.report import leading
from hofdkit.results.fit import Fit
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
    """

    header: list[str]
    rows: dict[Any, list[Any]]
    footer: list[list[Any]] = field(default_factory=list)

    def add_intervals(self, bounds: Mapping[Any, tuple[float, float]], column: int) -> None:
        self.header.insert(column, "95% interval")
        for key, row in self.rows.items():
            row.insert(column, bounds[key])
        for row in self.footer:
            row.insert(column, "")


def cell_text(cell: Any, digits: int = 3, minus: str = "-", to: str = " to ") -> str:
    """Write a share, without a minus sign on zero, or an interval. Text stays as it is."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, tuple):
        return to.join(cell_text(end, digits, minus) for end in cell)
    return (
        "unknown" if isnan(cell) else f"{round(cell, digits) + 0.0:.{digits}f}".replace("-", minus)
    )


def signed(cell: Any, digits: int = 3) -> str:
    """Write a cell with a true minus sign. A line may break before "to", and nowhere else."""
    return cell_text(cell, digits, "−", " to\N{NO-BREAK SPACE}")


def terms(
    fit: leading.Indexed, most: int = MOST_ROWS, least: float = 0.0, bounds: Any = None
) -> TextTable:
    """Tabulate the largest terms, the sum of the others, and the unexplained share."""
    shown, others = leading.split_terms(fit, most, least)
    parts = fit.indices, fit.structural, fit.correlative
    rows = {term: [term_label(term), *(part[term] for part in parts)] for term in shown}
    sums = [sum(part[term] for term in others) for part in parts]
    rest = [[leading.counted(len(others), "smaller term"), *sums]] if others else []
    header = ["term", "index", "structural", "correlative"]
    table = TextTable(header, rows, [*rest, ["unexplained", fit.unexplained]])
    if bounds:
        table.add_intervals(bounds, 2)
    return table


def inputs(fit: Fit, intervals: bool) -> TextTable | None:
    """Tabulate the summed indices of the leading inputs."""
    if not (active := leading.leading_inputs(fit)):
        return None
    names = sorted(active[:MOST_ROWS], key=lambda name: -fit.summed_indices[name])
    rows = {name: [name, fit.indices[name], fit.summed_indices[name]] for name in names}
    table = TextTable(
        ["input", "main effect", "summed index"], rows, _rest(active, "smaller input")
    )
    if intervals:
        table.add_intervals(fit.intervals(part="summed"), 3)
    if idle := len(fit.names) - len(active):
        table.footer.append([f"{leading.counted(idle, 'input')} in no term"])
    return table


def effects(fit: Fit, groups: Mapping[str, Iterable[str]]) -> TextTable:
    """Tabulate both effects of the inputs, or of the groups."""
    shapley, kind = fit.shapley_effects(groups), "group or input" if groups else "input"
    columns: dict[str, Any] = {
        "Shapley effect": shapley,
        "unique effect": fit.unique_effects(groups),
    }
    if any(shapley.sampling_errors.values()):
        columns["sampling error"] = shapley.sampling_errors
    names = sorted(shapley, key=lambda name: -shapley[name])
    rows = {name: [name, *(own[name] for own in columns.values())] for name in names[:MOST_ROWS]}
    return TextTable([kind, *columns], rows, _rest(names, "smaller one"))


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


def _rest(entries: Collection[object], noun: str) -> list[list[str]]:
    return [[leading.counted(len(entries) - MOST_ROWS, noun)]] if len(entries) > MOST_ROWS else []
