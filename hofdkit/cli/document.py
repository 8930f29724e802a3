"""Giving an outcome as JSON, laid out as docs/command.md says."""

import json
import math
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from hofdkit.cli.outcome import Outcome
from hofdkit.decomposition.terms import PooledTerm
from hofdkit.laws.stated.law import InputLaw


def print_json(outcome: Outcome) -> None:
    """Print one JSON document."""
    document: dict[str, Any] = {"outputs": {name: _output(outcome, name) for name in outcome.fits}}
    if len(outcome.fits.output_names) > 1:
        document["overall"] = {"weights": _numbers(outcome.fits.weights), **_shares(outcome, None)}
    if field := outcome.study.field:
        coords = {dim: _labels(values) for dim, values in field.coords.items()}
        document["field"] = {"dims": field.dims, "shape": field.shape, "coords": coords}
    if outcome.groups:
        document["groups"] = outcome.groups
    document |= {
        "skipped": {name: outcome.word(reason) for name, reason in outcome.skipped.items()},
        "notes": list(map(outcome.word, outcome.study.notes)),
        "warnings": list(map(outcome.word, outcome.study.warnings)),
    }
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def _output(outcome: Outcome, target: str) -> dict[str, Any]:
    fit, shares, remarks = outcome.fits[target], _shares(outcome, target), outcome.remarks(target)
    if outcome.with_intervals:
        intervals = fit.intervals()
        for entry in shares["terms"]:
            entry["interval"] = [_number(end) for end in intervals[tuple(entry["term"])]]
    if bounds := outcome.effect_intervals(target):
        shares["effect_intervals"] = {
            key: {name: list(map(_number, ends)) for name, ends in own.items()}
            for key, own in bounds.items()
        }
    return {
        "r2": _number(fit.r2),
        "rows_used": int(fit.rows_used),
        "rows_omitted": int(fit.rows_omitted),
        "inputs": list(fit.names),
        **shares,
        "emulators": fit.runs.emulator_weights,
        "law": _law(outcome.laws[target]),
        "notes": list(map(outcome.word, remarks.notes)),
        "warnings": list(map(outcome.word, remarks.warnings)),
    }


def _law(law: InputLaw) -> dict[str, Any]:
    return {"summary": str(law), "inferred": law.is_inferred, "design": law.design, **law.fields()}


def _shares(outcome: Outcome, target: str | None) -> dict[str, Any]:
    """Describe what one target has in common with the whole, for which None stands."""
    result = outcome.fits if target is None else outcome.fits[target]
    shares = {
        "unexplained": _number(result.unexplained),
        "terms": [
            {
                "term": list(term),
                **({"pooled": True} if isinstance(term, PooledTerm) else {}),
                "index": _number(index),
                "structural": _number(result.structural[term]),
                "correlative": _number(result.correlative[term]),
            }
            for term, index in result.indices.items()
        ],
        "summed_indices": _numbers(result.summed_indices),
    }
    if outcome.groups:
        indices = outcome.group_indices(target).items()
        shares["group_terms"] = [{"term": list(t), "index": _number(index)} for t, index in indices]
    if outcome.with_effects:
        shares |= {key: _numbers(values) for key, values in outcome.effects(target).items()}
    return shares


def _labels(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "f":
        return list(map(_number, values))
    return list(values.tolist() if values.dtype.kind in "iub" else map(str, values))


def _numbers(values: Mapping[str, float]) -> dict[str, float | None]:
    return {name: _number(value) for name, value in values.items()}


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
