"""From the files and the flags to the library's arguments.

`loading` takes the steps in turn: `pairing` two files, `filtering` rows, choosing `columns` (with
`design` and `blanks`), finding `blocks`, and reading the `law`. `settings` adds the method's flags.
`new_rows` finds the same inputs in another file.
"""
