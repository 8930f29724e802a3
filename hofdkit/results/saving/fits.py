"""A record as the fields of a saved fit, and back.

Each field is named here, so that the format stays as it is when the classes change.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hofdkit import __version__
from hofdkit.decomposition.indices import Shares
from hofdkit.emulation.blend import Blend
from hofdkit.results.record import Record
from hofdkit.results.saving import extras
from hofdkit.results.saving.emulators import blend_fields, pool_fields, read_blend, read_pool
from hofdkit.results.saving.expansions import expansion_fields, read_expansion
from hofdkit.results.saving.inputs import input_fields, read_encoding, read_input_functions
from hofdkit.results.saving.plain import Fields, packed
from hofdkit.results.saving.plugins import Supplied


def record_fields(record: Record) -> dict[str, Any]:
    expansion, shares, function = record.expansion, record.shares, record.function
    emulator = blend_fields(function if isinstance(function, Blend) else None, record.encodings)
    parts = zip(shares.structural.tolist(), shares.correlative.tolist(), strict=True)
    return {
        "written_by": f"hofdkit {__version__}",
        "output": record.output_name,
        "log": record.is_log,
        "order": record.order,
        "mean": float(expansion.constant),
        "variance": packed(record.variance),
        "variance_ratio": float(record.shares.variance),
        "orthogonality": record.shares.departure,
        "r2": packed(record.cross_validated()),
        "rows_used": record.rows_used,
        "rows_omitted": record.rows_omitted,
        **extras.remark_fields(record.remarks),
        "settings": packed(record.settings),
        "inputs": [
            input_fields(encoding, expansion.functions.get(i))
            for i, encoding in enumerate(record.encodings)
        ],
        "law": extras.law_fields(record.law),
        "terms": [
            term | {"structural": structural, "correlative": correlative}
            for term, (structural, correlative) in zip(
                expansion_fields(expansion), parts, strict=False
            )
        ],
        "emulator": emulator,
        "pooled": pool_fields(shares.pool),
        "diagnostics": extras.diagnostics_fields(record.diagnosed()),
        "standard_errors": extras.error_fields(record.standard_errors),
        "effects": extras.effect_fields(record.effects, record.effect_errors),
    }


def read_record(fit: Fields, supplied: Supplied) -> Record:
    inputs, parts, order = fit.parts("inputs"), fit.parts("terms"), fit.count("order", 1)
    encodings = tuple(map(read_encoding, inputs))
    names = [encoding.name for encoding in encodings]
    fit.require("inputs", len(set(names)) == len(inputs) > 0)
    expansion = read_expansion(fit, read_input_functions(inputs, encodings, supplied))
    fit.require("terms", expansion.atoms.shape[1] <= order)
    shares = Shares(
        terms=expansion.terms,
        structural=np.array([part.number("structural", 0) for part in parts]),
        correlative=np.array([part.number("correlative") for part in parts]),
        variance=fit.number("variance_ratio", 0),
        departure=fit.number("orthogonality", 0),
    )
    if (pool := read_pool(fit, len(inputs))) is not None:
        shares = replace(shares, pool=pool) if pool.term in shares.terms else shares.with_pool(pool)
    effects, effect_errors = extras.read_effects(fit, len(inputs))
    fit.require("variance", fit.value("variance", float) >= 0)
    return Record(
        encodings=encodings,
        output_name=fit.value("output", str),
        order=order,
        standard=expansion,
        shares=shares,
        variance=fit.value("variance", float),
        rows_used=fit.count("rows_used", 1),
        rows_omitted=fit.count("rows_omitted"),
        remarks=extras.read_remarks(fit, names),
        saved_law=extras.read_saved_law(fit, names),
        settings=fit.value("settings", dict),
        is_log=fit.value("log", bool),
        r2=fit.value("r2", float),
        diagnostics=extras.read_diagnostics(fit.part("diagnostics")),
        standard_errors=extras.read_errors(fit, len(inputs)),
        emulator=read_blend(fit, encodings, supplied),
        effects=effects,
        effect_errors=effect_errors,
    )
