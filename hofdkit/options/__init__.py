"""The options of a fit: the `arguments` as users give them, and `checked`."""
