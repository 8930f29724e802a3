"""The `inputs` of a saved fit: how each becomes a number, and its functions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hofdkit.dataset.encoding import Encoding
from hofdkit.errors import PluginError
from hofdkit.expansion.functions import Functions
from hofdkit.kernels.codes import ORDINAL
from hofdkit.options.checked import MOST_FUNCTIONS, Family
from hofdkit.results.saving.plain import Fields, packed
from hofdkit.results.saving.plugins import Supplied

# Irregular places in the range, where no periodic function vanishes at all of them.
_CHECK_POINTS = np.array([0.0, 0.11, 0.293, 0.479, 0.647, 0.883, 1.0])

# The arrays of each built-in state, with a letter for each length. Kernels trust these shapes.
_POLYNOMIALS = {"centre": "", "radius": "", "shifts": "k", "scales": "k"}
_STATES = {
    "categorical": {"levels": "k"},
    "fourier": {"centre": "", "period": "", "size": ""},
    "hermite": _POLYNOMIALS,
    "legendre": _POLYNOMIALS,
    "log": {"median": "", "bend": "", **_POLYNOMIALS},
    "rank": {"centres": "m", "widths": "m", **_POLYNOMIALS},
    "spline": {"low": "", "span": "", "knots": "m", "heights": "mk", "bends": "mk"},
}


def input_fields(encoding: Encoding, functions: Functions | None) -> dict[str, Any]:
    """Describe one input. It has `functions` only if the fit uses it."""
    return {
        "name": encoding.name,
        "header": encoding.header,
        "levels": None if encoding.levels is None else packed(list(encoding.levels)),
        "codes": list(encoding.codes),
        "ordered": encoding.ordered,
        "blank": encoding.blank,
        "log": encoding.log,
        "functions": input_functions(functions, encoding),
    }


def input_functions(functions: Functions | None, encoding: Encoding) -> dict[str, Any] | None:
    return None if functions is None else _function_fields(functions, encoding)


def _function_fields(functions: Functions, encoding: Encoding) -> dict[str, Any]:
    (low, high), more, functions = functions.bounds, functions.more, replace(functions, more=())
    points = low * (1 - _CHECK_POINTS) + high * _CHECK_POINTS
    if encoding.levels is not None:
        points = np.unique(points.round())
    return {
        **({"more": [_function_fields(own, encoding) for own in more]} if more else {}),
        "basis": functions.family.label,
        "state": packed(functions.state),
        "recipe": functions.recipe.tolist(),
        "bounds": functions.bounds.tolist(),
        "slopes": functions.slopes.tolist(),
        "reach": functions.reach.tolist(),
        "check_points": points.tolist(),
        "check_values": functions(points).tolist(),
    }


def read_encoding(fields: Fields) -> Encoding:
    name = fields.value("name", str)
    header = fields.value("header", str) if fields.has("header") else None
    blank = fields.raw("blank")
    fields.require("blank", blank in (None, "state", "inapplicable"))
    if not fields.has("levels"):
        return Encoding(name, header, blank=blank, log=fields.value("log", bool))
    levels, codes = tuple(fields.value("levels", list)), fields.values("codes", int)
    kinds = str, int, float, bool, *[type(None)] * (blank == "state")
    fields.require("levels", all(type(level) in kinds for level in levels))
    fields.require("levels", len(set(levels)) == len(levels) > 0)
    fields.require("codes", len(codes) == len(levels) and codes[0] == 0)
    fields.require("codes", set(np.diff(codes).tolist()) <= {0, 1})
    return Encoding(name, header, levels, codes, fields.value("ordered", bool), blank)


def read_input_functions(
    inputs: Sequence[Fields], encodings: Sequence[Encoding], supplied: Supplied
) -> dict[int, Functions]:
    """Read the `functions` of each input that has any."""
    return {
        i: _read_functions(fields.part("functions"), encodings[i], supplied)
        for i, fields in enumerate(inputs)
        if fields.has("functions")
    }


def _read_functions(fields: Fields, encoding: Encoding, supplied: Supplied) -> Functions:
    """Rebuild the functions of one input, and check that they are those that were saved."""
    name, has_blank = encoding.name, encoding.has_blank_function
    label, state = fields.value("basis", str), fields.value("state", dict)
    fields.require("state", _has_shapes(state, _STATES.get(label, {})))
    if label == "fourier":
        fields.require(
            "state", type(state["size"]) is int and 0 < state["size"] <= MOST_FUNCTIONS + 1
        )
    recipe, bounds = fields.array("recipe", None, None), fields.array("bounds", 2)
    fields.require("recipe", 0 < len(recipe) < recipe.shape[1] <= MOST_FUNCTIONS + 3)
    fields.require("bounds", bounds[0] < bounds[1])
    size = len(recipe)
    slopes, reach = fields.array("slopes", 2, size), fields.array("reach", size)
    fields.require("reach", (reach > 0).all())
    points = fields.array("check_points", None)
    expected = fields.array("check_values", size, len(points))

    family = Family(label, supplied.basis(label, name))
    functions = Functions(family, state, recipe, bounds, slopes, reach, size, has_blank)
    # Rounding differs between machines, and grows with what cancels in a recipe.
    tolerance = 1e-5 * (1 + np.abs(expected).max(axis=1, keepdims=True))
    try:
        with np.errstate(all="ignore"):
            agrees = (np.abs(functions(points) - expected) <= tolerance).all()
    except PluginError:
        if label not in _STATES:
            raise
        agrees = False
    if not agrees and label not in _STATES:
        raise PluginError(
            f"The basis {label!r} no longer gives the values that it gave for input {name!r} when "
            "this fit was saved. Use the version of it that made the fit, or fit again."
        )
    fields.require("check_values", agrees)
    more = [_read_functions(own, encoding, supplied) for own in fields.parts("more", [])]
    fields.require("more", size + sum(own.size for own in more) <= ORDINAL)
    return replace(functions, more=tuple(more))


def _has_shapes(state: Mapping[str, Any], shapes: Mapping[str, str]) -> bool:
    lengths: dict[str, int] = {}
    for key, letters in shapes.items():
        value = state.get(key)
        if not letters:
            if not (isinstance(value, int | float) and np.isfinite(value)):
                return False
            continue
        if not (isinstance(value, np.ndarray) and value.dtype == float and value.size):
            return False
        if value.ndim != len(letters) or not np.isfinite(value).all():
            return False
        for letter, length in zip(letters, value.shape, strict=True):
            if lengths.setdefault(letter, length) != length:
                return False
    return True
