"""Numba kernels on plain arrays. Each is serial; threads run them side by side."""
