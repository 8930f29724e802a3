"""The parts of a saved fit beside its function: remarks, diagnostics, law, intervals, effects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from hofdkit.decomposition.conditional import KINDS
from hofdkit.decomposition.replicates import Figures
from hofdkit.errors import InputError
from hofdkit.laws.stated.law import InputLaw, law_of_rows, select
from hofdkit.laws.stated.margins import Observed
from hofdkit.laws.stated.parsing import law_from_fields
from hofdkit.questions.effects.errors import PART
from hofdkit.questions.effects.estimate import Estimate, Question
from hofdkit.questions.intervals import PARTS, StandardErrors
from hofdkit.remarks.remark import Remark, Remarks
from hofdkit.results.diagnostics import Diagnostics
from hofdkit.results.saving.plain import Fields, Inconsistent, packed

_DIAGNOSTICS: dict[str, type[Any]] = {
    "emulators": dict,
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
    for part in errors.errors:
        own, biases = errors.errors[part], errors.biases[part]
        fields[part] = [
            {"inputs": list(map(int, term)), "error": own[term], "bias": biases.get(term, 0.0)}
            for term in own
        ]
    if errors.under_runs is None:
        return fields | {"under_runs": None}
    values = {
        part: [{"inputs": list(map(int, term)), "value": value} for term, value in own.items()]
        for part, own in errors.under_runs[0].items()
    }
    return fields | {"under_runs": values | {"standard_errors": error_fields(errors.under_runs[1])}}


def read_errors(fit: Fields, p: int, parts: Sequence[str] = PARTS) -> StandardErrors | None:
    if not fit.has("standard_errors"):
        return None
    fields, under_runs = fit.part("standard_errors"), None
    if fields.has("under_runs") and (own := read_errors(fields.part("under_runs"), p, parts)):
        under_runs = _read_spread(fields.part("under_runs"), p, parts, "value"), own
    errors, biases = (
        _read_spread(fields, p, parts, "error", 0),
        _read_spread(fields, p, parts, "bias"),
    )
    limit, dof = fields.number("detection_limit", 0), fields.number("dof", 0.5)
    return StandardErrors(errors, biases, limit, dof, under_runs)


def _read_spread(
    fields: Fields, p: int, parts: Sequence[str], key: str, least: float = -inf
) -> Figures:
    return {
        part: {t.inputs("inputs", p): t.number(key, least) for t in fields.parts(part)}
        for part in parts
    }


def law_fields(law: InputLaw) -> dict[str, Any]:
    return {"inferred": law.is_inferred, "design": law.design, "file": law.fields()}


def read_saved_law(fit: Fields, names: list[str]) -> InputLaw:
    if not fit.has("law"):
        # Version 1 has only this trace of a law: under the runs, the variance is theirs.
        is_own = abs(fit.number("variance_ratio") - 1) < 1e-9
        margin = Observed(source=None if is_own else "what was given as `inputs`")
        return law_of_rows(dict.fromkeys(names, margin))
    fields = fit.part("law")
    try:
        law = law_from_fields(fields.raw("file"))
    except InputError as error:
        raise Inconsistent(f"in its law, {error}") from error
    fields.require("file", law.margins.keys() == set(names))
    design = fields.value("design", str) if fields.has("design") else None
    return replace(select(law, names), is_inferred=fields.value("inferred", bool), design=design)


def effect_fields(
    answers: Mapping[Question, Estimate], errors: Mapping[Question, StandardErrors]
) -> list[dict[str, Any]]:
    return [
        {
            "kind": kind,
            "method": own.method,
            "groups": [
                {"name": name, "inputs": list(members), "effect": value, "sampling_error": error}
                for (name, members), value, error in zip(
                    groups, own.values.tolist(), own.subset_errors.tolist(), strict=True
                )
            ],
            "standard_errors": error_fields(errors.get((kind, groups))),
        }
        for (kind, groups), own in answers.items()
    ]


def read_effects(
    fit: Fields, p: int
) -> tuple[dict[Question, Estimate], dict[Question, StandardErrors]]:
    answers, errors = {}, {}
    for fields in fit.parts("effects"):
        kind, parts = fields.value("kind", str), fields.parts("groups")
        fields.require("kind", kind in KINDS)
        groups = tuple((part.value("name", str), part.inputs("inputs", p)) for part in parts)
        values = np.array([part.number("effect") for part in parts])
        sampled = np.array([part.number("sampling_error", 0) for part in parts])
        answers[kind, groups] = Estimate(values, sampled, sampled, fields.value("method", str))
        if (own := read_errors(fields, len(groups), [PART])) is not None:
            errors[kind, groups] = own
    return answers, errors
