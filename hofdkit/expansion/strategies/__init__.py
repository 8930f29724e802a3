"""The ways to fit an expansion, among which held-out error chooses.

Each follows `protocol`, and `choosing` lists those that the options allow: `stepwise`, `shrunken`
and `ridge` by default, `paper` for the published algorithm, and `factorial` for small arrays.
"""
