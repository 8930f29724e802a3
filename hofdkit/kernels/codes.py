"""Bookkeeping on atoms, which a search does too often to leave to NumPy.

An atom is a row of codes, largest first and padded with 0. A code names one function of one
input: ``slot << SHIFT | ordinal``. The slot is input + 1, and the simplest function has ordinal 1.
`contrasts[slot]` is the number of functions of an unordered input, all of degree 1, and else 0.
"""

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.jit import brief_kernel

SHIFT = 10
ORDINAL = (1 << SHIFT) - 1


@brief_kernel
def number_rows(rows: Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows (k, m). Returns where each first appears (d,), and numbers (k,)."""
    size = 2 * len(rows) + 1
    buckets = np.zeros(size, np.int64)
    first, numbers, count = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64), 0
    for a in range(len(rows)):
        at = 0
        for j in range(rows.shape[1]):
            at = ((at + rows[a, j]) * 2654435761) & 0x7FFFFFFF
        at %= size
        while buckets[at]:
            is_same = True
            for j in range(rows.shape[1]):
                is_same &= rows[a, j] == rows[first[buckets[at] - 1], j]
            if is_same:
                break
            at = (at + 1) % size
        if not buckets[at]:
            first[count] = a
            count += 1
            buckets[at] = count
        numbers[a] = buckets[at] - 1
    return first[:count], numbers


@brief_kernel
def penalties_of(atoms: Ints, contrasts: Ints, by_order: Floats) -> Floats:
    """Return `by_order` at each atom's order, plus twice the log of its functions' ordinals."""
    penalties = np.zeros(len(atoms))
    for a in range(len(atoms)):
        order, product = 0, 1.0
        for code in atoms[a]:
            if code:
                order += 1
                product *= max(contrasts[code >> SHIFT], code & ORDINAL)
        penalties[a] = by_order[order] + 2.0 * np.log(product)
    return penalties


@brief_kernel
def are_allowed(atoms: Ints, sizes: Ints, contrasts: Ints, cap: int) -> Bools:
    """Return whether each atom keeps to the first `sizes[slot]` functions, and to the cap."""
    allowed = np.zeros(len(atoms), np.bool_)
    for a in range(len(atoms)):
        order, degree, is_held = 0, 0, True
        for code in atoms[a]:
            if code:
                slot = code >> SHIFT
                is_held &= slot < len(sizes) and code & ORDINAL <= sizes[slot]
                order += 1
                degree += 1 if contrasts[slot] else code & ORDINAL
        allowed[a] = is_held and (order == 1 or degree <= cap)
    return allowed


@brief_kernel
def neighbours(atoms: Ints) -> Ints:
    """Return the atoms with one factor a little simpler or richer, or without it."""
    order = atoms.shape[1]
    near, count = np.zeros((5 * atoms.size, order), np.int64), 0
    for a in range(len(atoms)):
        for j in range(order):
            if not atoms[a, j]:
                break
            for step in (1, 2, -1, -2):
                if (atoms[a, j] & ORDINAL) + step >= 1:
                    for q in range(order):
                        near[count, q] = atoms[a, q] + (step if q == j else 0)
                    count += 1
            for q in range(order - 1):
                near[count, q] = atoms[a, q + (q >= j)]
            count += near[count, 0] != 0
    return near[:count]


@brief_kernel
def sort_codes(atoms: Ints, order: int) -> Ints:
    """Return atoms (k, order or fewer) with their codes largest first, padded to (k, order)."""
    ordered = np.zeros((len(atoms), order), np.int64)
    for a in range(len(atoms)):
        for j in range(atoms.shape[1]):
            at = j
            while at and ordered[a, at - 1] < atoms[a, j]:
                ordered[a, at] = ordered[a, at - 1]
                at -= 1
            ordered[a, at] = atoms[a, j]
    return ordered
