"""Numba kernels on plain arrays. Each is serial; threads run them side by side.

`jit` compiles them, into the `cache`. `lapack` calls SciPy's routines in the same way.
"""
