"""Forming atoms, and assembling their Gram blocks.

A `table` (c, n) holds one basis function a row, and row 0 is the constant 1. `atoms` (k, order)
lists the rows whose product is each atom, padded with 0. Rows of data are taken in blocks that
fit the cache, so no kernel but `form_atoms` and `orthogonal_atoms` holds an atom on all of them.
"""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.jit import kernel

_BLOCK, _GRAM_BLOCK, _MOMENT_BLOCK, _LANES = 512, 384, 1024, 16
_RIDGE = 1e-11


@kernel
def form_atoms(table: Floats, atoms: Ints, scale: Floats, start: int, out: Floats) -> None:
    """Write each atom times scale (m,), on the m rows from `start`, into out (k, m or more)."""
    stop = start + len(scale)
    for a in range(len(atoms)):
        row, first = out[a], table[atoms[a, 0], start:stop]
        if atoms.shape[1] > 1:
            second = table[atoms[a, 1], start:stop]
            for r in range(len(scale)):
                row[r] = scale[r] * first[r] * second[r]
        else:
            for r in range(len(scale)):
                row[r] = scale[r] * first[r]
        for j in range(2, atoms.shape[1]):
            if atoms[a, j]:
                factor = table[atoms[a, j], start:stop]
                for r in range(len(scale)):
                    row[r] *= factor[r]


