"""Fitting a sparse sum of products to one output. `validation.fit_surrogate` is the way in."""
