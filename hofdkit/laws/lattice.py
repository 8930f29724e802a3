"""Quasi-random normal points, from rank-1 lattices.

For smooth moments they are several times as exact as Sobol' points, and need no `scipy.stats`.
"""

from functools import lru_cache

import numpy as np
import scipy

from hofdkit.arrays import Floats, Ints

# The sizes on offer, which are primes, and a primitive root of each.
COARSE, MEDIUM, FINE = 2017, 8191, 32401
_ROOTS = {COARSE: 5, 4051: 10, MEDIUM: 17, 16381: 2, FINE: 7}
# In more dimensions, uneven weights add more error than the tails do.
_MOST_WIDENED = 12


def size_within(most: float) -> int:
    """Return the largest size on offer up to `most`, or else the smallest."""
    return max((size for size in _ROOTS if size <= most), default=COARSE)


def normal_points(size: int, dimensions: int) -> tuple[Floats, Floats]:
    """Return points (dimensions, size) and weights (size,) for the standard normal law.

    The first dimensions are the most even. In a few dimensions the points are `widened`, so that
    polynomials fade at the edge of the lattice's cube.
    """
    steps = _generators(size, 1 << (dimensions - 1).bit_length())[:dimensions]
    shifts = np.random.default_rng(0).integers(size, size=dimensions)
    places = (np.outer(steps, np.arange(size)) + shifts[:, None]) % size
    points = scipy.special.ndtri((np.arange(size) + 0.5) / size)[places]
    return widened(points) if dimensions <= _MOST_WIDENED else (points, np.full(size, 1 / size))


def widened(points: Floats) -> tuple[Floats, Floats]:
    """Spread standard normal points (d, n) wider than their law, and weight them (n,) back."""
    # This variance halves the effective number of points.
    kept = 0.25 ** (1 / len(points))
    variance = (1 + np.sqrt(1 - kept)) / kept
    weights = np.exp((1 - variance) / 2 * np.einsum("dn,dn->n", points, points))
    return points * np.sqrt(variance), weights / weights.sum()


@lru_cache(maxsize=16)
def _generators(size: int, dimensions: int) -> Ints:
    """Choose each dimension's step to suit those before it (Nuyens and Cools, 2006).

    In the order of the powers of a primitive root, the errors of all steps are one convolution.
    """
    powers = np.ones(1, np.int64)
    while len(powers) < size - 1:
        powers = np.append(powers, powers * pow(_ROOTS[size], len(powers), size) % size)
    # The second half mirrors the first.
    powers = powers[: size // 2]
    kernel = 2 * np.pi**2 * ((powers / size - 0.5) ** 2 - 1 / 12)
    spectrum, products, chosen = np.fft.rfft(kernel), np.ones(len(powers)), [0]
    while len(chosen) < dimensions:
        products *= 1 + 0.25 / np.sqrt(len(chosen)) * np.roll(kernel, -chosen[-1])
        errors = np.fft.irfft(spectrum * np.fft.rfft(products).conj(), len(powers))
        errors[chosen[-len(powers) // 2 :]] = np.inf
        # Steps come in equally good pairs, between which rounding must not choose.
        chosen.append(int(np.argmax(errors <= errors.min() + 1e-9)))
    return powers[chosen]
