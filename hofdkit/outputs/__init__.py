"""Fitting many outputs of the same runs: one by one, or through their modes."""
