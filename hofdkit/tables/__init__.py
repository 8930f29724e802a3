"""Reading tables as people save them.

`reader` takes a file through these steps, which fill in a `table`. One of `formats` opens it within
`limits`, and finds the names and the runs with `text` or `arrays`. `columns` gives each column its
type, with `cells`, `decimals` and `units`. `summaries` finds totals among the runs, and `roles`
sets aside what is no input. `naming` finds the columns that a user means, and `review` and
`failures` say what the user should hear about them. `api` is all this as one function.

A new file format goes in `formats/catalog.py`.
"""
