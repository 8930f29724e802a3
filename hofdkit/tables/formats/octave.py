"""Reading the text that Octave's `save` writes unless it is told otherwise."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from hofdkit.tables.arrays.variables import from_variables
from hofdkit.tables.formats.packing import damage_reported
from hofdkit.tables.limits import Tally
from hofdkit.tables.table import ReadOptions, Table

_VARIABLE = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_KEYWORD = re.compile(r"^[#%] (\w+): (\d+)\n", re.MULTILINE)
_NUMBERS = re.compile(r"bool|(?:(?:bool|float|u?int\d+) )?(?:scalar|matrix)")


def read_octave(data: bytes, options: ReadOptions) -> Table:
    """Read the numbers, texts, cells and structs. Those within others follow them in the file."""
    parts = iter(_VARIABLE.split(data.decode(errors="replace").replace("\r\n", "\n"))[1:])
    entries, tally = zip(parts, parts, parts, strict=True), Tally(len(data))
    with damage_reported("Octave"):
        variables = {name: _value(kind, text, entries, tally) for name, kind, text in entries}
    return from_variables(variables, options)


def _value(kind: str, text: str, entries: Iterator[tuple[str, str, str]], tally: Tally) -> Any:
    keys = {key: int(number) for key, number in _KEYWORD.findall(text)}
    body = _KEYWORD.sub("", text)
    if kind.endswith("string"):
        return np.array(body.split("\n")[: keys.get("elements", 0)]).squeeze()
    shape = [keys[key] for key in ("rows", "columns") if key in keys]
    if "ndims" in keys:
        lengths, _, body = body.partition("\n")
        shape = list(map(int, lengths.split()))
    if _NUMBERS.fullmatch(kind):
        tally.add(math.prod(shape), 1)
        values = np.fromstring(body.replace("NA", "NaN"), sep=" ") if all(shape) else np.empty(0)
        values = values.astype(np.float32) if kind.startswith("float") else values
        return values.reshape(shape, order="F" if "ndims" in keys else "C").squeeze()
    if kind.endswith("range"):
        start, end, step = map(float, body.split("\n")[1].split()[:3])
        # Rounding must not cost the last value.
        count = max(0, math.floor((end - start) / step + 1e-9) + 1)
        tally.add(count, 8)
        return start + step * np.arange(count)
    inner = []
    for _ in range(math.prod(shape) if kind == "cell" else keys.get("length", 0)):
        name, own_kind, own_text = next(entries)
        inner.append((name, _value(own_kind, own_text, entries, tally)))
    if kind == "cell":
        return np.fromiter((cell for _, cell in inner), object).reshape(shape, order="F").squeeze()
    return dict(inner) if kind.endswith("struct") else None
