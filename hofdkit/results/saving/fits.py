"""A record as the fields of a saved fit, and back.

The schemas name each field, so that the format stays as it is when the classes change.
"""

from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np

from hofdkit import __version__
from hofdkit.dataset.encoding import Encoding
from hofdkit.decomposition.indices import Pool, Shares
from hofdkit.emulation.blend import Blend
from hofdkit.errors import InputError
from hofdkit.laws.stated.law import InputLaw, law_of_rows, select
from hofdkit.laws.stated.margins import Observed
from hofdkit.laws.stated.parsing import law_from_fields
from hofdkit.questions.plateaus import Plateau
from hofdkit.remarks.remark import Remark, Remarks
from hofdkit.results.diagnostics import Diagnostics
from hofdkit.results.record import Record
from hofdkit.results.saving import intervals
from hofdkit.results.saving import schema as s
from hofdkit.results.saving.emulators import BLEND, blend_fields, read_blend
from hofdkit.results.saving.expansions import FUNCTIONS, TERM, expansion_fields, read_expansion
from hofdkit.results.saving.plugins import Plugins

_SHARES = {"structural": s.SIZE, "correlative": s.NUMBER}
_POOL = {"inputs": s.Positions("inputs"), **_SHARES, "parts": s.ListOf(s.NUMBER)}
_CODE = {"text": str, "code": str, "inputs": s.ListOf(str)}
_LAW = {"inferred": bool, "design": s.Nullable(str), "file": object}
_EXTENT = s.Checked(s.ListOf(s.NUMBER), lambda ends: len(ends) == 2 and ends[0] <= ends[1])
_PLATEAU = {"value": s.NUMBER, "low": s.Nullable(s.NUMBER), "high": s.Nullable(s.NUMBER)}
_BLANK = s.Checked(str, lambda blank: blank in ("state", "inapplicable"))
_INPUT = {
    "name": str,
    "header": s.Nullable(str),
    "levels": s.Nullable(list),
    "codes": s.ListOf(int),
    "ordered": bool,
    "blank": s.Omissible(s.Nullable(_BLANK), until=2),
    "log": s.Omissible(bool, False, until=2),
    "functions": s.Nullable(FUNCTIONS),
}
_DIAGNOSTICS = {
    "emulators": s.Omissible(dict, {"expansion": 1.0}, until=3),
    **dict.fromkeys(["bases", "degrees"], dict),
    **dict.fromkeys(["interaction_degree", "atoms_offered", "atoms_kept", "rows_searched"], int),
    **dict.fromkeys(["selector", "stop", "dictionary", "finish", "stopping_point"], str),
    **dict.fromkeys(["screening", "degeneracy_pairs"], str),
    **dict.fromkeys(["log_degeneracy", "theta_bound", "orthogonality"], float),
}
FIT = {
    "written_by": s.Omissible(object),
    "output": str,
    "log": s.Omissible(bool, False, until=2),
    "link": s.Omissible(
        s.Checked(str, lambda link: link in ("identity", "logit", "log")), "identity"
    ),
    "extent": s.Omissible(s.Nullable(_EXTENT)),
    "noise": s.Omissible(s.Nullable(s.SIZE)),
    "plateaus": s.Omissible(s.ListOf(_PLATEAU), ()),
    "order": s.Checked(int, lambda order: order > 0),
    "mean": s.NUMBER,
    "variance": s.Checked(float, lambda variance: variance >= 0),
    "variance_ratio": s.SIZE,
    "orthogonality": s.SIZE,
    "r2": float,
    "rows_used": s.Checked(int, lambda rows: rows > 0),
    "rows_omitted": s.COUNT,
    "notes": s.ListOf(str),
    "warnings": s.ListOf(str),
    "codes": s.Omissible(s.Nullable(s.ListOf(_CODE)), until=2),
    "settings": dict,
    "inputs": s.ListOf(_INPUT, "inputs"),
    "law": s.Omissible(s.Nullable(_LAW), until=2),
    "terms": s.ListOf(TERM | _SHARES),
    "emulator": s.Omissible(s.Nullable(BLEND), until=3),
    "pooled": s.Omissible(s.Nullable(_POOL), until=3),
    "diagnostics": _DIAGNOSTICS,
    "standard_errors": intervals.ERRORS,
    "effects": s.ListOf(intervals.EFFECT),
}
# In a version 1 file, only this text marks the warning.
_UNCODED_NOT_UNIQUE = "decomposition is then not unique"


