"""The `hofdkit` command, and reading tables."""
