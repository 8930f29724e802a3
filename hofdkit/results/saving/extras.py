"""The parts of a saved fit beside its function: remarks, diagnostics, intervals and effects."""

from collections.abc import Mapping
from math import inf
from typing import Any

from hofdkit.analysis.effects.mapping import KINDS, Effects, Question
from hofdkit.analysis.intervals import PARTS, StandardErrors
from hofdkit.remarks import Remark, Remarks
from hofdkit.results.diagnostics import Diagnostics
from hofdkit.results.saving.plain import Fields, packed

_DIAGNOSTICS: dict[str, type[Any]] = {
    "bases": dict,
    "degrees": dict,
    "interaction_degree": int,
    "selector": str,
    "stop": str,
    "dictionary": str,
    "finish": str,
    "stopping_point": str,
    "atoms_offered": int,
    "atoms_kept": int,
    "screening": str,
    "rows_searched": int,
    "log_degeneracy": float,
    "degeneracy_pairs": str,
    "theta_bound": float,
    "orthogonality": float,
}
# In a version 1 file, only this text marks the warning.
_UNCODED_NOT_UNIQUE = "decomposition is then not unique"


def remark_fields(remarks: Remarks) -> dict[str, Any]:
    coded = (own for own in (*remarks.notes, *remarks.warnings) if isinstance(own, Remark))
    codes = [{"text": r, "code": r.code, "inputs": r.fields.get("inputs", [])} for r in coded]
    return {"notes": list(remarks.notes), "warnings": list(remarks.warnings), "codes": codes}


def read_remarks(fit: Fields, names: list[str]) -> Remarks:
    notes, warnings = fit.values("notes", str), fit.values("warnings", str)
    if fit.has("codes"):
        parts = fit.parts("codes")
        known = {
            p.value("text", str): (p.value("code", str), p.values("inputs", str)) for p in parts
        }
    else:
        tied = (text for text in warnings if _UNCODED_NOT_UNIQUE in text)
        known = {t: ("tied_inputs", tuple(n for n in names if repr(n) in t)) for t in tied}
    coded = {t: Remark(code, "{text}", text=t, inputs=own) for t, (code, own) in known.items()}
    return Remarks(*(tuple(coded.get(text, text) for text in own) for own in (notes, warnings)))


def diagnostics_fields(diagnostics: Diagnostics) -> dict[str, Any]:
    return {name: packed(kind(getattr(diagnostics, name))) for name, kind in _DIAGNOSTICS.items()}


def read_diagnostics(fields: Fields) -> Diagnostics:
    return Diagnostics(**{name: fields.value(name, kind) for name, kind in _DIAGNOSTICS.items()})


def error_fields(errors: StandardErrors | None) -> dict[str, Any] | None:
    if errors is None:
        return None
    fields: dict[str, Any] = {"detection_limit": errors.detection_limit, "dof": errors.dof}
    for part in PARTS:
        own, biases = errors.errors[part], errors.biases[part]
        fields[part] = [
            {"inputs": list(map(int, term)), "error": own[term], "bias": biases.get(term, 0.0)}
            for term in own
        ]
    return fields


def read_errors(fit: Fields, p: int) -> StandardErrors | None:
    if not fit.has("standard_errors"):
        return None
    fields = fit.part("standard_errors")
    errors, biases = (
        {
            part: {t.inputs("inputs", p): t.number(*key) for t in fields.parts(part)}
            for part in PARTS
        }
        for key in (("error", 0), ("bias", -inf))
    )
    return StandardErrors(
        errors, biases, fields.number("detection_limit", 0), fields.number("dof", 0.5)
    )


def effect_fields(answers: Mapping[Question, Effects]) -> list[dict[str, Any]]:
    return [
        {
            "kind": kind,
            "method": effects.method,
            "groups": [
                {
                    "name": name,
                    "inputs": list(members),
                    "effect": effects[name],
                    "sampling_error": effects.sampling_errors[name],
                }
                for name, members in groups
            ],
        }
        for (kind, groups), effects in answers.items()
    ]


def read_effects(fit: Fields, p: int) -> dict[Question, Effects]:
    answers = {}
    for fields in fit.parts("effects"):
        kind, parts = fields.value("kind", str), fields.parts("groups")
        fields.require("kind", kind in KINDS)
        groups = tuple((part.value("name", str), part.inputs("inputs", p)) for part in parts)
        answers[kind, groups] = Effects(
            {part.value("name", str): part.number("effect") for part in parts},
            {part.value("name", str): part.number("sampling_error", 0) for part in parts},
            fields.value("method", str),
        )
    return answers
