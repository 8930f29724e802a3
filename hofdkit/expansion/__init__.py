"""Fitting a sparse sum of products, an `expansion`, to one output.

`validation` leads: it cross-validates the `strategies/`, which use the tools in `search/`, and
makes a `choice`. What depends on X alone is in the `workspace`: the `bases`, whose `functions` are
made `orthonormal` and given a size by `sizing`, and their `values`. `atoms` names the products, and
`screening` finds the best of them. A `stack` adds several expansions together.
"""
