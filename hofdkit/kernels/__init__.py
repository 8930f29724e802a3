"""Numba kernels on plain arrays. Each is serial and releases the GIL."""
