"""The parts of the HTML page.

`contents` decides what it holds. The `templates/` lay it out, with `sentences` and `figures`.
"""
