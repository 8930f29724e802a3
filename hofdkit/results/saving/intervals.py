"""The standard errors and the effects in a saved fit."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import numpy as np

from hofdkit.decomposition.conditional import KINDS
from hofdkit.decomposition.replicates import Figures
from hofdkit.questions.delta import DELTA
from hofdkit.questions.doubt import PART, Estimate
from hofdkit.questions.effects.estimate import Question
from hofdkit.questions.intervals import PARTS, StandardErrors
from hofdkit.results.saving import schema as s


def _errors_schema(parts: Sequence[str], among: str) -> s.Nullable:
    error = {"inputs": s.Positions(among), "error": s.SIZE, "bias": s.NUMBER}
    value = {"inputs": s.Positions(among), "value": s.NUMBER}
    errors: dict[str, Any] = {
        "detection_limit": s.SIZE,
        "dof": s.Omissible(s.Checked(float, lambda dof: 0.5 <= dof < inf), 16.0, until=2),
        **dict.fromkeys(parts, s.ListOf(error)),
    }
    under_runs = {**dict.fromkeys(parts, s.ListOf(value)), "standard_errors": errors}
    errors["under_runs"] = s.Omissible(s.Nullable(under_runs), until=2)
    return s.Nullable(errors)


ERRORS = _errors_schema(PARTS, "inputs")
_GROUP = {
    "name": str,
    "inputs": s.Positions("inputs"),
    "effect": s.NUMBER,
    "sampling_error": s.SIZE,
}
EFFECT = {
    "kind": s.Checked(str, lambda kind: kind in (*KINDS, DELTA)),
    "method": str,
    "groups": s.ListOf(_GROUP, "groups"),
    "standard_errors": s.Omissible(_errors_schema([PART], "groups"), until=3),
}


def error_fields(errors: StandardErrors | None) -> dict[str, Any] | None:
    if errors is None:
        return None
    fields = vars(errors).copy()
    for part, own in errors.errors.items():
        biases = errors.biases[part]
        fields[part] = [{"inputs": t, "error": own[t], "bias": biases.get(t, 0.0)} for t in own]
    if errors.under_runs is not None:
        values, others = errors.under_runs
        fields["under_runs"] = {"standard_errors": error_fields(others)}
        for part, own in values.items():
            fields["under_runs"][part] = [{"inputs": t, "value": own[t]} for t in own]
    return fields


def read_errors(fields: s.Fields, parts: Sequence[str] = PARTS) -> StandardErrors:
    def figures(lists: s.Fields, key: str) -> Figures:
        return {part: {t.inputs: getattr(t, key) for t in getattr(lists, part)} for part in parts}

    if under_runs := fields.under_runs:
        under_runs = figures(under_runs, "value"), read_errors(under_runs.standard_errors, parts)
    errors, biases = figures(fields, "error"), figures(fields, "bias")
    return fields.make(StandardErrors, errors=errors, biases=biases, under_runs=under_runs)


def effect_fields(
    question: Question, answer: Estimate, errors: Mapping[Question, StandardErrors]
) -> dict[str, Any]:
    kind, groups = question
    rows = zip(groups, answer.values, answer.subset_errors, strict=True)
    return {
        "kind": kind,
        "method": answer.method,
        "groups": [dict(zip(_GROUP, (*group, *figures), strict=True)) for group, *figures in rows],
        "standard_errors": error_fields(errors.get(question)),
    }


def read_effects(
    effects: Sequence[s.Fields],
) -> tuple[dict[Question, Estimate], dict[Question, StandardErrors]]:
    answers, errors = {}, {}
    for fields in effects:
        question = fields.kind, tuple((group.name, group.inputs) for group in fields.groups)
        values = np.array([group.effect for group in fields.groups])
        sampled = np.array([group.sampling_error for group in fields.groups])
        answers[question] = Estimate(values, sampled, sampled, fields.method)
        if fields.standard_errors:
            errors[question] = read_errors(fields.standard_errors, [PART])
    return answers, errors
