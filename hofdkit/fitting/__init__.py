"""From a table of runs to a fitted function and its orthogonal components."""
