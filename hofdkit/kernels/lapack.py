"""SciPy's LAPACK, in place and without the GIL, which its Python wrappers hold.

Matrices are C-contiguous, of either precision, and only their lower triangles are read or written.
"""

from collections.abc import Callable
from ctypes import CFUNCTYPE, byref, c_int, c_void_p
from functools import cache, lru_cache

import numpy as np
from numba.extending import get_cython_function_address

from hofdkit.arrays import Bools, Floats

_PRECISIONS = {4: "s", 8: "d"}


def cholesky(matrix: Floats) -> bool:
    """Replace a matrix (k, k) by its factor, and return whether it was positive definite."""
    return _call("potrf", matrix) == 0 and bool(np.isfinite(matrix.diagonal()).all())


def solve(factor: Floats, right: Floats) -> Floats:
    """Solve for right (k,), given the Cholesky factor (k, k) in double precision."""
    assert factor.dtype == float
    solution, size = np.array(right, float), byref(c_int(len(factor)))
    arrays = factor.ctypes.data, size, solution.ctypes.data, size
    _routine("dpotrs", 8)(b"U", size, byref(c_int(1)), *arrays, byref(c_int()))
    return solution


def invert(factor: Floats) -> None:
    """Replace a Cholesky factor (k, k) by the inverse of the matrix that it came from."""
    _call("potri", factor)


def inverse_factor(factor: Floats) -> Floats:
    """Return the inverse (k, k) of a Cholesky factor, which is used up."""
    _call("trtri", factor, b"N")
    return np.where(_lower(len(factor)), factor, 0)


def inverse_diagonal(factor: Floats) -> Floats:
    """Return the diagonal (k,) of what `invert` gives, in half the time. The factor is used up."""
    lower = inverse_factor(factor)
    return np.asarray(np.einsum("ij,ij->j", lower, lower))


def _call(name: str, matrix: Floats, *flags: bytes) -> int:
    assert matrix.flags.c_contiguous
    size, status = byref(c_int(len(matrix))), c_int()
    # Fortran sees the transpose, so its upper triangle is our lower one.
    _routine(_PRECISIONS[matrix.itemsize] + name, 5 + len(flags))(
        b"U", *flags, size, matrix.ctypes.data, size, byref(status)
    )
    return status.value


@lru_cache(maxsize=16)
def _lower(size: int) -> Bools:
    return np.tri(size, dtype=bool)


@cache
def _routine(name: str, arguments: int) -> Callable[..., None]:
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    routine: Callable[..., None] = CFUNCTYPE(None, *[c_void_p] * arguments)(address)
    return routine
