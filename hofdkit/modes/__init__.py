"""Many outputs as combinations of a few modes: finding those, and adding up their fits."""
