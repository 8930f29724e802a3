"""The fits of many outputs as the fields of one saved file, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from hofdkit.dataset.fields import Layout
from hofdkit.modes.forms import Forms
from hofdkit.remarks.remark import Remark
from hofdkit.results.mixture import Mixture
from hofdkit.results.record import Record
from hofdkit.results.saving import schema as s
from hofdkit.results.saving.fits import FIT, read_record, record_fields
from hofdkit.results.saving.plugins import Plugins

_Block = partial(s.Array, in_base64=True)
_MESSAGES = s.ListOf({"code": str, "text": str, "for": s.Positions("outputs")})
_MIXTURE = {
    "outputs": s.Positions("outputs"),
    "modes": s.Checked(s.ListOf(FIT, "modes"), len),
    "loadings": _Block("m", None),
    **dict.fromkeys(["centres", "r2"], _Block("m")),
    "scales": s.Checked(_Block("m"), lambda own: (own > 0).all()),
    **dict.fromkeys(["noise", "gaps"], s.Checked(_Block("m"), lambda own: (own >= 0).all())),
    **dict.fromkeys(["structural", "correlative"], _Block("terms", "modes", "modes")),
    "nested": _Block(None, "modes", "modes"),
    "pooled": s.Omissible(s.Nullable(_Block(2, "modes", "modes")), until=3),
    "logs": s.ListOf(str),
    "dominated": _MESSAGES,
    "next_order": s.COUNT,
}
_DTYPE = s.Checked(str, lambda name: np.dtype(name).kind in "fiubmMU")
_COORD = {"name": str, "dims": s.ListOf(str), "dtype": _DTYPE, "values": list, "attrs": dict}
OUTPUTS = {
    "outputs": s.ListOf(str, "outputs"),
    "layout": {"shape": s.ListOf(s.COUNT), "dims": s.ListOf(str), "coords": s.ListOf(_COORD)},
    "fits": s.ListOf(FIT | {"scale": s.POSITIVE}),
    "mixtures": s.ListOf(_MIXTURE),
    "skipped": _MESSAGES,
    "failures": _MESSAGES,
}


@dataclass(frozen=True)
class Outputs:
    """All that the result for many outputs holds.

    Attributes
    ----------
    names : tuple of str
        Of all the outputs, in the order of Y.
    records : mapping from name to Record
        The own fits, and those of outputs in the mixtures that have intervals or effects.
    skipped : mapping from name to str
    failures : tuple of str
        The note on failed runs, if there were any.
    """

    names: tuple[str, ...]
    layout: Layout
    records: Mapping[str, Record]
    mixtures: Sequence[Mixture]
    skipped: Mapping[str, str]
    failures: tuple[str, ...]


def outputs_fields(outputs: Outputs) -> dict[str, Any]:
    places = {name: place for place, name in enumerate(outputs.names)}
    return {
        "outputs": outputs.names,
        "layout": _layout_fields(outputs.layout),
        "fits": map(record_fields, outputs.records.values()),
        "mixtures": [_mixture_fields(mixture, places) for mixture in outputs.mixtures],
        "skipped": _message_fields({places[name]: why for name, why in outputs.skipped.items()}),
        "failures": _message_fields(dict(enumerate(outputs.failures))),
    }


def read_outputs(fields: s.Fields, plugins: Plugins) -> Outputs:
    names, records = fields.outputs, {}
    for fit in fields.fits:
        # Outputs are weighed by their scales, whose squares may overflow.
        record, scale = read_record(fit, plugins), fit.scale
        own = replace(record, standard=record.standard.scaled(1 / scale, 0))
        own.emulator = record.emulator and record.emulator.scaled(1 / scale, 0)
        own.expansion, own.function = record.standard, record.decomposed.function
        records[own.output_name] = own
    mixtures = [_read_mixture(own, names, plugins) for own in fields.mixtures]
    skipped = {names[place]: why for place, why in _read_messages(fields.skipped).items()}
    mixed = [name for mixture in mixtures for name in mixture.names]
    fields.require("mixtures", len(set(mixed)) == len(mixed))
    fitted = {*records, *mixed}
    fields.require("outputs", fitted and sorted([*fitted, *skipped]) == sorted(names))
    fields.require("layout", prod(fields.layout.shape) == len(names))
    failures = tuple(_read_messages(fields.failures).values())
    return Outputs(names, _read_layout(fields.layout), records, mixtures, skipped, failures)


def _mixture_fields(mixture: Mixture, places: Mapping[str, int]) -> dict[str, Any]:
    return {
        **vars(mixture),
        **vars(mixture.forms),
        "outputs": [places[name] for name in mixture.names],
        "modes": map(record_fields, mixture.modes),
        "logs": sorted(mixture.logs),
        "dominated": _message_fields(mixture.dominated),
    }


def _read_mixture(fields: s.Fields, names: Sequence[str], plugins: Plugins) -> Mixture:
    modes = tuple(read_record(own, plugins) for own in fields.modes)
    terms = {term for mode in modes for term in mode.standard.terms}
    fields.require("modes", all(mode.encodings == modes[0].encodings for mode in modes))
    fields.require("loadings", fields.loadings.shape == (len(fields.outputs), len(modes) + 1))
    fields.require("structural", len(fields.structural) == len(terms))
    fields.require("pooled", (fields.pooled is not None) == any(mode.emulator for mode in modes))
    return fields.make(
        Mixture,
        names=tuple(names[place] for place in fields.outputs),
        modes=modes,
        forms=fields.make(Forms),
        gaps=fields.gaps.astype(np.int64),
        logs=frozenset(fields.logs),
        dominated=_read_messages(fields.dominated),
    )


def _message_fields(messages: Mapping[int, str]) -> list[dict[str, Any]]:
    alike: dict[tuple[str, str], list[int]] = {}
    for place, text in sorted(messages.items()):
        alike.setdefault((text.code if isinstance(text, Remark) else "", text), []).append(place)
    return [{"code": code, "text": text, "for": places} for (code, text), places in alike.items()]


def _read_messages(listed: Sequence[s.Fields]) -> dict[int, str]:
    messages: dict[int, str] = {}
    for own in listed:
        messages |= dict.fromkeys(getattr(own, "for"), Remark(own.code, "{text}", text=own.text))
    return messages


def _layout_fields(layout: Layout) -> dict[str, Any]:
    coords = []
    for name, (dims, values, attrs) in layout.plain_coords().items():
        is_time, is_number = values.dtype.kind in "mM", values.dtype.kind in "fiub"
        cells = values.view(np.int64) if is_time else values if is_number else values.astype(str)
        dtype = values.dtype.name if is_time or is_number else "str"
        plain = {
            str(k): v for k, v in attrs.items() if isinstance(v, str | int | float | np.number)
        }
        fields = name, dims, dtype, cells.ravel().tolist(), plain
        coords.append(dict(zip(_COORD, fields, strict=True)))
    return vars(layout) | {"coords": coords}


def _read_layout(fields: s.Fields) -> Layout:
    shape, dims, coords = fields.shape, fields.dims, {}
    fields.require("shape", shape and len(dims) in (0, len(shape)))
    for own in fields.coords:
        values = np.array(own.values, own.dtype).reshape([shape[dims.index(d)] for d in own.dims])
        coords[own.name] = own.dims, values, own.attrs
    return Layout(shape, dims, coords)