@kernel
def add_gram(
    table: Floats, atoms: Ints, weights: Floats, y: Floats, gram: Floats, first: int
) -> None:
    """Add the weighted products of the atoms and, last, of y to gram (k + 1, k + 1).

    `weights` and `y` (m,) belong to the m rows from `first`.
    """
    k, blocks = len(atoms), -(-len(weights) // _GRAM_BLOCK)
    # Blocks are of one length, which leaves no slow tail to the vector loops.
    length = -(-len(weights) // (_LANES * max(blocks, 1))) * _LANES
    block, roots = np.zeros((k + 4, length + 8)), np.empty(length)
    sums = np.zeros((k + 4, k + 4))
    for start in range(0, len(weights), max(length, 1)):
        m = min(length, len(weights) - start)
        for r in range(m):
            roots[r] = np.sqrt(weights[start + r])
            block[k, r] = roots[r] * y[start + r]
        form_atoms(table, atoms, roots[:m], first + start, block)
        padded = -(-m // _LANES) * _LANES
        for a in range(k + 1):
            for r in range(m, padded):
                block[a, r] = 0.0
        _add_products(block, padded, k + 1, k + 1, sums)
    for a in range(k + 1):
        for b in range(k + 1):
            gram[a, b] += sums[max(a, b), min(a, b)]


@kernel
def _add_products(block: Floats, m: int, rows: int, columns: int, sums: Floats) -> None:
    """Add the lower triangle of block times its transpose, in 3 × 4 tiles held in registers."""
    for a in range(0, rows, 3):
        a0, a1, a2 = block[a], block[a + 1], block[a + 2]
        for b in range(0, min(a + 3, rows, columns), 4):
            b0, b1, b2, b3 = block[b], block[b + 1], block[b + 2], block[b + 3]
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = s20 = s21 = s22 = s23 = 0.0
            for r in range(m):
                t, u, v = a0[r], a1[r], a2[r]
                s00, s10, s20 = s00 + t * b0[r], s10 + u * b0[r], s20 + v * b0[r]
                s01, s11, s21 = s01 + t * b1[r], s11 + u * b1[r], s21 + v * b1[r]
                s02, s12, s22 = s02 + t * b2[r], s12 + u * b2[r], s22 + v * b2[r]
                s03, s13, s23 = s03 + t * b3[r], s13 + u * b3[r], s23 + v * b3[r]
            tile = (s00, s01, s02, s03, s10, s11, s12, s13, s20, s21, s22, s23)
            for j in range(12):
                sums[a + j // 4, b + j % 4] += tile[j]


@kernel
def add_sums(table: Floats, atoms: Ints, coefficients: Floats, owners: Ints, out: Floats) -> None:
    """Add each atom times its coefficient to row `owners[atom]` of out (t, n)."""
    n = table.shape[1]
    values, ones = np.empty((1, _BLOCK)), np.ones(_BLOCK)
    for start in range(0, n, _BLOCK):
        m = min(_BLOCK, n - start)
        for a in range(len(atoms)):
            form_atoms(table, atoms[a : a + 1], ones[:m], start, values)
            row, coefficient = out[owners[a], start : start + m], coefficients[a]
            for r in range(m):
                row[r] += coefficient * values[0, r]


@kernel
def atom_moments(table: Floats, atoms: Ints, weights: Floats, residual: Floats) -> Floats:
    """Return the weighted sums (3, k) of a·residual, a and a², for each atom a."""
    moments, last = np.zeros((3, len(atoms))), atoms.shape[1] - 1
    rest = np.ones(_MOMENT_BLOCK)
    for start in range(0, len(weights), _MOMENT_BLOCK):
        stop = min(start + _MOMENT_BLOCK, len(weights))
        w, y = weights[start:stop], residual[start:stop]
        for a in range(len(atoms)):
            for j in range(2, last + 1):
                factor = table[atoms[a, j], start:stop]
                for r in range(len(w)):
                    rest[r] = factor[r] * (rest[r] if j > 2 else 1.0)
            first = table[atoms[a, 0], start:stop]
            second = table[atoms[a, 1] if last else 0, start:stop]
            product = mean = square = 0.0
            for r in range(len(w)):
                value = rest[r] * first[r] * second[r]
                weighted = w[r] * value
                product += weighted * y[r]
                mean += weighted
                square += weighted * value
            moments[0, a] += product
            moments[1, a] += mean
            moments[2, a] += square
    return moments


@kernel
def pair_sums(table: Floats, atoms: Ints, weighted: Floats) -> Floats:
    """Return the sums (k,) of `weighted` (n,) times each atom of at most two inputs."""
    sums = np.empty(len(atoms))
    for a in range(len(atoms)):
        first, second, total = table[atoms[a, 0]], table[atoms[a, 1]], 0.0
        for r in range(len(weighted)):
            total += weighted[r] * (first[r] * second[r])
        sums[a] = total
    return sums


@kernel
def solve_projection(gram: Floats, right: Floats) -> Floats:
    """Return the least-norm solution (m, k) of normal equations gram (m, m) and right (m, k).

    Refining a tiny ridge solution drops the directions that the rows do not determine, as a
    truncated SVD does, and so prefers no column to another.
    """
    m, k = right.shape
    factor, solution = np.zeros((m, m)), np.zeros((m, k))
    largest = 0.0
    for i in range(m):
        largest = max(largest, gram[i, i])
    ridge = _RIDGE * largest
    for i in range(m):
        for j in range(i + 1):
            rest = gram[i, j]
            for q in range(j):
                rest -= factor[i, q] * factor[j, q]
            factor[i, j] = rest / factor[j, j] if j < i else np.sqrt(max(rest, 0.0) + ridge)
    for _ in range(3):
        for i in range(m):
            for c in range(k):
                solution[i, c] = right[i, c] + ridge * solution[i, c]
            _eliminate(solution, i, factor[i], 0, i)
        for i in range(m - 1, -1, -1):
            _eliminate(solution, i, factor[:, i].copy(), i + 1, m)
    return solution


@kernel
def _eliminate(solution: Floats, i: int, factors: Floats, start: int, stop: int) -> None:
    for j in range(start, stop):
        for c in range(solution.shape[1]):
            solution[i, c] -= factors[j] * solution[j, c]
    for c in range(solution.shape[1]):
        solution[i, c] /= factors[i]


@kernel
def project_terms(
    table: Floats, lower: Ints, atoms: Ints, bounds: Ints, weights: Floats, lambdas: Floats
) -> None:
    """Project products on the lower-order atoms of their own inputs (the paper's Algorithm 1).

    Term t has the products `atoms[bounds[t]:bounds[t + 1]]` and the atoms `lower[t]` (m, order),
    the constant among them. The coefficients of each projection go to lambdas (k, m).
    """
    m, most = lower.shape[1], 0
    for t in range(len(lower)):
        most = max(most, bounds[t + 1] - bounds[t])
    block, roots = np.zeros((m + most + 4, _BLOCK + 8)), np.sqrt(weights)
    gram = np.empty((m, m))
    for t in range(len(lower)):
        own = atoms[bounds[t] : bounds[t + 1]]
        sums = np.zeros((m + len(own) + 4, m + 4))
        for start in range(0, len(weights), _BLOCK):
            scale = roots[start : start + _BLOCK]
            form_atoms(table, lower[t], scale, start, block)
            form_atoms(table, own, scale, start, block[m:])
            _add_products(block, len(scale), m + len(own), m, sums)
        right = np.empty((m, len(own)))
        for i in range(m):
            for j in range(m):
                gram[i, j] = sums[max(i, j), min(i, j)]
            for a in range(len(own)):
                right[i, a] = sums[m + a, i]
        solution = solve_projection(gram, right)
        for a in range(len(own)):
            for i in range(m):
                lambdas[bounds[t] + a, i] = solution[i, a]


@kernel
def orthogonal_atoms(
    table: Floats, lower: Ints, atoms: Ints, bounds: Ints, lambdas: Floats, out: Floats
) -> None:
    """Write each product less its projection from `project_terms` into out (k, n)."""
    m, n = lower.shape[1], table.shape[1]
    below, ones = np.zeros((m + 3, n)), np.ones(n)
    parts = np.zeros(m + 3)
    for t in range(len(lower)):
        form_atoms(table, lower[t], ones, 0, below)
        for a in range(bounds[t], bounds[t + 1]):
            form_atoms(table, atoms[a : a + 1], ones, 0, out[a : a + 1])
            row = out[a]
            for i in range(m):
                parts[i] = lambdas[a, i]
            for i in range(0, m, 4):
                b0, b1, b2, b3 = below[i], below[i + 1], below[i + 2], below[i + 3]
                c0, c1, c2, c3 = parts[i], parts[i + 1], parts[i + 2], parts[i + 3]
                for r in range(n):
                    row[r] -= c0 * b0[r] + c1 * b1[r] + c2 * b2[r] + c3 * b3[r]
