"""Fitting a sparse sum of products to one output. The way in is `validation.fit_expansion`."""
