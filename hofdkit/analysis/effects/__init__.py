"""Unique and Shapley effects, from regressions of the fit on subsets of its inputs."""
