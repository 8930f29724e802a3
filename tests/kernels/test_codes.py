"""The bookkeeping kernels agree with twins that hold an atom as {input: ordinal}."""

from itertools import combinations, product

import numpy as np
import pytest
from twins import kernels as twin

from hofdkit.expansion.atoms import AtomRules
from hofdkit.kernels import codes

ATOMS = [
    dict(zip(term, ordinals, strict=True))
    for order in (1, 2, 3)
    for term in combinations(range(4), order)
    for ordinals in product((1, 2, 3), repeat=order)
]
CONTRASTS, BY_SLOT = {1: 3}, np.array([0, 0, 3, 0, 0])


def encoded(atoms):
    rows = [[(i + 1) * 2**codes.SHIFT + ordinal for i, ordinal in atom.items()] for atom in atoms]
    return np.array([sorted([*row, 0, 0], reverse=True)[:3] for row in rows])


@pytest.mark.parametrize("count", [0, 1, 500])
def test_number_rows(rng, count):
    rows, seen = rng.integers(4, size=(count, 3)) << 30, {}
    expected = [seen.setdefault(tuple(row), len(seen)) for row in rows.tolist()]
    first, numbers = codes.number_rows(rows)
    assert numbers.tolist() == expected
    assert first.tolist() == [expected.index(number) for number in range(len(seen))]


def test_penalties_of(rng):
    by_order = rng.uniform(size=4)
    expected = [twin.penalty(atom, CONTRASTS, by_order) for atom in ATOMS]
    assert codes.penalties_of(encoded(ATOMS), BY_SLOT, by_order) == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize("cap", [2, 4, 9])
def test_are_allowed(cap):
    allowed = codes.are_allowed(encoded(ATOMS), np.array([0, 3, 3, 2]), BY_SLOT, cap)
    assert allowed.tolist() == [
        twin.is_allowed(a, {0: 3, 1: 3, 2: 2}, CONTRASTS, cap) for a in ATOMS
    ]


def test_neighbours():
    expected = encoded([near for atom in ATOMS for near in twin.neighbours(atom)])
    assert sorted(codes.neighbours(encoded(ATOMS)).tolist()) == sorted(expected.tolist())


@pytest.mark.parametrize("cap", [None, 3, 5])
def test_the_dictionary_is_counted_without_being_listed(cap):
    sizes = {0: 3, 1: 3, 2: 2, 3: 1}
    expected = sum(twin.is_allowed(atom, sizes, CONTRASTS, cap or 9) for atom in ATOMS)
    assert AtomRules(3, cap, 4, BY_SLOT, (None,) * 4).count(list(sizes.values())) == expected
