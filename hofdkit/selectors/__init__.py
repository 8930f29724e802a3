"""The `protocol` of a selector, and the built-in ones, which are found through entry points.

They are `boost`, `foba` and `lars`. `stepping` drives the kernels of the last two.
"""
