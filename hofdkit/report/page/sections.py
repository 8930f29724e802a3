"""Everything that the template shows, gathered for one output and for many."""

from collections.abc import Iterable, Mapping
from typing import Any

from hofdkit.remarks.remark import Remarks
from hofdkit.report import effects, leading
from hofdkit.report.page import figures, finding, tables
from hofdkit.report.page.contents import Contents
from hofdkit.report.style import signed
from hofdkit.report.text import outputs_law_line
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

_Groups = Mapping[str, Iterable[str]]


def of_output(
    fit: Fit, name: str, has: Contents, groups: _Groups, is_brief: bool
) -> dict[str, Any]:
    """Describe one output. A brief section only serves as an example among many."""
    left_out = f", {fit.rows_omitted:,} left out" if fit.rows_omitted else ""
    shapley = fit.shapley_effects(groups) if has.effects else {}
    section = {
        "name": name,
        "finding": finding.finding(fit, name, has.intervals, shapley),
        "quality": finding.quality(fit),
        "facts": {
            "held-out R²": signed(fit.r2),
            "unexplained": signed(100 * fit.unexplained, 1) + "%",
            f"runs{left_out}": f"{fit.rows_used:,}",
            "inputs" if len(fit.names) > 1 else "input": f"{len(fit.names):,}",
        },
        "terms": tables.terms_table(
            fit, fit.intervals() if has.intervals else None, 6 if is_brief else tables.MOST_ROWS
        ),
        "oddities": finding.oddities(
            fit, leading.split_terms(fit, 6 if is_brief else tables.MOST_ROWS)[0]
        ),
        "effects": has.effects and tables.effects_table(fit, groups),
        "groups": groups and tables.groups_table(fit.group_indices(groups)),
        "bands": (bands := has.intervals and fit.runs.validate),
        "is_brief": is_brief,
    }
    if fit.runs.are_held:
        most = 2 if is_brief else effects.MOST_PANELS
        section["main_effects"] = figures.main_effects(fit, bands, most)
    if is_brief:
        return section
    section |= {
        "balance": finding.balance(fit),
        "bars": figures.bars(fit, has.intervals),
        "inputs": tables.inputs_table(fit, has.intervals),
        "convergence": has.convergence and figures.convergence(fit),
    }
    if fit.runs.are_held:
        section["interactions"] = figures.interactions(fit)
        section["predictions"] = figures.predictions(fit)
    return section


def of_inputs(fit: Fit, fits: OutputFits[Fit]) -> dict[str, Any]:
    """Describe the law that was assumed, and the dependence in the runs of one fit."""
    return {
        "law": outputs_law_line(fits),
        "is_inferred": fit.runs.has_inferred_law,
        "dependence": fit.runs.are_held and figures.dependences(fit),
    }


def of_outputs(
    fits: OutputFits[Fit],
    anchors: Mapping[str, str],
    remarks: Iterable[Remarks],
    groups: _Groups,
) -> dict[str, Any]:
    """Describe several outputs together."""
    indices = groups and fits.overall(lambda fit: fit.group_indices(groups))
    return {
        "finding": finding.overview(fits.collection, fits.indices, list(remarks)),
        "terms": tables.terms_table(fits),
        "oddities": finding.oddities(fits, leading.split_terms(fits, tables.MOST_ROWS)[0]),
        "groups": indices and tables.groups_table(indices),
        "pictures": figures.outputs(fits),
        "outputs": tables.outputs_table(fits, anchors),
    }
