"""The parts of targets.py. Each is a function of `small` that yields lines of text."""
