"""The reasons to doubt a fit, each of which gives a warning. `health` gathers them."""
