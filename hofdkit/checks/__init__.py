"""The reasons to doubt a fit, each of which gives a warning.

A new one joins `health.fit_warnings`, which also asks `coverage` to compare the law with the runs.
`results.record` adds two that need the workspace: `ambiguity` compares equally good fits, and
`redundancy` finds inputs that determine one another but for `rounding`.

The texts are in `remarks.wording`.
"""
