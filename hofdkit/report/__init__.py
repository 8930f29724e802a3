"""A result, shown to people.

`text` prints it, `plots` offers the pictures that `drawing/` makes, and `html` writes the notebook
table and the page, whose parts are in `page/`. They share `tables`, `leading`, which ranks terms,
and `idle`, which judges the inputs that are in no term.
"""
