"""Many outputs of the same runs."""
