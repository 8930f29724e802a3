"""Giving an outcome as JSON, laid out as docs/command.md says."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hofdkit.cli.output.outcome import Outcome
from hofdkit.decomposition.terms import PooledTerm
from hofdkit.laws.stated.law import InputLaw


def print_json(outcome: Outcome) -> None:
    """Print one JSON document."""
    document: dict[str, Any] = {"outputs": {name: _output(outcome, name) for name in outcome.fits}}
    if len(outcome.fits.output_names) > 1:
        document["overall"] = {"weights": outcome.fits.weights, **_shares(outcome, None)}
    if field := outcome.study.field:
        document["field"] = {"dims": field.dims, "shape": field.shape, "coords": field.coords}
    if outcome.groups:
        document["groups"] = outcome.groups
    document |= {
        "skipped": {name: outcome.word(reason) for name, reason in outcome.skipped.items()},
        "notes": list(map(outcome.word, outcome.study.notes)),
        "warnings": list(map(outcome.word, outcome.study.warnings)),
    }
    print_document(document)


def print_document(document: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(document), indent=2, default=str), flush=True)


def _output(outcome: Outcome, target: str) -> dict[str, Any]:
    fit, shares, remarks = outcome.fits[target], _shares(outcome, target), outcome.remarks(target)
    if outcome.with_intervals:
        intervals = fit.intervals()
        for entry in shares["terms"]:
            entry["interval"] = intervals[entry["term"]]
    if bounds := outcome.effect_intervals(target):
        shares["effect_intervals"] = bounds
    for key, answer in outcome.answers(target).items():
        warnings = list(map(outcome.word, answer.remarks.warnings))
        shares[key] = answer.to_dict() | {"warnings": warnings}
    return {
        "r2": fit.r2,
        "rows_used": fit.rows_used,
        "rows_omitted": fit.rows_omitted,
        "inputs": fit.names,
        **shares,
        "emulators": fit.runs.emulator_weights,
        "law": law_fields(outcome.laws[target]),
        "notes": list(map(outcome.word, remarks.notes)),
        "warnings": list(map(outcome.word, remarks.warnings)),
    }


def law_fields(law: InputLaw) -> dict[str, Any]:
    return {"summary": str(law), "inferred": law.is_inferred, "design": law.design, **law.fields()}


def _shares(outcome: Outcome, target: str | None) -> dict[str, Any]:
    """Describe what one target has in common with the whole, for which None stands."""
    result = outcome.fits if target is None else outcome.fits[target]
    shares = {
        "unexplained": result.unexplained,
        "terms": [
            {
                "term": term,
                **({"pooled": True} if isinstance(term, PooledTerm) else {}),
                "index": index,
                "structural": result.structural[term],
                "correlative": result.correlative[term],
            }
            for term, index in result.indices.items()
        ],
        "summed_indices": result.summed_indices,
    }
    if outcome.groups:
        indices = outcome.group_indices(target).items()
        shares["group_terms"] = [{"term": t, "index": index} for t, index in indices]
    if outcome.with_effects:
        shares |= outcome.effects(target)
    return shares


def _plain(value: Any) -> Any:
    """Convert to the types of JSON, which has no NaN. Times become text."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(_plain, value))
    if isinstance(value, np.generic):
        value = value.item() if value.dtype.kind in "biuf" else str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
