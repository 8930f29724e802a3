"""The ways to fit a surrogate, among which held-out error chooses."""
