"""One module for each file format. `catalog` lists them all, and says how to add one.

`packing` undoes compression and words the errors that all share. `hdf5` serves two formats.
"""
