"""Fitting many outputs of the same runs.

`batch` fits them one by one. `field` fits their modes instead where that does well, and `mixing`
combines the fits of the modes.
"""
