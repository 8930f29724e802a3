"""The reasons to doubt a fit, each of which gives a warning.

`health` gathers those of one output, and a new one joins its `fit_warnings`. `coverage` compares
the law with the runs, `ambiguity` compares equally good fits, and `redundancy` finds inputs that
determine one another but for `rounding`. The texts are in `remarks.wording`.
"""
