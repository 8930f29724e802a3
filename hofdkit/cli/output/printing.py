"""Giving an outcome as printed tables and remarks."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from warnings import catch_warnings, simplefilter

from hofdkit.cli.dialect import worded
from hofdkit.cli.output.outcome import Outcome
from hofdkit.decomposition.terms import term_label
from hofdkit.errors import HofdkitWarning
from hofdkit.remarks.remark import message_of
from hofdkit.report import answers, text
from hofdkit.report.leading import NEGLIGIBLE
from hofdkit.report.text import aligned, share

MOST_TABLES = 6
_MOST_LINES = 20
_MOST_REMARKS = 8


def shown_targets(outcome: Outcome) -> list[str]:
    """List the targets that get a table of their own."""
    fits, weights = outcome.fits, outcome.fits.weights
    if len(fits) > MOST_TABLES and not (outcome.with_intervals or outcome.extras):
        return []
    largest = sorted(fits, key=lambda name: -weights[name])[:MOST_TABLES]
    return [name for name in fits if name in largest]


def tables_of(outcome: Outcome) -> str:
    """Return the tables of a few targets, and the overall ones if there are several."""
    fits, shown = outcome.fits, shown_targets(outcome)
    sections = [_own_tables(outcome, name) for name in shown]
    if len(fits) > 1:
        sections.append(_overall_tables(outcome))
    if len(shown) < len(fits):
        sections[-1].append("For the terms of every output, give --csv, --json or --maps.")
    return "\n\n\n".join(map("\n\n".join, sections))


def _own_tables(outcome: Outcome, target: str) -> list[str]:
    fit, intervals = outcome.fits[target], outcome.with_intervals
    effects = (
        answers.of_effects(fit, outcome.groups, intervals, with_shapley=True)
        if outcome.with_effects
        else text.unasked_effects(fit, intervals)
    )
    tables = [text.summary(fit, intervals, effects)]
    tables += [_group_table(outcome, target)] if outcome.groups else []
    return tables + list(map(text.answer_summary, outcome.answers(target).values()))


def _overall_tables(outcome: Outcome) -> list[str]:
    tables = [outcome.fits.summary(), *([_group_table(outcome, None)] if outcome.groups else [])]
    if outcome.with_effects:
        effects = answers.of_mean_effects(outcome.effects(None), outcome.groups)
        tables.append(text.answer_table(effects))
    return tables


def _group_table(outcome: Outcome, target: str | None) -> str:
    indices = outcome.group_indices(target)
    largest = sorted(indices, key=lambda term: -abs(indices[term]))[:_MOST_LINES]
    shown = [term for term in indices if term in largest and abs(indices[term]) >= NEGLIGIBLE]
    rows = [["group", "index"], *([term_label(term), share(indices[term])] for term in shown)]
    if rest := [index for term, index in indices.items() if term not in shown]:
        rows.append([f"{len(rest)} more", share(sum(rest))])
    return aligned(rows)


def print_outcome_remarks(outcome: Outcome) -> None:
    """Print the notes and warnings, each once however many targets share it."""
    own = outcome.outline()
    most = _MOST_REMARKS * (1 if len(own) > MOST_TABLES else len(own))
    print_remarks(*(map(outcome.word, kind) for kind in outcome.overall.with_outputs(own, most)))


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Hold back the library's warnings. The list has each of them once the block has ended."""
    held: list[str] = []
    with catch_warnings(record=True) as issued:
        simplefilter("always", HofdkitWarning)
        yield held
    held += dict.fromkeys(message_of(warning.message) for warning in issued)


def print_remarks(notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
    """Print notes and then warnings to standard error."""
    for kind, texts in ("note", notes), ("warning", warnings):
        for own in dict.fromkeys(texts):
            print(f"{kind}: {worded(own)}", file=sys.stderr)
