"""Reading tables as people save them.

A file goes through these modules in turn: `reader` tells its format; `text` (or `binary`) finds the
names and the runs; `columns` gives each column its type; `summaries` finds totals among the runs;
`roles` sets aside what is no input.
"""
