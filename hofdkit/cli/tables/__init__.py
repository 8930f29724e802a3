"""Reading tables as people save them.

A file goes through these modules in turn: `reader` tells its format; `decoding` and `splitting`
(or `binary`) give rows of cells; `header` and `body` find the names and the runs; `columns` gives
each column its type; `roles` sets aside what is no input.
"""
