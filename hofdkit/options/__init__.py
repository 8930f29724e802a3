"""The options of a fit: as users give them, and checked."""
