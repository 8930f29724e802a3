"""The strategy for dense, smooth models on few runs: a prior on the atoms of every order."""
