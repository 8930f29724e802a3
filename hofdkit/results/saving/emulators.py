"""The emulator of a saved fit, as plain data, and the term that pools what its expansion misses."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import Encoding
from hofdkit.decomposition.indices import Pool
from hofdkit.emulation.blend import Blend, Ensemble
from hofdkit.emulation.features import Coding, Indicators, Scaled
from hofdkit.errors import InputError, PluginError
from hofdkit.options.checked import AUTOMATIC_EMULATORS, Candidate
from hofdkit.plugins.contracts import state_fault
from hofdkit.remarks.remark import phrase
from hofdkit.results.saving.expansions import expansion_fields, read_expansion
from hofdkit.results.saving.inputs import input_functions, read_input_functions
from hofdkit.results.saving.plain import Fields, packed
from hofdkit.results.saving.plugins import Supplied

# Irregular places in the features' usual range.
_CHECK_STEPS = np.array([0.618, 0.414, 0.732])
_SCALED = ("origin", "unit", "centre", "spread")


def blend_fields(blend: Blend | None, encodings: Sequence[Encoding]) -> dict[str, Any] | None:
    if blend is None:
        return None
    return {
        "constant": float(blend.constant),
        "ensembles": list(map(_ensemble_fields, blend.ensembles)),
        "expansions": [
            {
                "mean": float(own.constant),
                "functions": [
                    input_functions(own.functions.get(i), e) for i, e in enumerate(encodings)
                ],
                "terms": expansion_fields(own),
            }
            for own in blend.expansions
        ],
    }


def read_blend(fit: Fields, encodings: Sequence[Encoding], supplied: Supplied) -> Blend | None:
    if not fit.has("emulator"):
        return None
    fields, expansions = fit.part("emulator"), []
    for part in fields.parts("expansions"):
        listed = part.raw("functions")
        part.require("functions", isinstance(listed, list) and len(listed) == len(encodings))
        described = [Fields({"functions": own}, part.where) for own in listed]
        expansions.append(
            read_expansion(part, read_input_functions(described, encodings, supplied))
        )
    ensembles = (_read_ensemble(own, len(encodings), supplied) for own in fields.parts("ensembles"))
    return Blend(tuple(ensembles), tuple(expansions), fields.number("constant"))


def _ensemble_fields(ensemble: Ensemble) -> dict[str, Any]:
    label = ensemble.candidate.label
    for state in ensemble.states:
        if fault := state_fault(state):
            cause = (
                "The emulator {label!r} cannot be saved, since a file holds only plain data and "
                "its state{fault}. Nothing was written. Fit with another {@emulator}, or pickle "
                "the fit for your own use."
            )
            raise InputError(phrase(cause, label=label, fault=fault))
    return {
        "name": label,
        "weight": float(ensemble.weight),
        "limits": list(ensemble.limits),
        "features": list(map(_coding_fields, ensemble.codings)),
        "states": list(map(packed, ensemble.states)),
        "check_values": _check_values(ensemble).tolist(),
    }


def _read_ensemble(fields: Fields, p: int, supplied: Supplied) -> Ensemble:
    """Rebuild an ensemble, and check that it predicts what it did when it was saved."""
    label, states = fields.value("name", str), fields.values("states", dict)
    codings = tuple(_read_coding(own, p) for own in fields.parts("features"))
    low, high = fields.array("limits", 2).tolist()
    fields.require("features", codings and states and low < high)
    candidate = Candidate(label, supplied.emulator(label))
    ensemble = Ensemble(candidate, codings, states, (low, high), fields.number("weight"))
    expected = fields.array("check_values", len(_CHECK_STEPS))
    try:
        # Rounding differs between machines, and a nearly singular covariance magnifies it.
        agrees = np.allclose(_check_values(ensemble), expected, rtol=1e-4, atol=1e-4)
    except PluginError:
        agrees = False
    if not agrees and label not in AUTOMATIC_EMULATORS:
        raise PluginError(
            f"The emulator {label!r} no longer gives the values that it gave when this fit was "
            "saved. Use the version of it that made the fit, or fit again."
        )
    fields.require("check_values", agrees)
    return ensemble


def _check_values(ensemble: Ensemble) -> Floats:
    places = np.arange(1, 1 + sum(own.size for own in ensemble.codings))
    return ensemble.mean(2 * (np.outer(_CHECK_STEPS, places) % 1) - 1)


def _coding_fields(coding: Coding) -> dict[str, Any]:
    if isinstance(coding, Indicators):
        return {"input": coding.input, "shares": coding.shares.tolist()}
    return {
        "input": coding.input,
        "shares": None,
        **{name: getattr(coding, name) for name in _SCALED},
        "compressed": coding.is_compressed,
        "bounds": list(coding.extent),
        "blank": coding.has_blank,
    }


def _read_coding(fields: Fields, p: int) -> Coding:
    fields.require("input", (i := fields.count("input")) < p)
    if fields.has("shares"):
        return Indicators(i, fields.array("shares", None))
    (origin, unit, centre, spread), bounds = map(fields.number, _SCALED), fields.array("bounds", 2)
    fields.require("unit", unit > 0 and spread > 0 and bounds[0] <= bounds[1])
    is_compressed, has_blank = fields.value("compressed", bool), fields.value("blank", bool)
    return Scaled(i, origin, unit, is_compressed, centre, spread, (*bounds.tolist(),), has_blank)


def pool_fields(pool: Pool | None) -> dict[str, Any] | None:
    if pool is None:
        return None
    return {
        "inputs": list(map(int, pool.term)),
        "structural": pool.structural,
        "correlative": pool.correlative,
        "parts": [pool.parts[i] for i in pool.term],
    }


def read_pool(fit: Fields, p: int) -> Pool | None:
    fit.require("pooled", fit.has("pooled") == fit.has("emulator"))
    if not fit.has("pooled"):
        return None
    term = (fields := fit.part("pooled")).inputs("inputs", p)
    parts = dict(zip(term, fields.array("parts", len(term)).tolist(), strict=True))
    return Pool(term, fields.number("structural", 0), fields.number("correlative"), parts)
