"""The law of the inputs, that is, their joint distribution.

`reading` turns the `inputs` argument into a law by name (`stated/`), perhaps by `inference/`.
`binding` turns that into a `protocol.Law` of the encoded inputs, which gives moments: a table's
`rows`, or a `factored` product of marginals and `joints`. `draws/` samples either for the effects.

Where a new kind of law goes:

- a family of marginals: a row of `stated.families.FAMILIES`;
- an object that `inputs` should take: a branch of `reading.read_law`;
- a kind of dependence: a `joints.Joint`, made in `binding` and sampled in `draws.building`.
"""
