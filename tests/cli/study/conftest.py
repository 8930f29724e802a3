"""These tests use the tables, and the way to load them, of the reader's tests."""

from tables.conftest import in_scratch_folder, load, runs

__all__ = ["in_scratch_folder", "load", "runs"]
