"""Saved fits: a JSON file that holds data alone.

`file` has the envelope, and `schema` checks and converts fields. `fits`, `outputs`, `expansions`,
`emulators` and `intervals` each declare a part of the format, beside the code that fills it and
reads it. `loading` is the way in, and `plugins` finds the plugins that a file names.
"""
