"""What is asked of a decomposition: `effects/`, `groups`, `intervals` and `convergence`."""
