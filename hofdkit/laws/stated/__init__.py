"""Laws as users state and read them: by input name, and in the units of the columns.

A `law` has `margins`, some from named `families`. It may come from a `gaussian` copula, `foreign`
distributions, SALib's `problems`, or a law file (`parsing` and `writing`).
"""
