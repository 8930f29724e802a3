"""Reading tables as people save them.

A file goes through these modules in turn: `reader` tells its format; `text` or `formats` finds the
names and the runs, within `limits`; `columns` gives each column its type; `summaries` finds totals
among the runs; `roles` sets aside what is no input. For the columns that are then used, `failures`
and `remarking` say what the user should hear. `api` is all this as one function.
"""
