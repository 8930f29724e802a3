"""The fits of many outputs as the fields of one saved file, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from hofdkit.dataset.fields import Layout
from hofdkit.modes.forms import Forms
from hofdkit.remarks.remark import Remark
from hofdkit.results.mixture import Mixture
from hofdkit.results.record import Record
from hofdkit.results.saving.fits import read_record, record_fields
from hofdkit.results.saving.plain import Fields, encoded, packed
from hofdkit.results.saving.plugins import Supplied

_BY_OUTPUT = ("centres", "scales", "noise", "r2", "gaps")
_FORMS = ("structural", "correlative", "nested")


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
        "outputs": list(outputs.names),
        "layout": _layout_fields(outputs.layout),
        "fits": [record_fields(own) | {"scale": own.scale} for own in outputs.records.values()],
        "mixtures": [_mixture_fields(mixture, places) for mixture in outputs.mixtures],
        "skipped": _message_fields({places[name]: why for name, why in outputs.skipped.items()}),
        "failures": _message_fields(dict(enumerate(outputs.failures))),
    }


def read_outputs(fields: Fields, supplied: Supplied) -> Outputs:
    names, records = fields.values("outputs", str), {}
    for part in fields.parts("fits"):
        record, scale = read_record(part, supplied), part.number("scale", 1e-320)
        # Outputs are weighed by their scales, whose squares may overflow.
        own = replace(record, standard=record.standard.scaled(1 / scale, 0), scale=scale)
        own.emulator = record.emulator and record.emulator.scaled(1 / scale, 0)
        own.expansion, own.function = record.standard, record.decomposed.function
        records[own.output_name] = own
    mixtures = [_read_mixture(part, names, supplied) for part in fields.parts("mixtures")]
    skipped = {names[k]: why for k, why in _read_messages(fields, "skipped", len(names)).items()}
    mixed = [name for mixture in mixtures for name in mixture.names]
    fields.require("mixtures", len(set(mixed)) == len(mixed))
    fitted = {*records, *mixed}
    fields.require("outputs", fitted and sorted([*fitted, *skipped]) == sorted(names))
    layout, failures = _read_layout(fields.part("layout")), _read_messages(fields, "failures", 1)
    fields.require("layout", prod(layout.shape) == len(names))
    return Outputs(names, layout, records, mixtures, skipped, tuple(failures.values()))


def _mixture_fields(mixture: Mixture, places: Mapping[str, int]) -> dict[str, Any]:
    return {
        "outputs": [places[name] for name in mixture.names],
        "modes": list(map(record_fields, mixture.modes)),
        **{name: encoded(getattr(mixture, name)) for name in ("loadings", *_BY_OUTPUT)},
        **{name: encoded(getattr(mixture.forms, name)) for name in _FORMS},
        "pooled": None if (pooled := mixture.forms.pooled) is None else encoded(pooled),
        "logs": sorted(mixture.logs),
        "dominated": _message_fields(mixture.dominated),
        "next_order": mixture.next_order,
    }


def _read_mixture(fields: Fields, names: Sequence[str], supplied: Supplied) -> Mixture:
    own = tuple(names[place] for place in fields.inputs("outputs", len(names)))
    modes = tuple(read_record(part, supplied) for part in fields.parts("modes"))
    fields.require("modes", modes and all(mode.encodings == modes[0].encodings for mode in modes))
    k, t = len(modes), len({term for mode in modes for term in mode.standard.terms})
    centres, scales, noise, r2, gaps = (fields.block(name, len(own)) for name in _BY_OUTPUT)
    fields.require("scales", (scales > 0).all() and (noise >= 0).all() and (gaps >= 0).all())
    forms = Forms(
        structural=fields.block("structural", t, k, k),
        correlative=fields.block("correlative", t, k, k),
        nested=fields.block("nested", None, k, k),
        pooled=fields.block("pooled", 2, k, k) if fields.has("pooled") else None,
    )
    fields.require("pooled", fields.has("pooled") == any(mode.emulator for mode in modes))
    return Mixture(
        names=own,
        modes=modes,
        forms=forms,
        loadings=fields.block("loadings", len(own), k + 1),
        centres=centres,
        scales=scales,
        noise=noise,
        r2=r2,
        gaps=gaps.astype(np.int64),
        logs=frozenset(fields.values("logs", str)),
        dominated=_read_messages(fields, "dominated", len(own)),
        next_order=fields.count("next_order"),
    )


def _message_fields(messages: Mapping[int, str]) -> list[dict[str, Any]]:
    alike: dict[tuple[str, str], list[int]] = {}
    for place, text in sorted(messages.items()):
        alike.setdefault((text.code if isinstance(text, Remark) else "", text), []).append(place)
    return [{"code": code, "text": text, "for": places} for (code, text), places in alike.items()]


def _read_messages(fields: Fields, name: str, count: int) -> dict[int, str]:
    messages: dict[int, str] = {}
    for part in fields.parts(name):
        text = Remark(part.value("code", str), "{text}", text=part.value("text", str))
        messages |= dict.fromkeys(part.inputs("for", count), text)
    return messages


def _layout_fields(layout: Layout) -> dict[str, Any]:
    coords = []
    for name, (dims, values, attrs) in layout.plain_coords().items():
        is_time, is_number = values.dtype.kind in "mM", values.dtype.kind in "fiub"
        cells = values.view(np.int64) if is_time else values if is_number else values.astype(str)
        plain = {k: v for k, v in attrs.items() if isinstance(v, str | int | float | np.number)}
        coords.append(
            {
                "name": name,
                "dims": list(dims),
                "dtype": values.dtype.name if is_time or is_number else "str",
                "values": packed(cells.ravel().tolist()),
                "attrs": packed({str(key): value for key, value in plain.items()}),
            }
        )
    return {"shape": list(layout.shape), "dims": list(map(str, layout.dims)), "coords": coords}


def _read_layout(fields: Fields) -> Layout:
    shape, dims, coords = fields.values("shape", int), fields.values("dims", str), {}
    fields.require("shape", min(shape) > 0 and len(dims) in (0, len(shape)))
    for part in fields.parts("coords"):
        own, dtype = part.values("dims", str), np.dtype(part.value("dtype", str))
        part.require("dtype", dtype.kind in "fiubmMU")
        values = np.array(part.value("values", list), dtype).reshape(
            [shape[dims.index(d)] for d in own]
        )
        coords[part.value("name", str)] = own, values, part.value("attrs", dict)
    return Layout(shape, dims, coords)
