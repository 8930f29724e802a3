"""Reading tables as people save them.

A file goes through these modules in turn: `reader` tells its format; `decoding` and `splitting`
(or `binary`) give rows of cells; `layout`, with `header` and `body`, finds the names and the runs;
`columns` gives each column its type; `summaries` finds totals among the runs; `roles` sets aside
what is no input. Of a long and regular text only the two ends go that way, and `bulk` has
pandas read the runs.
"""
