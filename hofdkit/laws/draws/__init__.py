"""Drawing rows from a law, and drawing some inputs again given the others.

`building` turns a law into a `sampler`. Each of its dependent `sets` is a `latent` Gaussian
mixture: one class for a copula, and for a table as many `classes` as its rows bear out.
"""
