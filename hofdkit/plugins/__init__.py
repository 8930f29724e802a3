"""Finding bases, selectors and emulators by name, and checking what they return."""
