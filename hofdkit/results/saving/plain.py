"""Plain data to strict JSON and back, and checked access to what was read."""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from math import isfinite
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Floats

Kind = TypeVar("Kind")


class Inconsistent(Exception):
    """The contents of a file do not make a fit. The message completes "it is damaged: "."""


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Inconsistent(cause)


def packed(value: Any) -> Any:
    """Wrap whatever JSON lacks in an object with one telling key."""
    if isinstance(value, np.ndarray | np.generic) and not isinstance(value, float | str):
        array = np.asarray(value, float if value.dtype.itemsize > 8 else None)
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        values = packed(array.ravel().tolist())
        return {kind: {"dtype": array.dtype.name, "shape": list(array.shape), "values": values}}
    if isinstance(value, Mapping):
        return {"mapping": [[key, packed(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": packed(list(value))}
    if isinstance(value, list):
        return [packed(item) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return {"float": repr(float(value))}
    return value


def encoded(values: NDArray[Any]) -> dict[str, Any]:
    """Write many numbers in Base64, which is half the size of digits and far quicker."""
    text = b64encode(np.ascontiguousarray(values, "<f8").tobytes()).decode()
    return {"shape": list(values.shape), "float64": text}


def unpacked(value: Any) -> Any:
    """Undo `packed`."""
    match value:
        case {"array": {"dtype": str(dtype), "shape": list(shape), "values": list(values)}}:
            require(dtype.isalnum() and np.dtype(dtype).kind in "fiub", f"dtype {dtype!r} is used")
            return np.array(unpacked(values), dtype).reshape(shape)
        case {"scalar": content}:
            return unpacked({"array": content})[()]
        case {"mapping": list(pairs)}:
            return {key: unpacked(item) for key, item in pairs}
        case {"tuple": list(items)}:
            return tuple(unpacked(items))
        case {"float": "nan" | "inf" | "-inf" as text}:
            return float(text)
        case list():
            return [unpacked(item) for item in value]
    require(not isinstance(value, dict), "a value is of an unknown kind")
    return value


class Fields:
    """One JSON object of a file. Each field is checked as it is taken."""

    def __init__(self, content: Any, where: str) -> None:
        require(isinstance(content, dict), f"{where} is not an object")
        self._content, self.where = content, where

    def raw(self, name: str) -> Any:
        require(name in self._content, f"{self.where} lacks {name!r}")
        return self._content[name]

    def has(self, name: str) -> bool:
        return self.raw(name) is not None

    def require(self, name: str, condition: object) -> None:
        require(condition, f"{self.where}.{name} is not valid")

    def value(self, name: str, kind: type[Kind]) -> Kind:
        value = unpacked(self.raw(name))
        if kind is float and type(value) is int:
            value = float(value)
        self.require(name, type(value) is kind)
        return value  # type: ignore[no-any-return]

    def count(self, name: str, least: int = 0) -> int:
        self.require(name, (value := self.value(name, int)) >= least)
        return value

    def number(self, name: str, least: float = -np.inf) -> float:
        self.require(name, isfinite(value := self.value(name, float)) and value >= least)
        return value

    def values(self, name: str, kind: type[Kind]) -> tuple[Kind, ...]:
        values = self.value(name, list)
        self.require(name, all(type(value) is kind for value in values))
        return tuple(values)

    def array(self, name: str, *shape: int | None) -> Floats:
        """Return finite numbers of this shape, in which None is any length."""
        try:
            array = np.array(self.raw(name))
        except ValueError:
            array = np.array(None)
        self.require(name, array.dtype.kind in "fi" and np.isfinite(array).all())
        self.require(name, array.ndim == len(shape))
        self.require(name, all(b in (a, None) for a, b in zip(array.shape, shape, strict=True)))
        return array.astype(float)

    def block(self, name: str, *shape: int | None) -> Floats:
        """Return what `encoded` wrote, as `array` does."""
        own = self.part(name)
        lengths, text = own.values("shape", int), own.value("float64", str)
        array = np.frombuffer(b64decode(text, validate=True), "<f8").reshape(lengths)
        self.require(name, array.ndim == len(shape) and np.isfinite(array).all())
        self.require(name, all(b in (a, None) for a, b in zip(array.shape, shape, strict=True)))
        return array

    def inputs(self, name: str, p: int) -> tuple[int, ...]:
        """Return one or more increasing positions among p inputs."""
        chosen = self.values(name, int)
        self.require(name, chosen and list(chosen) == sorted(set(chosen)))
        self.require(name, chosen[0] >= 0 and chosen[-1] < p)
        return chosen

    def part(self, name: str) -> "Fields":
        return Fields(self.raw(name), f"{self.where}.{name}")

    def parts(self, name: str, absent: list[Any] | None = None) -> list["Fields"]:
        items = self.raw(name) if absent is None else self._content.get(name, absent)
        self.require(name, isinstance(items, list))
        return [Fields(item, f"{self.where}.{name}[{k}]") for k, item in enumerate(items)]
