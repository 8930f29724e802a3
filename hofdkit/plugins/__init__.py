"""Bases, selectors and emulators as plugins.

`registry` finds them by name, `contracts` checks what they return, and `regressors` makes an
emulator of a scikit-learn regressor.
"""
