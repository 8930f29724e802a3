"""Writing and reading strict JSON by a schema, which says what each field may hold.

A schema is a dict of schemas, for an object; a type, for plain data of just that type; `object`,
for JSON that someone else checks; or one of the classes below. A length may be a name, which
takes its value where it is first used, and keeps it for the rest of that object.
"""

from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from dataclasses import fields as attributes
from math import inf, isfinite
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

Made = TypeVar("Made")


@dataclass
class Checked:
    schema: Any
    condition: Callable[[Any], object]


@dataclass
class Nullable:
    schema: Any


@dataclass
class Omissible:
    """A field that files may lack: those from before version `until`, or else any."""

    schema: Any
    default: Any = None
    until: float = inf


@dataclass
class ListOf:
    """A list, which is read as a tuple."""

    schema: Any
    length: str | None = None


@dataclass
class Positions:
    """One or more increasing positions in a list, whose length has this name."""

    among: str


class Array:
    """Finite numbers. In Base64 they take half the room of digits, and far less time."""

    def __init__(self, *shape: int | str | None, in_base64: bool = False) -> None:
        self.shape, self.in_base64 = shape, in_base64


NUMBER = Checked(float, isfinite)
SIZE = Checked(float, lambda value: 0 <= value < inf)
POSITIVE = Checked(float, lambda value: 0 < value < inf)
COUNT = Checked(int, lambda value: value >= 0)
_BASE64 = {"shape": ListOf(int), "float64": str}


class Fields(SimpleNamespace):
    """An object that was read, and `where` in the file it is."""

    def require(self, name: str, condition: object) -> None:
        _require(condition, f"{self.where}.{name} is not valid")

    def make(self, kind: type[Made], **others: Any) -> Made:
        """Build a dataclass from `others`, and from the fields named like its other attributes."""
        names = {own.name for own in attributes(kind)}  # type: ignore[arg-type]
        return kind(**{name: own for name, own in vars(self).items() if name in names} | others)


def written(value: Any, schema: Any) -> Any:
    """Return what JSON can hold. An object is given as a dict, whose other keys are left out."""
    match schema:
        case dict():
            kept = (k for k, own in schema.items() if k in value or not isinstance(own, Omissible))
            return {name: written(value[name], schema[name]) for name in kept}
        case Nullable() if value is None:
            return None
        case Nullable() | Checked() | Omissible():
            return written(value, schema.schema)
        case ListOf():
            return [written(item, schema.schema) for item in value]
        case Array(in_base64=True):
            text = b64encode(np.ascontiguousarray(value, "<f8").tobytes()).decode()
            return {"shape": list(value.shape), "float64": text}
        case Array() | Positions():
            return np.asarray(value).tolist()
    return value if schema is object else _packed(schema(value))


def read(value: Any, schema: Any, where: str, version: int, lengths: dict[str, int]) -> Any:
    """Undo `written`, or raise a ValueError whose message completes "it is damaged: "."""
    match schema:
        case dict():
            _require(isinstance(value, dict), f"{where} is not an object")
            found, lengths = {}, lengths.copy()
            for name, own in schema.items():
                if name in value:
                    found[name] = read(value[name], own, f"{where}.{name}", version, lengths)
                else:
                    may_lack = isinstance(own, Omissible) and version < own.until
                    _require(may_lack, f"{where} lacks {name!r}")
                    found[name] = own.default
            return Fields(**found, where=where)
        case Nullable() if value is None:
            return None
        case Nullable() | Omissible():
            return read(value, schema.schema, where, version, lengths)
        case Checked():
            value = read(value, schema.schema, where, version, lengths)
            is_valid = schema.condition(value)
        case ListOf():
            _require(isinstance(value, list), f"{where} is not a list")
            value = tuple(
                read(item, schema.schema, f"{where}[{k}]", version, lengths)
                for k, item in enumerate(value)
            )
            is_valid = has_shape([len(value)], [schema.length], lengths)
        case Positions():
            value = read(value, ListOf(int), where, version, lengths)
            is_valid = value and (np.diff([-1, *value, lengths[schema.among]]) > 0).all()
        case Array():
            if schema.in_base64:
                own = read(value, _BASE64, where, version, lengths)
                value = np.frombuffer(b64decode(own.float64, validate=True), "<f8")
                value = value.reshape(own.shape)
            _require((value := np.asarray(value)).dtype.kind in "fi", f"{where} is not numbers")
            value = value.astype(float, copy=False)
            is_valid = np.isfinite(value).all() and has_shape(value.shape, schema.shape, lengths)
        case _ if schema is object:
            return value
        case _:
            value = float(value) if (schema, type(value)) == (float, int) else _unpacked(value)
            is_valid = type(value) is schema
    _require(is_valid, f"{where} is not valid")
    return value


def has_shape(
    shape: Sequence[int], wanted: Sequence[int | str | None], lengths: dict[str, int]
) -> bool:
    """Whether a shape is as wanted, where None is any length. New names are added to `lengths`."""
    return len(shape) == len(wanted) and all(
        (lengths.setdefault(own, length) if isinstance(own, str) else own) in (length, None)
        for length, own in zip(shape, wanted, strict=True)
    )


def _require(condition: object, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


def _packed(value: Any) -> Any:
    """Wrap whatever JSON lacks in an object with one telling key."""
    if isinstance(value, np.ndarray | np.generic) and not isinstance(value, float | str):
        array = np.asarray(value, float if value.dtype.itemsize > 8 else None)
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        values = _packed(array.ravel().tolist())
        return {kind: {"dtype": array.dtype.name, "shape": list(array.shape), "values": values}}
    if isinstance(value, Mapping):
        return {"mapping": [[key, _packed(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": _packed(list(value))}
    if isinstance(value, list):
        return [_packed(item) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return {"float": repr(float(value))}
    return value


def _unpacked(value: Any) -> Any:
    match value:
        case {"array": {"dtype": str(dtype), "shape": list(shape), "values": list(values)}}:
            _require(dtype.isalnum() and np.dtype(dtype).kind in "fiub", f"dtype {dtype!r} is used")
            return np.array(_unpacked(values), dtype).reshape(shape)
        case {"scalar": content}:
            return _unpacked({"array": content})[()]
        case {"mapping": list(pairs)}:
            return {key: _unpacked(item) for key, item in pairs}
        case {"tuple": list(items)}:
            return tuple(_unpacked(items))
        case {"float": "nan" | "inf" | "-inf" as text}:
            return float(text)
        case list():
            return [_unpacked(item) for item in value]
    _require(not isinstance(value, dict), "a value is of an unknown kind")
    return value
