"""From a fitted function and a law to orthogonal components and their indices.

`decomposing` leads, given the `setup`. `labelling` expands an emulator, `gram_schmidt` makes the
components orthogonal, and `indices` shares out the variance among `terms`. `conditional` draws the
variances behind every effect, and `replicates` makes the refits behind every interval.
"""
