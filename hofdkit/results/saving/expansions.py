"""The terms of an expansion as the fields of a saved fit, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import Term, canonical, codes, ordinals, slots
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.functions import Functions
from hofdkit.results.saving.plain import Fields


def expansion_fields(expansion: Expansion) -> list[dict[str, Any]]:
    """Describe each term."""
    described = []
    for t, term in enumerate(expansion.terms):
        atoms = expansion.atoms[expansion.owners == t]
        by_input = [(ordinals(atoms) * (slots(atoms) == i + 1)).sum(axis=1) for i in term]
        described.append(
            {
                "inputs": list(map(int, term)),
                "atoms": np.column_stack(by_input).tolist(),
                "coefficients": expansion.coefficients[expansion.owners == t].tolist(),
            }
        )
    return described


def read_expansion(fields: Fields, functions: Mapping[int, Functions]) -> Expansion:
    """Read `terms` and `mean`."""
    parts = fields.parts("terms")
    terms = tuple(part.inputs("inputs", max(functions, default=0) + 1) for part in parts)
    width = max(map(len, terms), default=1)
    fields.require("terms", len(set(terms)) == len(terms))
    sums = [_read_sum(*pair, functions, width) for pair in zip(parts, terms, strict=True)]
    return Expansion(
        functions=functions,
        terms=terms,
        atoms=np.concatenate([np.zeros((0, width), np.int64), *(atoms for atoms, _ in sums)]),
        coefficients=np.concatenate([np.zeros(0), *(amounts for _, amounts in sums)]),
        owners=np.repeat(np.arange(len(terms)), [len(atoms) for atoms, _ in sums]),
        constant=fields.number("mean"),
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
