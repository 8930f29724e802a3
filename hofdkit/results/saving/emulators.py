"""The emulator of a saved fit, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import Encoding
from hofdkit.emulation.blend import Blend, Ensemble
from hofdkit.emulation.features import Coding, Indicators, Scaled
from hofdkit.errors import InputError
from hofdkit.options.checked import AUTOMATIC_EMULATORS, Candidate
from hofdkit.plugins.contracts import state_fault
from hofdkit.remarks.remark import phrase
from hofdkit.results.saving import schema as s
from hofdkit.results.saving.expansions import FUNCTIONS, TERM, expansion_fields, read_expansion
from hofdkit.results.saving.plugins import Plugins, require_same_values

# Irregular places in the features' usual range.
_CHECK_STEPS = np.array([0.618, 0.414, 0.732])

# A category has `shares`, and a number has these, in the order of `Scaled`'s attributes.
_SCALED = {
    "origin": s.NUMBER,
    "unit": s.POSITIVE,
    "compressed": bool,
    "centre": s.NUMBER,
    "spread": s.POSITIVE,
    "bounds": s.Checked(s.ListOf(s.NUMBER), lambda ends: len(ends) == 2 and ends[0] <= ends[1]),
    "blank": bool,
}
_FEATURE = {"input": s.COUNT, "shares": s.Nullable(s.Array(None))}
_FEATURE |= {name: s.Omissible(own) for name, own in _SCALED.items()}
_ENSEMBLE = {
    "name": str,
    "weight": s.NUMBER,
    "limits": s.Checked(s.ListOf(s.NUMBER), lambda ends: len(ends) == 2 and ends[0] < ends[1]),
    "features": s.Checked(s.ListOf(_FEATURE), len),
    "states": s.Checked(s.ListOf(dict), len),
    "check_values": s.Array(len(_CHECK_STEPS)),
}
_EXPANSION = {
    "mean": s.NUMBER,
    "functions": s.ListOf(s.Nullable(FUNCTIONS), "inputs"),
    "terms": s.ListOf(TERM),
}
BLEND = {"constant": s.NUMBER, "ensembles": s.ListOf(_ENSEMBLE), "expansions": s.ListOf(_EXPANSION)}


def blend_fields(blend: Blend, encodings: Sequence[Encoding]) -> dict[str, Any]:
    return {
        "constant": blend.constant,
        "ensembles": map(_ensemble_fields, blend.ensembles),
        "expansions": [expansion_fields(own, encodings) for own in blend.expansions],
    }


def read_blend(fields: s.Fields, encodings: Sequence[Encoding], plugins: Plugins) -> Blend:
    return Blend(
        tuple(_read_ensemble(own, len(encodings), plugins) for own in fields.ensembles),
        tuple(read_expansion(own, own.functions, encodings, plugins) for own in fields.expansions),
        fields.constant,
    )


def _ensemble_fields(ensemble: Ensemble) -> dict[str, Any]:
    label = ensemble.candidate.label
    for fault in filter(None, map(state_fault, ensemble.states)):
        cause = (
            "The emulator {label!r} cannot be saved, since a file holds only plain data and "
            "its state{fault}. Nothing was written. Fit with another {@emulator}, or pickle "
            "the fit for your own use."
        )
        raise InputError(phrase(cause, label=label, fault=fault))
    features, values = map(_coding_fields, ensemble.codings), _check_values(ensemble)
    return vars(ensemble) | {"name": label, "features": features, "check_values": values}


def _read_ensemble(fields: s.Fields, p: int, plugins: Plugins) -> Ensemble:
    """Rebuild an ensemble, and check that it predicts what it did when it was saved."""
    label, codings = fields.name, tuple(_read_coding(own, p) for own in fields.features)
    candidate = Candidate(label, plugins.emulator(label))
    ensemble = fields.make(Ensemble, candidate=candidate, codings=codings)
    require_same_values(
        fields,
        f"emulator {label!r}",
        label in AUTOMATIC_EMULATORS,
        # Rounding differs between machines, and a nearly singular covariance magnifies it.
        lambda: np.allclose(_check_values(ensemble), fields.check_values, rtol=1e-4, atol=1e-4),
    )
    return ensemble


def _check_values(ensemble: Ensemble) -> Floats:
    places = np.arange(1, 1 + sum(own.size for own in ensemble.codings))
    return ensemble.mean(2 * (np.outer(_CHECK_STEPS, places) % 1) - 1)


def _coding_fields(coding: Coding) -> dict[str, Any]:
    if isinstance(coding, Indicators):
        return vars(coding)
    others = {
        "compressed": coding.is_compressed,
        "bounds": coding.extent,
        "blank": coding.has_blank,
    }
    return vars(coding) | others | {"shares": None}


def _read_coding(fields: s.Fields, p: int) -> Coding:
    fields.require("input", fields.input < p)
    if fields.shares is not None:
        return fields.make(Indicators)
    fields.require("shares", None not in (values := [getattr(fields, name) for name in _SCALED]))
    return Scaled(fields.input, *values)
