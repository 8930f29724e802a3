"""Notes, warnings and errors as data, and their wording."""
