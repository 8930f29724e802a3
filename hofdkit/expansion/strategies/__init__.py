"""The ways to fit an expansion, among which held-out error chooses."""
