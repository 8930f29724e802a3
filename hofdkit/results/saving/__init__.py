"""Saved fits: a JSON file that holds data alone."""
