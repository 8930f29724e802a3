"""A record as the fields of a saved fit, and back.

Each field is named here, so that the format stays as it is when the classes change.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hofdkit import __version__
from hofdkit.analysis.indices import Shares
from hofdkit.arrays import Floats, Ints
from hofdkit.bases.protocol import Basis
from hofdkit.results.record import Record
from hofdkit.results.saving import extras
from hofdkit.results.saving.inputs import input_fields, read_encoding, read_functions
from hofdkit.results.saving.plain import Fields, packed
from hofdkit.surrogate.atoms import Term, canonical, codes, ordinals, slots
from hofdkit.surrogate.expansion import Expansion
from hofdkit.surrogate.functions import Functions


def record_fields(record: Record) -> dict[str, Any]:
    expansion = record.expansion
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
        "terms": [_term_fields(record, t) for t in range(len(expansion.terms))],
        "diagnostics": extras.diagnostics_fields(record.diagnosed()),
        "standard_errors": extras.error_fields(record.standard_errors),
        "effects": extras.effect_fields(record.effects),
    }


def _term_fields(record: Record, t: int) -> dict[str, Any]:
    expansion, term = record.expansion, record.expansion.terms[t]
    atoms = expansion.atoms[expansion.owners == t]
    by_input = [(ordinals(atoms) * (slots(atoms) == i + 1)).sum(axis=1) for i in term]
    return {
        "inputs": list(map(int, term)),
        "structural": float(record.shares.structural[t]),
        "correlative": float(record.shares.correlative[t]),
        "atoms": np.column_stack(by_input).tolist(),
        "coefficients": expansion.coefficients[expansion.owners == t].tolist(),
    }


def read_record(fit: Fields, supplied: Mapping[str, Basis]) -> Record:
    inputs, parts, order = fit.parts("inputs"), fit.parts("terms"), fit.count("order", 1)
    encodings = tuple(map(read_encoding, inputs))
    names = [encoding.name for encoding in encodings]
    fit.require("inputs", len(set(names)) == len(inputs) > 0)
    functions = {
        i: read_functions(fields.part("functions"), encodings[i], supplied)
        for i, fields in enumerate(inputs)
        if fields.has("functions")
    }
    terms = tuple(part.inputs("inputs", len(inputs)) for part in parts)
    width = max(map(len, terms), default=1)
    fit.require("terms", len(set(terms)) == len(terms) and width <= order)
    sums = [_read_sum(*pair, functions, width) for pair in zip(parts, terms, strict=True)]
    expansion = Expansion(
        functions=functions,
        terms=terms,
        atoms=np.concatenate([np.zeros((0, width), np.int64), *(atoms for atoms, _ in sums)]),
        coefficients=np.concatenate([np.zeros(0), *(amounts for _, amounts in sums)]),
        owners=np.repeat(np.arange(len(terms)), [len(atoms) for atoms, _ in sums]),
        constant=fit.number("mean"),
    )
    shares = Shares(
        terms=terms,
        structural=np.array([part.number("structural", 0) for part in parts]),
        correlative=np.array([part.number("correlative") for part in parts]),
        variance=fit.number("variance_ratio", 0),
        departure=fit.number("orthogonality", 0),
    )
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
        effects=extras.read_effects(fit, len(inputs)),
    )


def _read_sum(
    part: Fields, term: Term, functions: Mapping[int, Functions], width: int
) -> tuple[Ints, Floats]:
    """Return the atoms (k, width) and the coefficients (k,) of one term."""
    part.require("inputs", set(term) <= functions.keys())
    own = part.array("atoms", None, len(term))
    sizes = [functions[i].size for i in term]
    part.require("atoms", ((own % 1 == 0) & (own >= 0) & (own <= sizes)).all())
    atoms = canonical(codes(np.array(term), own.astype(np.int64)), width)
    return atoms, part.array("coefficients", len(atoms))