def record_fields(record: Record) -> dict[str, Any]:
    r2 = record.cross_validated()  # It may add a warning, so it comes before those are read.
    shares, encodings, function, law = record.shares, record.encodings, record.function, record.law
    fields = vars(record) | expansion_fields(record.expansion, encodings)
    for t, term in enumerate(fields["terms"]):
        term.update(structural=shares.structural[t], correlative=shares.correlative[t])
    inputs = zip(encodings, fields["functions"], strict=True)
    (notes, warnings), pool = record.remarks, shares.pool
    return fields | {
        "written_by": f"hofdkit {__version__}",
        "output": record.output_name,
        "log": record.is_log,
        "variance_ratio": shares.variance,
        "orthogonality": shares.departure,
        "r2": r2,
        "noise": record.noise_share(),
        "plateaus": [_plateau_fields(own, record) for own in record.plateaus],
        "notes": notes,
        "warnings": warnings,
        "codes": [
            {"text": own, "code": own.code, "inputs": own.fields.get("inputs", [])}
            for own in notes + warnings
            if isinstance(own, Remark)
        ],
        "inputs": [vars(encoding) | {"functions": own} for encoding, own in inputs],
        "law": {"inferred": law.is_inferred, "design": law.design, "file": law.fields()},
        "emulator": blend_fields(function, encodings) if isinstance(function, Blend) else None,
        "pooled": pool
        and vars(pool) | {"inputs": pool.term, "parts": [pool.parts[i] for i in pool.term]},
        "diagnostics": vars(record.diagnosed()),
        "standard_errors": intervals.error_fields(record.standard_errors),
        "effects": [
            intervals.effect_fields(*pair, record.effect_errors) for pair in record.effects.items()
        ],
    }


def _plateau_fields(plateau: Plateau, record: Record) -> dict[str, float | None]:
    ends = plateau._asdict().items()
    return {key: record.centre + record.scale * end if isfinite(end) else None for key, end in ends}


def _read_plateau(own: s.Fields) -> Plateau:
    low, high = -inf if own.low is None else own.low, inf if own.high is None else own.high
    return Plateau(own.value, low, high)


def read_record(fit: s.Fields, plugins: Plugins) -> Record:
    encodings, names = tuple(map(_read_encoding, fit.inputs)), [own.name for own in fit.inputs]
    fit.require("inputs", len(set(names)) == len(names) > 0)
    expansion = read_expansion(fit, [own.functions for own in fit.inputs], encodings, plugins)
    fit.require("terms", expansion.atoms.shape[1] <= fit.order)
    fit.require("pooled", (fit.pooled is None) == (fit.emulator is None))
    effects, effect_errors = intervals.read_effects(fit.effects)
    return fit.make(
        Record,
        encodings=encodings,
        output_name=fit.output,
        standard=expansion,
        shares=_read_shares(fit),
        remarks=_read_remarks(fit, names),
        saved_law=_read_law(fit, names),
        saved_noise=fit.noise,
        saved_plateaus=list(map(_read_plateau, fit.plateaus)),
        is_log=fit.log,
        diagnostics=fit.diagnostics.make(Diagnostics),
        standard_errors=fit.standard_errors and intervals.read_errors(fit.standard_errors),
        emulator=fit.emulator and read_blend(fit.emulator, encodings, plugins),
        effects=effects,
        effect_errors=effect_errors,
    )


def _read_encoding(fields: s.Fields) -> Encoding:
    if fields.levels is None:
        return Encoding(fields.name, fields.header, blank=fields.blank, log=fields.log)
    levels, codes = tuple(fields.levels), fields.codes
    kinds = str, int, float, bool, *[type(None)] * (fields.blank == "state")
    fields.require("levels", all(type(level) in kinds for level in levels))
    fields.require("levels", len(set(levels)) == len(levels) > 0)
    fields.require("codes", len(codes) == len(levels) and codes[0] == 0)
    fields.require("codes", set(np.diff(codes).tolist()) <= {0, 1})
    return fields.make(Encoding, levels=levels, log=False)


def _read_shares(fit: s.Fields) -> Shares:
    terms = tuple(term.inputs for term in fit.terms)
    structural, correlative = (np.array([getattr(t, part) for t in fit.terms]) for part in _SHARES)
    shares = Shares(terms, structural, correlative, fit.variance_ratio, fit.orthogonality)
    if not (pooled := fit.pooled):
        return shares
    pooled.require("parts", len(pooled.parts) == len(term := pooled.inputs))
    pool = pooled.make(Pool, term=term, parts=dict(zip(term, pooled.parts, strict=True)))
    return replace(shares, pool=pool) if term in terms else shares.with_pool(pool)


def _read_remarks(fit: s.Fields, names: list[str]) -> Remarks:
    if fit.codes is not None:
        known = {own.text: (own.code, own.inputs) for own in fit.codes}
    else:
        tied = (text for text in fit.warnings if _UNCODED_NOT_UNIQUE in text)
        known = {t: ("tied_inputs", tuple(n for n in names if repr(n) in t)) for t in tied}
    coded = {t: Remark(code, "{text}", text=t, inputs=own) for t, (code, own) in known.items()}
    return Remarks(*(tuple(coded.get(t, t) for t in own) for own in (fit.notes, fit.warnings)))


def _read_law(fit: s.Fields, names: list[str]) -> InputLaw:
    if not fit.law:
        # Version 1 has only this trace of a law: under the runs, the variance is theirs.
        is_own = abs(fit.variance_ratio - 1) < 1e-9
        margin = Observed(source=None if is_own else "what was given as `inputs`")
        return law_of_rows(dict.fromkeys(names, margin))
    try:
        law = law_from_fields(fit.law.file)
    except InputError as error:
        raise ValueError(f"in its law, {error}") from error
    fit.law.require("file", law.margins.keys() == set(names))
    return replace(select(law, names), is_inferred=fit.law.inferred, design=fit.law.design)
