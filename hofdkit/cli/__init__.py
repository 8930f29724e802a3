"""The `hofdkit` command.

`main` reads the flags of `parser` and runs one of `commands`. `study` turns files and flags into
the library's arguments, and `output` prints or writes the results. `dialect` words the library's
remarks with flags, `signals` handles Ctrl-C, and `cluster` connects to Dask.
"""
