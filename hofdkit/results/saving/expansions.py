"""An expansion in a saved fit: the functions of each input, and the terms that are made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hofdkit.arrays import Ints
from hofdkit.dataset.encoding import Encoding
from hofdkit.expansion.atoms import canonical, codes, ordinals, slots
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.functions import Functions
from hofdkit.kernels.codes import ORDINAL
from hofdkit.options.checked import MOST_FUNCTIONS, Family
from hofdkit.results.saving.plugins import Plugins, require_same_values
from hofdkit.results.saving.schema import (
    Array,
    Checked,
    Fields,
    ListOf,
    Omissible,
    Positions,
    has_shape,
)

TERM = {"inputs": Positions("inputs"), "atoms": Array("k", None), "coefficients": Array("k")}
FUNCTIONS: dict[str, Any] = {}
FUNCTIONS |= {
    # These come first, so that the lengths below do not bind them.
    "more": Omissible(ListOf(FUNCTIONS), ()),
    "basis": str,
    "state": dict,
    "recipe": Checked(
        Array("k", None), lambda own: 0 < len(own) < len(own.T) <= MOST_FUNCTIONS + 3
    ),
    "bounds": Checked(Array(2), lambda ends: ends[0] < ends[1]),
    "slopes": Array(2, "k"),
    "reach": Checked(Array("k"), lambda own: (own > 0).all()),
    "check_points": Array("n"),
    "check_values": Array("k", "n"),
}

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


def expansion_fields(expansion: Expansion, encodings: Sequence[Encoding]) -> dict[str, Any]:
    """Give the `mean`, the `terms`, and the `functions` of each input that is used."""
    terms = []
    for t, term in enumerate(expansion.terms):
        atoms = expansion.atoms[own := expansion.owners == t]
        by_input = np.array([(ordinals(atoms) * (slots(atoms) == i + 1)).sum(axis=1) for i in term])
        terms.append(
            {"inputs": term, "atoms": by_input.T, "coefficients": expansion.coefficients[own]}
        )
    functions = [
        _function_fields(expansion.functions[i], encoding) if i in expansion.functions else None
        for i, encoding in enumerate(encodings)
    ]
    return {"mean": expansion.constant, "terms": terms, "functions": functions}


def read_expansion(
    fields: Fields, by_input: Sequence[Fields], encodings: Sequence[Encoding], plugins: Plugins
) -> Expansion:
    """Read the `mean` and the `terms` of `fields`, given the functions of each input."""
    functions = {
        i: _read_functions(own, encodings[i], plugins) for i, own in enumerate(by_input) if own
    }
    terms = tuple(term.inputs for term in fields.terms)
    fields.require("terms", len(set(terms)) == len(terms))
    width = max(map(len, terms), default=1)
    atoms: list[Ints] = [np.zeros((0, width), np.int64)]
    for term in fields.terms:
        term.require("inputs", set(term.inputs) <= functions.keys())
        own, sizes = term.atoms, [functions[i].size for i in term.inputs]
        term.require("atoms", len(own.T) == len(sizes))
        term.require("atoms", ((own % 1 == 0) & (own >= 0) & (own <= sizes)).all())
        atoms.append(canonical(codes(np.array(term.inputs), own.astype(np.int64)), width))
    return Expansion(
        functions=functions,
        terms=terms,
        atoms=np.concatenate(atoms),
        coefficients=np.concatenate([[], *(term.coefficients for term in fields.terms)]),
        owners=np.repeat(np.arange(len(terms)), [len(term.atoms) for term in fields.terms]),
        constant=fields.mean,
    )


def _function_fields(functions: Functions, encoding: Encoding) -> dict[str, Any]:
    (low, high), first = functions.bounds, replace(functions, more=())
    points = low * (1 - _CHECK_POINTS) + high * _CHECK_POINTS
    if encoding.levels is not None:
        points = np.unique(points.round())
    checks = {"check_points": points, "check_values": first(points)}
    fields = vars(first) | checks | {"basis": first.family.label}
    fields["more"] = [_function_fields(own, encoding) for own in functions.more]
    return {name: own for name, own in fields.items() if name != "more" or own}


def _read_functions(fields: Fields, encoding: Encoding, plugins: Plugins) -> Functions:
    """Rebuild the functions of one input, and check that they are those that were saved."""
    name, label, expected = encoding.name, fields.basis, fields.check_values
    fields.require("state", _is_sound(label, fields.state))
    family, has_blank = Family(label, plugins.basis(label, name)), encoding.has_blank_function
    arrays = fields.recipe, fields.bounds, fields.slopes, fields.reach
    functions = Functions(family, fields.state, *arrays, len(fields.recipe), has_blank)
    # Rounding differs between machines, and grows with what cancels in a recipe.
    tolerance = 1e-5 * (1 + np.abs(expected).max(axis=1, keepdims=True))
    require_same_values(
        fields,
        f"basis {label!r} of input {name!r}",
        label in _STATES,
        lambda: (np.abs(functions(fields.check_points) - expected) <= tolerance).all(),
    )
    more = tuple(_read_functions(own, encoding, plugins) for own in fields.more)
    fields.require("more", (functions := replace(functions, more=more)).size <= ORDINAL)
    return functions


def _is_sound(label: str, state: Mapping[str, Any]) -> bool:
    """Whether a kernel can take this state, if it is that of a built-in basis."""
    lengths: dict[str, int] = {}
    for key, letters in _STATES.get(label, {}).items():
        value: Any = state.get(key)
        is_array = isinstance(value, np.ndarray) and value.dtype == float and value.size
        if not (is_array if letters else isinstance(value, int | float)):
            return False
        if not (has_shape(np.shape(value), letters, lengths) and np.isfinite(value).all()):
            return False
    size = state["size"] if label == "fourier" else 1
    return type(size) is int and 0 < size <= MOST_FUNCTIONS + 1
