"""Loading a saved fit with each of its fields damaged in turn."""

import hofdkit
from hofdkit.results.saving import file, loading


def damaged_loads(monkeypatch, fit, parts, replacements):
    """Yield what is loaded, or None if it is refused, for each damage to these parts of a fit."""
    monkeypatch.setattr(loading, "read_file", lambda _: (fit, file.VERSION))
    hofdkit.load("whole.json")
    for owner, key in [place for part in parts for place in _places(part)]:
        original = owner[key]
        for replacement in replacements:
            owner[key] = replacement
            try:
                loaded = hofdkit.load("damaged.json")
            except hofdkit.InputError:
                loaded = None
            yield loaded
        owner[key] = original


def _places(value):
    """Yield every field, and the ends of every list, as a container and a key."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else {0, len(value) - 1} if value else ():
            yield value, key
            yield from _places(value[key])
